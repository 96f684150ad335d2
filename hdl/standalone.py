"""Any one of the five blocks, or the trellis detector, as a design of its own."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.plan.plan import plan_for
from ipdec.model.plan.timing import Timing

from .feasibility_checker import FeasibilityChecker
from .gradient_unit import GradientUnit
from .graph.check_node import edge_stream, socket_words
from .graph.folding import Cycles, unfold
from .graph.tanner_graph import TannerGraph
from .hessian_unit import HessianUnit
from .jacobi_solver import JacobiSolver
from .lib.block import Block
from .lib.pipeline import Pipeline
from .min_sum_decoder import MinSumDecoder
from .trellis_detector import TrellisDetector

BLOCKS: dict[str, type[Block]] = {
    "gradient_unit": GradientUnit,
    "hessian_unit": HessianUnit,
    "jacobi_solver": JacobiSolver,
    "feasibility_checker": FeasibilityChecker,
    "min_sum_decoder": MinSumDecoder,
    "trellis_detector": TrellisDetector,
}
_FROM_AND_TO = {
    "gradient_unit": ("equalizer_input", "gradient_ready"),
    "hessian_unit": ("equalizer_input", "weight_ready"),
    "jacobi_solver": ("jacobi_input", "step_ready"),
    "feasibility_checker": ("trial_ready", "verdict"),
    "min_sum_decoder": ("min_sum_input", "verdict"),
    "trellis_detector": ("equalizer_input", "llr_ready"),
}
"""Times of `Timing`."""
_NEWTON_BLOCKS = ("gradient_unit", "hessian_unit", "jacobi_solver", "feasibility_checker")


def blocks_of(config: Config) -> list[str]:
    """The names of the blocks that the core for `config` has."""
    plan = plan_for(config)
    built = {*_NEWTON_BLOCKS * plan.has_newton, plan.equalizer.block, "min_sum_decoder"}
    return [name for name in BLOCKS if name in built]


def require_block(config: Config, name: str) -> None:
    if name not in BLOCKS:
        raise IpdecError(f"no block {name!r}; choose from {', '.join(BLOCKS)}")
    if name in blocks_of(config):
        return
    why, cure = "takes no Newton steps", "raise newton_steps (--newton-steps)"
    if name == "trellis_detector":
        why, cure = "has no trellis", "give --equalizer trellis"
    elif "trellis_detector" in blocks_of(config):
        why, cure = "has a trellis instead", "choose another --equalizer"
    raise IpdecError(
        f"this design {why}, so it has no {name}; choose from {', '.join(blocks_of(config))}, "
        f"or {cure}"
    )


class Standalone(wiring.Component):
    """The block `name` with its own ports, and with a Tanner graph to itself if it needs one.

    In place of `edges` there is `answers`: what the checks sent back to the variables. Min-sum's
    `messages` come as `o.heard`, beside the posterior. Both are in whole beats, whatever the graph.
    """

    def __init__(self, config: Config, name: str) -> None:
        require_block(config, name)
        self._name, self._block = name, BLOCKS[name](Timing(config))
        block, beats = self._block, self._block.beats
        members = dict(block.signature.members)
        members.pop("banks", None)  # Alone, a block keeps the design's own taps.
        members.pop("prior", None)
        if members.pop("edges", None) is not None:
            members["answers"] = Out(
                edge_stream(block.timing, block.node.from_check, whole_beats=True)
            )
        if members.pop("messages", None) is not None:
            members["o"] = Out(
                beats.stream(posterior=beats.posterior, heard=beats.per_socket(beats.message.shape))
            )
        super().__init__(members)

    @property
    def latency(self) -> int:
        """Clocks from `i` to the block's result: `o`, or else its LLRs, or its verdict."""
        timing = self._block.timing
        start, end = _FROM_AND_TO[self._name]
        if self._name == "gradient_unit" and not timing.plan.has_newton:
            end = "llr_ready"  # It makes no gradient.
        return int(getattr(timing, end) - getattr(timing, start))

    def elaborate(self, platform: Any) -> Module:
        p, block, timing = Pipeline(Module()), self._block, self._block.timing
        m = p.m
        m.submodules[self._name] = block
        for path, member, outer in self.signature.flatten(self):
            if path[0] != "answers" and path[1] != "heard":
                inner = getattr(getattr(block, path[0]), path[1])
                m.d.comb += inner.eq(outer) if member.flow == wiring.In else outer.eq(inner)
        if "answers" in self.signature.members:
            m.submodules.tanner_graph = graph = TannerGraph(timing, [block.node], any_time=True)
            wiring.connect(m, block.edges, graph.clients[0])
            valid, answers = unfold(p, timing, "answers", block.edges.at_variables, 0)
            p.output(socket_words(self.answers), answers, answers.time)
            beat = p.beat_index(valid, timing.beats).only
            m.d.comb += [
                self.answers.valid.eq(valid.only),
                self.answers.last.eq(valid.only & (beat == timing.beats - 1)),
            ]
        if "messages" in block.signature.members:
            # The graph announces the messages a clock ahead, which the timetable needs.
            coming = p.flag("heard_valid", block.edges.at_variables.valid, timing.graph_output)
            messages = p.input("heard", socket_words(block.messages), timing.graph_output + 1)
            heard = Cycles(p, timing, coming).unfolded(messages)
            p.output(
                (word for lane in self.o.heard for word in lane),
                heard,
                timing.posterior_ready,
            )
        return m
