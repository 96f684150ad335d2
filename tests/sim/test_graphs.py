"""The Verilog on each Tanner graph, and with bits that are not sent."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from ipdec.hdl.standalone import blocks_of
from ipdec.model.errors import IpdecError
from ipdec.model.fixed.decoder import FixedDecoder
from ipdec.model.plan.folding import Folding
from ipdec.model.plan.timing import Timing
from ipdec.sim import export_verilog, simulate
from ipdec.sim.stimulus.frames import corner_frames, noisy_frames
from ipdec.sim.stimulus.small_designs import FEEDBACK, LEAN, SMALL_DESIGNS, quasi_cyclic_code

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
BUILDS = [
    {"graph": "banked", "lanes": 3},
    {"graph": "wired", "lanes": 7},
    {"graph": "circulant", "lanes": 1, "edges_per_lane": 4},
    {"graph": "circulant", "lanes": 4, "edges_per_lane": 1},
]
# No column meets all three block rows, so the graph has more sockets than a variable has edges.
SPARE_SOCKET = replace(
    SMALL_DESIGNS["circulant"],
    code=replace(quasi_cyclic_code(2), shortened=(0, 1)),
    graph="circulant",
)
DESIGNS = SMALL_DESIGNS | {"spare socket": SPARE_SOCKET}


@pytest.mark.slow
@needs_icarus
def test_decisions_depend_neither_on_the_graph_nor_on_the_lanes():
    config = replace(FEEDBACK, code=quasi_cyclic_code(4))
    samples = noisy_frames(config, 8, -1)
    model, clocks = FixedDecoder(config)(samples), set()
    assert 0 < model.success.sum() < 8
    for build in BUILDS:
        report = simulate(replace(config, **build), samples, "icarus")
        assert report.details == ()
        for name in ("bits", "success", "newton_steps", "sweeps"):
            assert np.array_equal(getattr(report.decoded, name), getattr(model, name)), build
        clocks.add(report.clocks)
    assert len(clocks) == len(BUILDS)


def test_the_small_designs_have_every_graph_with_and_without_newton_blocks():
    timings = [Timing(config) for config in SMALL_DESIGNS.values()]
    built = {(t.routing.name, t.routing.folded, t.plan.has_newton) for t in timings}
    assert built >= {
        *((name, False, True) for name in ("banked", "wired", "circulant")),
        *(("circulant", True, newton) for newton in (False, True)),
        *((name, False, False) for name in ("banked", "wired")),
    }
    deep = [t.routing for t in timings if t.routing.name == "circulant" and not t.routing.shallow]
    assert {routing.lockstep for routing in deep} == {False, True}
    geared = Folding(Timing(SMALL_DESIGNS["lean-geared"]).routing)
    assert geared.parts == geared.beats_a_word == 2 and geared.lead and geared.lag
    assert any(t.slot == 2 for t in timings)
    assert any(t.input_beats < t.beats < t.output_beats for t in timings)
    spare = Timing(SPARE_SOCKET)
    assert not spare.routing.folded and spare.routing.sockets > spare.plan.words.column_weight


@pytest.mark.slow
@needs_icarus
@pytest.mark.parametrize(
    ("design", "block"),
    [
        *(
            (design, block)
            for design in ("wired", "circulant", "folded", "spare socket")
            for block in ("feasibility_checker", "min_sum_decoder")
        ),
        # The other blocks see no graph, only the gaps that a folded one leaves between passes.
        *(("folded", block) for block in ("gradient_unit", "hessian_unit", "jacobi_solver")),
        *((design, block) for design in ("lean-wired", "lean-folded") for block in blocks_of(LEAN)),
        ("lean-lockstep", "min_sum_decoder"),
        ("lean-geared", "min_sum_decoder"),
    ],
)
def test_each_block_alone(design, block):
    config = DESIGNS[design]
    samples = np.vstack([noisy_frames(config, 4, 2), corner_frames(config)])
    assert simulate(config, samples, "icarus", block=block).details == ()


@needs_icarus
def test_a_block_that_the_design_lacks_is_refused():
    with pytest.raises(IpdecError, match="takes no Newton steps, so it has no jacobi_solver"):
        simulate(LEAN, noisy_frames(LEAN, 1, 6), "icarus", block="jacobi_solver")


@pytest.mark.slow
@needs_icarus
@pytest.mark.parametrize("design", ["lean-wired", "lean-folded"])
def test_a_punctured_and_shortened_core_passes_its_plain_testbench(design, tmp_path):
    export_verilog(replace(SMALL_DESIGNS[design], soft_output=True), tmp_path)
    sources = ["ipdec.v", "ipdec_tb.v"]
    subprocess.run(["iverilog", "-g2005", "-o", "bench", *sources], cwd=tmp_path, check=True)
    done = subprocess.run(["vvp", "-n", "bench"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.startswith("PASS: ")
