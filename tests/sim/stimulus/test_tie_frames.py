"""Trial points exactly on the polytope's boundary are found, and the hardware refuses them."""

import numpy as np
import pytest

from ipdec.model.codes.code import Code
from ipdec.model.design.config import Config
from ipdec.model.fixed.decoder import FixedDecoder
from ipdec.sim.run.runner import simulate
from ipdec.sim.stimulus.frames import demanding_frames
from ipdec.sim.stimulus.small_designs import SMALL_DESIGNS
from ipdec.sim.stimulus.tie_frames import TIES, tie_frames, tie_of


@pytest.mark.parametrize(
    "quarters, tie",
    [
        ((2, 1, 1, 2), "on a face"),
        ((3, 3, 2, 2), "on a face"),
        ((2, 2, 2, 0), "at x = 0"),
        ((2, 2, 2, 4), "at x = 1"),
        ((2, 2, 2, 2), None),
        ((2, 1, 1, 0), None),
        ((3, 1, 1, 0), None),
        ((2, 1, 1, -1), None),
    ],
)
def test_a_tie_touches_one_kind_of_bound_and_crosses_none(quarters, tie):
    config = Config(code=Code(4, ((0, 1, 2),)))
    assert tie_of(config, np.array(quarters) << config.formats.x_fraction - 2) == tie


@pytest.mark.parametrize("design", ["paper", "feedback"])
def test_the_planted_faults_meet_every_tie(design):
    config = SMALL_DESIGNS[design]
    model = FixedDecoder(config)
    _, record = model.trace(model.quantize(demanding_frames(config)))
    trials = [v.vectors["trial"] for passes in record for v in passes if "trial" in v.vectors]
    assert {tie_of(config, trial) for trial in trials} >= set(TIES)


@pytest.mark.slow
def test_the_default_core_matches_the_model_on_every_tie():
    frames = tie_frames(Config())
    assert set(frames) == set(TIES)
    assert simulate(Config(), list(frames.values())).details == ()
