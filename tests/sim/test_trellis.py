"""The trellis detector in Verilog, with windows that fill the beats and that straddle them."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from ipdec.model import parse_channel, tap_set
from ipdec.model.plan.timing import Timing
from ipdec.sim import simulate
from ipdec.sim.stimulus.frames import extreme_frames, noisy_frames
from ipdec.sim.stimulus.small_designs import SMALL_DESIGNS, quasi_cyclic_code

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
LOADABLE = SMALL_DESIGNS["trellis"]
FIXED = replace(LOADABLE, loadable_taps=0, continuous=False, line_scrambler=False)
FOLDED = {"code": quasi_cyclic_code(8), "edges_per_lane": 1, "fold_trellis": True}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("states", "window", "lanes", "more"),
    [
        (4, 3, 3, {}),
        slow(2, 1, 2, {}),
        slow(8, 3, 1, {}),
        slow(4, 5, 2, {"line_scrambler": True}),
        slow(4, 3, 4, {"code": quasi_cyclic_code(4), "edges_per_lane": 1}),
        (4, 3, 8, FOLDED),
        slow(2, 1, 4, FOLDED | {"line_scrambler": True}),
        slow(4, 2, 8, FOLDED | {"code": replace(FOLDED["code"], punctured=tuple(range(8)))}),
    ],
)
def test_the_detector_alone(states, window, lanes, more):
    config = replace(FIXED, trellis_states=states, trellis_window=window, lanes=lanes, **more)
    pacing = (timing := Timing(config)).plan.equalizer.pacing(timing.slot)
    assert (pacing is not None) == config.fold_trellis
    samples = np.vstack([noisy_frames(config, 3, 2), extreme_frames(config)["full-scale noise"]])
    assert simulate(config, samples, "icarus", block="trellis_detector").details == ()


@pytest.mark.slow
def test_the_core_takes_a_new_target_between_frames():
    taps = tap_set(LOADABLE, parse_channel("0.5,1,0.6"))
    assert taps.target != tap_set(LOADABLE).target
    assert simulate(LOADABLE, noisy_frames(LOADABLE, 5, 3), "icarus", taps={2: taps}).details == ()
