"""The top of the core: the five blocks round one ring, between two AXI4-Stream ports."""

from typing import Any

from amaranth import Module, Mux, Value
from amaranth.lib.wiring import In, connect

from ipdec.model.plan.passes import Operation

from .feasibility_checker import FeasibilityChecker
from .gradient_unit import GradientUnit
from .graph.tanner_graph import TannerGraph
from .hessian_unit import HessianUnit
from .jacobi_solver import JacobiSolver
from .lib.arithmetic import narrow
from .lib.beats import Control
from .lib.block import Block
from .lib.pipeline import Pipeline, Staged
from .min_sum_decoder import MinSumDecoder
from .ring.box_distance import BoxDistance
from .ring.controller import Controller
from .ring.interface import input_ports, output_ports
from .ring.line_search import LineSearch
from .ring.result_buffer import ResultBuffer
from .ring.sample_buffer import SampleBuffer
from .ring.soft_symbols import SoftSymbols


def _follow(m: Module, source: Any, sink: Any) -> None:
    """Drive `sink` from the members of `source` that it has."""
    for name in sink.signature.members:
        m.d.comb += getattr(sink, name).eq(getattr(source, name))


class Decoder(Block):
    """The decoder for `config`, in the `sync` domain. Bit-exact with `FixedDecoder`."""

    def ports(self) -> dict[str, Any]:
        return {**input_ports(self.config), **output_ports(self.config)}

    def elaborate(self, platform: Any) -> Module:
        p, config, timing = Pipeline(Module()), self.config, self.timing
        m = p.m
        m.submodules.controller = controller = Controller(config)
        m.submodules.sample_buffer = samples = SampleBuffer(config)
        m.submodules.line_search = search = LineSearch(config)
        m.submodules.box_distance = box = BoxDistance(config)
        m.submodules.soft_symbols = symbols = SoftSymbols(config)
        m.submodules.gradient_unit = gradient = GradientUnit(config)
        m.submodules.hessian_unit = hessian = HessianUnit(config)
        m.submodules.jacobi_solver = jacobi = JacobiSolver(config)
        m.submodules.feasibility_checker = checker = FeasibilityChecker(config)
        m.submodules.min_sum_decoder = min_sum = MinSumDecoder(config)
        m.submodules.result_buffer = results = ResultBuffer(config)
        edges = [checker.edges, min_sum.edges]
        m.submodules.tanner_graph = graph = TannerGraph(config, [e.signature for e in edges])

        self._connect_streams(m, samples, results)
        for port, client in zip(edges, graph.clients, strict=True):
            connect(m, port, client)
        connect(m, controller.frame, samples.frame)
        connect(m, controller.pages, results.pages)
        connect(m, controller.issue, samples.issue, search.issue)
        connect(m, search.point, box.i, symbols.i)

        control = Control.of(p, self.beats, search.point, timing.head)
        newton = control.doing(Operation.NEWTON)
        walls = p.input("box", box.o.box, timing.head + timing.box_latency)
        slacks = p.input("slacks", checker.edges.at_variables.words, timing.head)
        control.drive(hessian.i, timing.derivative_input, newton, box=walls, slacks=slacks)
        filtered = [Operation.START, Operation.SWEEP] if self.tables.has_feedback else []
        control.drive(
            gradient.i,
            timing.derivative_input,
            control.doing(Operation.NEWTON, *filtered),
            samples=p.input("samples", samples.o.samples, timing.head),
            symbols=p.input("symbols", symbols.o.symbols, timing.head + timing.symbol_latency),
            box=walls,
            slacks=slacks,
        )
        for name in gradient.o.signature.members:
            m.d.comb += getattr(jacobi.i, name).eq(getattr(gradient.o, name))
        m.d.comb += jacobi.i.weight.eq(hessian.o.weight)
        connect(m, jacobi.o, search.newton)
        connect(m, search.o, checker.i)

        control.drive(min_sum.resume, timing.head, control.doing(Operation.SWEEP))
        _follow(m, min_sum.o, results.i)
        if self.tables.has_feedback:
            _follow(m, min_sum.o, symbols.beliefs)
            llr = p.input("llr", gradient.feedback.llr, timing.jacobi_input)
        else:
            llr = self._log_odds(p, walls)
        attempting = control.doing(Operation.START, Operation.SWEEP)
        control.drive(min_sum.i, timing.min_sum_input, attempting, llr=llr)

        m.d.comb += [
            controller.verdict.valid.eq(checker.verdict.valid | min_sum.verdict.valid),
            controller.verdict.passed.eq(
                Mux(checker.verdict.valid, checker.verdict.passed, min_sum.verdict.passed)
            ),
        ]
        return m

    def _connect_streams(self, m: Module, samples: SampleBuffer, results: ResultBuffer) -> None:
        for name, member in self.signature.members.items():
            outer = getattr(self, name)
            inner = getattr(samples if name.startswith("s_") else results, name)
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)

    def _log_odds(self, p: Pipeline, walls: Staged) -> Staged:
        def with_sign(size: Value, upper: Value) -> Value:
            return narrow(Mux(upper, -size, size), self.formats.message_bits)

        near = p.wire("near", lambda word: self.beats.box(word).log_inverse, walls)
        upper = p.wire("upper", lambda word: self.beats.box(word).upper, walls)
        return p.stage("llr", with_sign, p.lookup("log_odds", self.tables.log_odds, near), upper)
