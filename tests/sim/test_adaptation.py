"""The tap adaptation in Verilog."""

import shutil

import pytest

from ipdec.sim.run.adaptation import simulate_adaptation
from ipdec.sim.run.top_run import Run
from ipdec.sim.stimulus.adaptation_designs import SMALL_ADAPTATIONS, random_adaptation

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")


def test_it_commits_the_models_sets():
    outcome = simulate_adaptation(SMALL_ADAPTATIONS["usual"](), Run(frames=2, simulator="icarus"))
    assert (outcome.mismatches, outcome.figures) == ([], {"sets": 2})


@pytest.mark.slow
def test_it_shares_the_bus_and_obeys_at_any_clock():
    run = Run(frames=30, stress=True, simulator="icarus")
    outcome = simulate_adaptation(SMALL_ADAPTATIONS["usual"](), run)
    assert outcome.mismatches == []
    assert all(outcome.reached[each] for each in ("host waited", "set dropped", "resume", "reset"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_other_words_and_sizes(seed):
    run = Run(frames=4, stress=True, seed=seed, simulator="icarus")
    assert simulate_adaptation(random_adaptation(seed), run).mismatches == []
