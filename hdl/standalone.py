"""Any one of the five blocks as a design of its own."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ipdec.model.design.config import Config

from .feasibility_checker import FeasibilityChecker
from .gradient_unit import GradientUnit
from .graph.tanner_graph import TannerGraph
from .hessian_unit import HessianUnit
from .jacobi_solver import JacobiSolver
from .lib.block import Block
from .min_sum_decoder import MinSumDecoder

BLOCKS: dict[str, type[Block]] = {
    "gradient_unit": GradientUnit,
    "hessian_unit": HessianUnit,
    "jacobi_solver": JacobiSolver,
    "feasibility_checker": FeasibilityChecker,
    "min_sum_decoder": MinSumDecoder,
}


class Standalone(wiring.Component):
    """The block `name` with its own ports, and with a Tanner graph to itself if it needs one.

    In place of `edges` there is `answers`: what the checks sent back to the variables.
    """

    def __init__(self, config: Config, name: str) -> None:
        self._name, self._block = name, BLOCKS[name](config)
        members = dict(self._block.signature.members)
        if members.pop("edges", None) is not None:
            members["answers"] = Out(self._block.edges.at_variables.signature.flip())
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, block = Module(), self._block
        m.submodules[self._name] = block
        for name in self.signature.members:
            if name != "answers":
                wiring.connect(m, wiring.flipped(getattr(self, name)), getattr(block, name))
        if "answers" in self.signature.members:
            m.submodules.tanner_graph = graph = TannerGraph(block.config, [block.edges.signature])
            wiring.connect(m, block.edges, graph.clients[0])
            for name in self.answers.signature.members:
                m.d.comb += getattr(self.answers, name).eq(getattr(block.edges.at_variables, name))
        return m
