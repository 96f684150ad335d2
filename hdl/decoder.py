"""The top of the core: the five blocks round one ring, between two AXI4-Stream ports."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib.wiring import In, connect

from ipdec.model.plan.passes import Operation

from .feasibility_checker import FeasibilityChecker
from .gradient_unit import GradientUnit
from .graph.folding import unfold
from .graph.tanner_graph import TannerGraph
from .hessian_unit import HessianUnit
from .jacobi_solver import JacobiSolver
from .lib.beats import Control
from .lib.block import Block
from .lib.fixed_point import narrow
from .lib.pipeline import Pipeline, Staged
from .link.line_scrambler import favour_flip
from .min_sum_decoder import MinSumDecoder
from .ring.box_distance import BoxDistance
from .ring.controller import Controller
from .ring.interface import core_ports
from .ring.line_search import LineSearch
from .ring.register_file import RegisterFile
from .ring.result_buffer import ResultBuffer
from .ring.sample_buffer import SampleBuffer
from .ring.soft_symbols import SoftSymbols


class Decoder(Block):
    """The decoder for `config`, in the `sync` domain. Bit-exact with `FixedDecoder`."""

    def ports(self) -> dict[str, Any]:
        return core_ports(self.config)

    def elaborate(self, platform: Any) -> Module:
        p, config, timing, tables = Pipeline(Module()), self.config, self.timing, self.tables
        m = p.m
        m.submodules.controller = controller = Controller(config)
        m.submodules.sample_buffer = samples = SampleBuffer(config)
        m.submodules.soft_symbols = symbols = SoftSymbols(config)
        m.submodules.gradient_unit = gradient = GradientUnit(config)
        m.submodules.min_sum_decoder = min_sum = MinSumDecoder(config)
        m.submodules.result_buffer = results = ResultBuffer(config)
        outside: dict[str, Block] = {"s_axis": samples, "m_axis": results}
        if config.loadable_taps:
            outside["s_axil"] = self._register_file(m, samples, symbols, gradient)
        for name, member in self.signature.members.items():
            outer, inner = getattr(self, name), getattr(outside[name.rpartition("_")[0]], name)
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        connect(m, controller.frame, samples.frame)
        connect(m, controller.pages, results.pages)
        connect(m, controller.issue, samples.issue, symbols.issue)

        control = Control.of(p, self.beats, controller.issue)
        control.drive(min_sum.resume, timing.resume, control.doing(Operation.SWEEP))
        connect(m, min_sum.o, results.i)
        inputs = {
            name: p.input(name, getattr(samples.o, name), timing.head)
            for name in self.beats.samples
        }
        inputs["symbols"] = p.input("symbols", symbols.o.symbols, timing.derivative_input)
        flips = inputs.get("flips")
        on_graph: list[Any] = [min_sum]
        if tables.has_newton:
            checker, barrier = self._newton_blocks(control, controller, symbols, gradient, flips)
            on_graph, inputs = [checker, min_sum], inputs | barrier

        attempts = [Operation.START, Operation.SWEEP]
        if tables.has_feedback:
            m.d.comb += symbols.posterior.eq(min_sum.o.posterior)
            llr = p.input("llr", gradient.feedback.llr, timing.jacobi_input)
        else:
            llr = self._log_odds(p, inputs["box"], flips)
        filtered = control.doing(Operation.NEWTON, *(attempts if tables.has_feedback else []))
        control.drive(gradient.i, timing.derivative_input, filtered, **inputs)
        control.drive(min_sum.i, timing.min_sum_input, control.doing(*attempts), llr=llr)

        m.submodules.tanner_graph = graph = TannerGraph(config, [block.node for block in on_graph])
        for block, client in zip(on_graph, graph.clients, strict=True):
            connect(m, block.edges, client)
        verdicts = [block.verdict for block in on_graph]
        m.d.comb += [
            controller.verdict.valid.eq(Cat(each.valid for each in verdicts).any()),
            controller.verdict.passed.eq(Cat(each.valid & each.passed for each in verdicts).any()),
        ]
        return m

    def _newton_blocks(
        self,
        control: Control,
        controller: Controller,
        symbols: SoftSymbols,
        gradient: GradientUnit,
        flips: Staged | None,
    ) -> tuple[FeasibilityChecker, dict[str, Staged]]:
        """The path from x to the next trial point. Also gives what the gradient's barrier needs."""
        p, m, config, timing = control.p, control.p.m, self.config, self.timing
        m.submodules.line_search = search = LineSearch(config)
        m.submodules.box_distance = box = BoxDistance(config)
        m.submodules.hessian_unit = hessian = HessianUnit(config)
        m.submodules.jacobi_solver = jacobi = JacobiSolver(config)
        m.submodules.feasibility_checker = checker = FeasibilityChecker(config)
        connect(m, controller.issue, search.issue)
        connect(m, search.point, box.i)
        m.d.comb += symbols.x.eq(search.point.x)

        _, edges = unfold(p, timing, "slacks", checker.edges.at_variables, timing.graph_output)
        sockets = self.words.column_weight
        lanes = (
            Cat(edges.values[low : low + sockets]) for low in range(0, len(edges.values), sockets)
        )
        barrier = {
            "box": p.input("box", box.o.box, timing.head + timing.box_latency),
            "slacks": p.input("slacks", lanes, edges.time),
        }
        control.drive(
            hessian.i, timing.derivative_input, control.doing(Operation.NEWTON), **barrier
        )
        for name in gradient.o.signature.members:
            m.d.comb += getattr(jacobi.i, name).eq(getattr(gradient.o, name))
        m.d.comb += jacobi.i.weight.eq(hessian.o.weight)
        connect(m, jacobi.o, search.newton)
        if flips:
            # The solver works on the line's bits. A complement negates to within half a unit.
            step = p.input("line_step", jacobi.o.step, timing.step_ready)
            step = p.wire("step", lambda d, flip: Mux(flip, ~d, d), step, flips)
            p.output(search.newton.step, step, timing.step_ready)
        connect(m, search.o, checker.i)
        return checker, barrier

    def _register_file(
        self, m: Module, samples: SampleBuffer, symbols: SoftSymbols, gradient: GradientUnit
    ) -> RegisterFile:
        m.submodules.register_file = registers = RegisterFile(self.config)
        connect(m, samples.start, registers.start)
        m.d.comb += [
            samples.taps.eq(registers.front),
            gradient.banks.eq(registers.banks),
            registers.left.eq(self.m_axis_tvalid & self.m_axis_tready & self.m_axis_tlast),
            registers.status.eq(self.m_axis_tuser),
        ]
        if self.tables.is_damped:
            m.d.comb += symbols.banks.eq(registers.banks)
        return registers

    def _log_odds(self, p: Pipeline, walls: Staged, flips: Staged | None) -> Staged:
        def with_sign(size: Value, upper: Value, *flip: Value) -> Value:
            return favour_flip(
                narrow(Mux(upper, -size, size), self.formats.message_bits), size, *flip
            )

        near = p.wire("near", lambda word: self.beats.box(word).log_inverse, walls)
        upper = p.wire("upper", lambda word: self.beats.box(word).upper, walls)
        size = p.lookup("log_odds", self.tables.log_odds, near)
        return p.stage("llr", with_sign, size, upper, *filter(None, [flips]))
