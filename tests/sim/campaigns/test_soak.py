"""A few of the random designs that `make soak` tries."""

from collections import Counter

import pytest

from ipdec.sim.campaigns import soak
from ipdec.sim.stimulus.random_designs import TRAITS, random_config, traits_of


def test_the_soaks_designs_have_every_trait_several_times():
    met = Counter(trait for seed in range(200) for trait in traits_of(random_config(seed)))
    assert {trait for trait in TRAITS if met[trait] < 5} == set()
    assert random_config(7) == random_config(7) != random_config(8)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_a_random_design_matches_the_model(seed):
    trial = soak.try_design(seed)
    assert trial.fault is None
    assert trial.frames > 3


def test_a_failing_design_fails_the_soak_and_is_named(monkeypatch, capsys):
    failed = soak.Trial(9, ("icarus",), 0, 0, "clock 1")
    monkeypatch.setattr(soak.batch, "in_order", lambda *_: [failed])
    assert soak.main(["--seed", "9", "--designs", "1"]) == 1
    assert "--seed 9 --designs 1" in capsys.readouterr().out
