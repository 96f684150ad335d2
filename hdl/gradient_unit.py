"""The gradient unit."""

import operator
from dataclasses import replace
from typing import Any

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.passes import Operation
from ipdec.model.plan.tables import GAIN_FRACTION
from ipdec.model.plan.timing import MULTIPLY_LATENCY

from .lib.arithmetic import constant_at, floor, gain_terms, multiply, weighted_sum
from .lib.beats import Control
from .lib.block import Block
from .lib.channel_filter import convolve, correlate
from .lib.fixed_point import Fixed, saturate_evenly
from .lib.pipeline import Pipeline, Staged
from .link.cancel_filter import cancel
from .link.line_scrambler import favour_flip, flipped
from .link.tap_layouts import banks_port, gain_of_round


def _to_code(llr: Value, flip: Value) -> Value:
    return favour_flip(flipped(Fixed(llr, 0), flip).units, llr, flip)


class GradientUnit(Block):
    """g/8t = y/2 + (1/(1-x) - 1/x + Σ ±1/u)/8t, with y = Cᵀ(r - C·s).

    In: samples r, symbols s = 1 - 2x, the nearer wall of the `box`, and the `slacks` u.
    Out: the gradient on `o`, in a NEWTON pass.

    With the feedback schedule, START and SWEEP passes use the same y for the LLRs of `Round`, on
    `feedback`. A SWEEP must follow its frame's last pass by `Timing.period`. A core without Newton
    steps has only this part.

    Behind a front filter the samples are F·r, and y/2 is F·r - B·s. With a line scrambler, s is
    flipped on the way in and the LLRs on the way out; g stays in the signs of the line.

    Latency, `Timing.derivative_latency`: two channel filters, one sum and its saturation. The
    barrier's terms are worked out beside the filters.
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
            s = self._without_echo(control, s, last_llr)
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
            llr = self._feedback_llr(control, s, half_y)
            if flips:
                llr = p.stage("code_llr", _to_code, llr, flips)
            if last_llr:
                control.carry(llr, last_llr)
            control.drive(self.feedback, latency, attempting, llr=llr)
        return p.m

    def _sweep_gain(self, control: Control, name: str) -> Staged:
        """The round's gain in a SWEEP, and 0 in the pass that starts an attempt."""
        return control.p.stage(
            name,
            lambda sweeping, tag: Mux(sweeping, gain_of_round(self, tag, name), 0),
            control.doing(Operation.SWEEP),
            control.tag,
        )

    def _without_echo(self, control: Control, s: Staged, last_llr: Staged) -> Staged:
        """s + extrinsic·(s - the last LLR), rounded to the narrow word that B multiplies."""
        assert self.tables.front
        p, fraction = control.p, self.tables.front.symbol_fraction
        s = floor(p, s, max(fraction, self.formats.message_fraction))
        excess = p.stage("excess", operator.sub, s, last_llr)
        rounding = p.stage("s_and_half", lambda value: value + Fixed(Const(1), fraction + 1), s)
        share = self._sweep_gain(control, "extrinsic")
        terms = gain_terms(p, "extrinsic", excess, share, [0, *self.tables.gains("extrinsic")])
        total = weighted_sum(p, "no_echo", [*terms, (rounding, 1 << GAIN_FRACTION)], GAIN_FRACTION)
        return p.stage(
            "narrow_s",
            lambda value: Fixed(
                saturate_evenly(value.floor(fraction).units, fraction + 2), fraction
            ),
            total,
        )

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

        index = p.stage(f"{name}_index", lambda c, t: (c + t)[:index_bits], log_inverse, over_t)
        present = p.wire(f"{name}_present", lambda c: c.any(), log_inverse)
        return p.stage(name, with_sign, p.stage(f"{name}_size", power, index), positive, present)

    def _feedback_llr(self, control: Control, s: Staged, half_y: Staged) -> Staged:
        """e = y/2 + momentum·e, and LLR = s·diag(CᵀC)/2 + e, both rounded to messages."""
        p, formats = control.p, self.formats
        # B's sum can be deep, and e waits more cheaply in the ring's RAM than beside it.
        due = max(1, half_y.time - self.timing.momentum_latency) if self.tables.front else 1
        last_e = p.carried(
            "last_e", self.beats.message, self.config.lanes, due, formats.message_fraction
        )
        e = p.stage("e", operator.add, half_y, self._momentum_term(control, last_e))

        def as_message(value: Fixed) -> Value:
            return saturate_evenly(
                value.floor(formats.message_fraction).units, formats.message_bits
            )

        control.carry(p.stage("e_message", as_message, e), last_e)
        return p.stage(
            "llr", lambda own, rest: as_message(own + rest), self._own_term(control, s), e
        )

    def _momentum_term(self, control: Control, last_e: Staged) -> Staged:
        """momentum·e in a SWEEP, and the half unit that makes both messages round to nearest."""
        p, formats = control.p, self.formats
        momentum, momenta = self._sweep_gain(control, "momentum"), self.tables.gains("momentum")
        terms = gain_terms(p, "momentum", last_e, momentum, [0, *momenta])
        if formats.message_fraction < formats.gradient_fraction:
            ones = [Const(1, signed(2))] * self.config.lanes
            half_unit = p.input("half_unit", ones, last_e.time, formats.message_fraction)
            terms.append((half_unit, 1 << GAIN_FRACTION - 1))
        return floor(
            p, weighted_sum(p, "momentum_e", terms, GAIN_FRACTION), formats.gradient_fraction
        )

    def _own_term(self, control: Control, s: Staged) -> Staged:
        """s·diag(CᵀC)/2. Only a lane whose diagonal changes needs a multiplier."""
        p, formats, lanes, beats = control.p, self.formats, self.config.lanes, self.timing.beats
        if self.tables.front:  # B has a unit diagonal.
            return floor(p, s, min(s.fraction or 0, formats.gradient_fraction))
        diagonal, halved = self.tables.gram_diagonal, formats.tap_fraction + 1
        columns = [diagonal[lane::lanes] or (0,) for lane in range(lanes)]
        columns = [(*column, column[-1])[:beats] for column in columns]
        entries = p.timetable("diagonal", columns, p.beat_index(control.valid, beats))
        s = p.at(s, entries.time)
        products: list[Value] = []
        for symbol, entry in zip(s.values, entries.values, strict=True):
            lane = replace(s, values=(symbol,))
            if isinstance(entry, Const):
                product = weighted_sum(p, "own", [(lane, entry.value)], halved)
            else:
                factor = p.input("diagonal", [entry], entries.time, halved)
                product = multiply(p, "own", lane, factor, formats.gradient_fraction)
            products += p.at(
                floor(p, product, formats.gradient_fraction), entries.time + MULTIPLY_LATENCY
            ).values
        return p.input("own", products, entries.time + MULTIPLY_LATENCY, formats.gradient_fraction)
