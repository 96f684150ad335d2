"""A latency that the plan states one clock too short, or too long, stops the hardware's build."""

import gc
import sys
from dataclasses import replace
from functools import cached_property, reduce
from importlib import import_module

import pytest
from amaranth import Fragment

from ipdec.hdl.decoder import Decoder
from ipdec.model.channels.models import complex_taps, mimo, two_dimensional
from ipdec.model.codes.code import Code
from ipdec.model.design.config import Config
from ipdec.model.plan.plan import plan_for
from ipdec.sim.stimulus.small_designs import SMALL_DESIGNS, quasi_cyclic_code

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

PAPER = Config(
    code=Code(6, ((0, 1, 2), (2, 3, 4, 5))), graph="banked", lanes=1, rounds=1, jacobi_sweeps=2
)
MATCHED = replace(PAPER, schedule="feedback", newton_steps=0)
FOLDED = replace(PAPER, code=quasi_cyclic_code(2), graph="circulant", edges_per_lane=1, lanes=2)
DESIGNS = {
    "paper": PAPER,
    "wired": replace(MATCHED, graph="wired"),
    "folded": FOLDED,
    "matched": MATCHED,
    "damped": replace(MATCHED, damping=0.75, line_scrambler=True),
    "mmse": replace(MATCHED, equalizer="mmse"),
    "loadable": replace(MATCHED, loadable_taps=2),
    "trellis": replace(MATCHED, equalizer="trellis", lanes=2, loadable_taps=2),
    "folded trellis": SMALL_DESIGNS["trellis-folded"],
    "square matrix": replace(PAPER, channel=two_dimensional([[1, 0.5], [-0.25, 0.75]], 2, 3)),
    "tall matrix": replace(PAPER, channel=mimo([[1, 0.5], [-0.25, 0.75], [0.5, 0.25]], 6)),
    "complex": replace(MATCHED, channel=complex_taps([1, 0.3 - 0.5j], 6), continuous=True),
}
# By their names in ipdec.model.plan, each with a design that has it.
LATENCIES = {
    "blocks.ring:SAMPLE_LATENCY": "matched",
    "blocks.ring:BOX_LATENCY": "paper",
    "blocks.ring:TRIAL_LATENCY": "paper",
    "blocks.gradient_unit:GradientPlan.latency": "paper",
    "blocks.hessian_unit:HessianPlan.latency": "paper",
    "blocks.jacobi_solver:JacobiPlan.first_latency": "paper",
    "blocks.jacobi_solver:JacobiPlan.next_latency": "paper",
    "blocks.jacobi_solver:JacobiPlan.result_time": "paper",
    "blocks.jacobi_solver:JacobiPlan.latency": "paper",
    "blocks.feasibility_checker:CHECK_LATENCY.violation": "paper",
    "blocks.feasibility_checker:CHECK_LATENCY.summary": "paper",
    "blocks.feasibility_checker:to_checks_latency": "paper",
    "blocks.min_sum_decoder:POSTERIOR_LATENCY": "matched",
    "blocks.min_sum_decoder:CHECK_LATENCY.violation": "matched",
    "blocks.min_sum_decoder:CHECK_LATENCY.summary": "matched",
    "blocks.min_sum_decoder:sum_latency": "matched",
    "blocks.min_sum_decoder:to_checks_latency": "matched",
    "blocks.tanner_graph:GraphLatency.verdict": "matched",
    "blocks.tanner_graph:GraphLatency.earliest_return": "matched",
    "blocks.tanner_graph:spread_latency": "folded",
    "blocks.tanner_graph:collect_latency": "folded",
    "blocks.tanner_graph:unfold_latency": "folded",
    "banked_routing:BankedRouting.gather_latency": "matched",
    "banked_routing:BankedRouting.state_latency": "matched",
    "banked_routing:BankedRouting.return_latency": "matched",
    "wired_routing:WiredRouting.state_latency": "wired",
    "wired_routing:WiredRouting.return_latency": "wired",
    "circulant_routing:CirculantRouting.rotation_latency": "folded",
    "circulant_routing:CirculantRouting.gather_latency": "folded",
    "circulant_routing:CirculantRouting.read_latency": "folded",
    "circulant_routing:CirculantRouting.state_latency": "folded",
    "circulant_routing:CirculantRouting.return_latency": "folded",
    "equalizers:LogOdds.latency": "paper",
    "equalizers:Matched.latency": "matched",
    "equalizers:Matched.input_latency": "damped",
    "equalizers:Matched.momentum_latency": "matched",
    "equalizers:Equalizer.symbol_time": "damped",
    "equalizers:Mmse.symbol_time": "mmse",
    ".channels.line_signs:Scrambled.latency": "damped",
    "channel_operators:TapOperator.gram_latency": "paper",
    "channel_operators:Convolution.half_y_time": "matched",
    "channel_operators:ChannelOperator.diagonal_time": "matched",
    "channel_operators:Prefiltered.half_y_time": "mmse",
    "channel_operators:Prefiltered.diagonal_time": "mmse",
    "channel_operators:Loadable._cancelled_time": "loadable",
    "trellis:Trellis.latency": "trellis",
    "trellis:Trellis.product_latency": "trellis",
    "trellis:Regrouping.latency": "trellis",
    "pacing:Pacing.narrowing_latency": "folded trellis",
    "pacing:Pacing.widening_latency": "folded trellis",
    "band:Product.latency": "square matrix",
    "matrix_operators:Banded.half_y_time": "square matrix",
    "matrix_operators:Banded.gram_latency": "square matrix",
    "matrix_operators:Gram.half_y_time": "tall matrix",
    "matrix_operators:Gram.gram_latency": "tall matrix",
    "input_timing:FrontTiming.latency": "loadable",
    "matrix_operators:ComplexStream.front_latency": "complex",
    "input_timing:MatrixTiming.latency": "tall matrix",
}


