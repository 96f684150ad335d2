"""The gradient unit."""

import operator
from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.passes import Operation

from .lib.arithmetic import constant_at, floor
from .lib.beats import Control
from .lib.block import Block
from .lib.channel_filter import convolve, correlate
from .lib.fixed_point import Fixed
from .lib.pipeline import Pipeline, Staged
from .link.cancel_filter import cancel
from .link.line_scrambler import favour_flip, flipped
from .link.tap_layouts import banks_port
from .ring.feedback_llr import feedback_llr, without_echo


def _to_code(llr: Value, flip: Value) -> Value:
    return favour_flip(flipped(Fixed(llr, 0), flip).units, llr, flip)


class GradientUnit(Block):
    """g/8t = y/2 + (1/(1-x) - 1/x + Σ ±1/u)/8t, with y = Cᵀ(r - C·s).

    The paper's ApproxGradient.

    In: samples r, symbols s = 1 - 2x, the nearer wall of the `box`, and the `slacks` u.
    Out: the gradient on `o`, in a NEWTON pass.

    With the feedback schedule, START and SWEEP passes use the same y for the LLRs of `Round`, on
    `feedback`. A SWEEP must follow its frame's last pass by `Timing.period`. A core without Newton
    steps has only this part.

    Behind a front filter the samples are F·r, and y/2 is F·r - B·s. With a line scrambler, s is
    flipped on the way in and the LLRs on the way out; g stays in the signs of the line.

    Latency, `Timing.derivative_latency`: two channel filters, one sum and its saturation. The
    barrier's terms are worked out beside the filters. If the Hessian unit takes longer, g waits.
    """

    def ports(self) -> dict[str, Any]:
        beats = self.beats
        inputs, ports = {**beats.samples, "symbols": beats.symbol}, {}
        if self.tables.has_newton:
            inputs |= {"box": beats.box, "slacks": beats.per_socket(beats.slack)}
            ports["o"] = Out(beats.stream(gradient=beats.gradient))
        if self.tables.has_feedback:
            ports["feedback"] = Out(beats.stream(llr=beats.message))
        if self.config.loadable_taps:
            ports["banks"] = banks_port(self.config)
        return {"i": In(beats.stream(**inputs)), **ports}

    def elaborate(self, platform: Any) -> Module:
        p, formats = Pipeline(Module()), self.formats
        control, latency = Control.of(p, self.beats, self.i), self.timing.derivative_latency
        s = p.input("s", self.i.symbols, fraction=formats.symbol_fraction)
        flips = p.input("flips", self.i.flips) if self.config.line_scrambler else None
        last_llr = None
        if self.tables.has_extrinsic:
            last_llr = p.carried(
                "last_llr", self.beats.message, len(s.values), 0, formats.message_fraction
            )
            s = without_echo(self, control, s, last_llr)
        if flips:
            s = p.stage("line_s", flipped, s, flips)
        if self.tables.front:
            s = control.zero_unless_sent(s)
        half_y = self._half_y(control, s)

        if self.tables.has_newton:

            def add(y: Fixed, barrier: Fixed) -> Fixed:
                return (y.centred() + barrier).floor(formats.gradient_fraction)

            total = p.stage("total", add, half_y, self._barrier_gradient(control, flips))
            gradient = p.stage("gradient", lambda g: g.saturated(self.words.gradient_bits), total)
            control.drive(self.o, latency, control.doing(Operation.NEWTON), gradient=gradient)
        if self.tables.has_feedback:
            attempting = control.doing(Operation.START, Operation.SWEEP)
            llr = feedback_llr(self, control, s, half_y)
            if flips:
                llr = p.stage("code_llr", _to_code, llr, flips)
            if last_llr:
                control.carry(llr, last_llr)
            control.drive(self.feedback, latency, attempting, llr=llr)
        return p.m

    def _half_y(self, control: Control, s: Staged) -> Staged:
        p, formats, taps = control.p, self.formats, self.tables.taps
        if front := self.tables.front:
            y = p.input("filtered", self.i.samples, fraction=front.y_fraction)
            left = cancel(self, control, y, s)
            fraction = min(left.fraction or 0, formats.gradient_fraction)
            return floor(
                p, control.zero_unless_sent(floor(p, left, fraction)), formats.gradient_fraction
            )
        r = p.input("r", self.i.samples, fraction=formats.sample_fraction)
        one, minus_taps = 1 << formats.tap_fraction, [-tap for tap in taps]
        residual = convolve(
            control, "residual", minus_taps, formats.tap_fraction, s, (r, one)
        )  # r - C·s
        residual = floor(p, residual, min(residual.fraction or 0, formats.symbol_fraction))
        y = correlate(control, "y", taps, formats.tap_fraction, residual)  # Cᵀ(r - C·s)
        return p.wire("half_y", lambda value: value.half().floor(formats.gradient_fraction), y)

    def _barrier_gradient(self, control: Control, flips: Staged | None) -> Staged:
        """(1/(1-x) - 1/x + Σ ±1/u)/8t, with + where the variable is in the check's odd set."""
        p, tables = control.p, self.tables
        offsets = [round_.reciprocal_offset for round_ in tables.per_round]
        over_t = p.stage("over_t", lambda r: constant_at(r, offsets), control.field("round"))
        wall = p.input("wall", (lane.log_inverse for lane in self.i.box))
        upper = p.input("upper", (lane.upper for lane in self.i.box))
        if flips:
            upper = p.wire("line_upper", operator.xor, upper, flips)
        both_walls = p.lookup("both_walls", tables.box_gradient, wall)
        terms = [self._reciprocal(p, "box", both_walls, upper, over_t)]
        for socket in range(self.words.column_weight):
            slack = p.input(f"slack{socket}", (lane[socket].log_inverse for lane in self.i.slacks))
            other_side = p.input("flipped", (lane[socket].flipped for lane in self.i.slacks))
            in_odd_set = p.wire(f"in_odd_set{socket}", operator.xor, upper, other_side)
            terms.append(self._reciprocal(p, f"check{socket}", slack, in_odd_set, over_t))
        return p.tree("barrier", operator.add, terms)

    def _reciprocal(
        self, p: Pipeline, name: str, log_inverse: Staged, positive: Staged, over_t: Staged
    ) -> Staged:
        """±1/(8t·u), centred; zero without a constraint."""
        tables, fraction = self.tables, self.formats.log_fraction
        index_bits = (tables.reciprocal_levels - 1).bit_length()

        def power(index: Value) -> Value:
            shifted = constant_at(index[:fraction], tables.reciprocal_mantissa) << index[fraction:]
            return shifted[tables.reciprocal_shift :][: tables.reciprocal_bits]

        def with_sign(size: Value, plus: Value, present: Value) -> Fixed:
            # Once centred, the complement is exactly minus, and needs no adder.
            word = Cat(size, 0).as_signed()
            term = Fixed(Mux(plus, word, ~word), self.formats.gradient_fraction).centred()
            return replace(term, units=Mux(present, term.units, 0))

        index = p.stage(
            f"{name}_index", lambda c, offset: (c + offset)[:index_bits], log_inverse, over_t
        )
        present = p.wire(f"{name}_present", lambda c: c.any(), log_inverse)
        return p.stage(name, with_sign, p.stage(f"{name}_size", power, index), positive, present)