def misstate(patch, latency, clocks):
    """As if the source had `+ clocks` where it gives `latency`."""
    module, path = latency.split(":")
    *owners, name = path.split(".")
    owner = reduce(getattr, owners, import_module(f".{module}", "ipdec.model.plan"))
    old = vars(owner).get(name)
    if old is None:

        def initialise(self, *args, original=owner.__init__, **keywords):
            original(self, *args, **keywords)
            setattr(self, name, getattr(self, name) + clocks)

        patch.setattr(owner, "__init__", initialise)
    elif isinstance(old, property | cached_property):
        patch.setattr(owner, name, property(lambda self: old.__get__(self) + clocks))
    else:
        new = (lambda *args: old(*args) + clocks) if callable(old) else old + clocks
        if isinstance(owner, type):
            patch.setattr(owner, name, new)
            return
        importers = [each for key, each in sys.modules.items() if key.startswith("ipdec.")]
        for each in [owner] if owners else importers:
            if vars(each).get(name) is old:
                patch.setitem(vars(each), name, new)


@pytest.fixture(autouse=True)
def fresh_plans():
    plan_for.cache_clear()
    yield
    plan_for.cache_clear()


@pytest.fixture(autouse=True, scope="module")
def half_built_designs_are_dropped_here():
    """Amaranth warns of each as it is collected, which could be in any later test."""
    yield
    gc.collect()


@pytest.mark.parametrize("design", DESIGNS)
def test_the_designs_build_as_planned(design):
    Fragment.get(Decoder(DESIGNS[design]), None)


@pytest.mark.parametrize("clocks", [-1, 1], ids=["short", "long"])
@pytest.mark.parametrize("latency", LATENCIES)
def test_a_wrong_latency_stops_the_build(latency, clocks, monkeypatch):
    misstate(monkeypatch, latency, clocks)
    with pytest.raises(AssertionError):
        Fragment.get(Decoder(DESIGNS[LATENCIES[latency]]), None)
