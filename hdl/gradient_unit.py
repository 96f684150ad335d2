"""The gradient unit."""

import operator
from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.passes import Operation
from ipdec.model.plan.tables import GAIN_FRACTION

from .lib.arithmetic import (
    constant_at,
    half_unit,
    multiply,
    round_gain,
    saturate,
    saturate_evenly,
    truncate,
    with_half,
)
from .lib.beats import Control
from .lib.block import Block
from .lib.channel_filter import convolve, correlate
from .lib.pipeline import Pipeline, Staged


class GradientUnit(Block):
    """g/8t = y/2 + (1/(1-x) - 1/x + Σ ±1/u)/8t, with y = Cᵀ(r - Cs).

    A NEWTON pass comes out on `o`. With the feedback schedule, START and SWEEP passes use the same
    filter for the LLRs of `Round` and come out on `feedback`; a SWEEP must follow its frame's last
    pass by `Timing.period`. Both take `Timing.derivative_latency` clocks, and match
    `FixedBlocks.gradient_unit` and `feedback_llr`.
    """

    def ports(self) -> dict[str, Any]:
        beats = self.beats
        inputs = beats.stream(
            samples=beats.sample,
            symbols=beats.symbol,
            box=beats.box,
            slacks=beats.per_socket(beats.slack),
        )
        ports = {"i": In(inputs), "o": Out(beats.stream(gradient=beats.gradient))}
        if self.tables.has_feedback:
            ports["feedback"] = Out(beats.stream(llr=beats.message))
        return ports

    def elaborate(self, platform: Any) -> Module:
        p = Pipeline(Module())
        control, latency = Control.of(p, self.beats, self.i), self.timing.derivative_latency
        symbols = p.input("symbols", self.i.symbols)
        half_y = self._channel_pull(control, symbols)

        barrier = self._barrier_pull(control)
        total = p.stage("total", lambda y, b: truncate(with_half(y) + b, 1), half_y, barrier)
        gradient = p.stage("gradient", lambda g: saturate(g, self.words.gradient_bits), total)
        control.drive(self.o, latency, control.doing(Operation.NEWTON), gradient=gradient)
        if self.tables.has_feedback:
            attempting = control.doing(Operation.START, Operation.SWEEP)
            llr = self._feedback_llr(control, symbols, half_y)
            control.drive(self.feedback, latency, attempting, llr=llr)
        return p.m

    def _channel_pull(self, control: Control, symbols: Staged) -> Staged:
        p, formats, taps = control.p, self.formats, self.tables.taps
        product_fraction = formats.tap_fraction + formats.symbol_fraction
        fraction = max(product_fraction, formats.sample_fraction)
        samples = p.input("samples", self.i.samples), 1 << fraction - formats.sample_fraction
        minus_taps = [-tap << fraction - product_fraction for tap in taps]
        error = convolve(control, "error", minus_taps, symbols, samples)
        error = p.wire("error", lambda e: truncate(e, fraction - formats.symbol_fraction), error)
        excess = product_fraction + 1 - formats.gradient_fraction
        return p.wire("half_y", lambda y: truncate(y, excess), correlate(control, "y", taps, error))

    def _barrier_pull(self, control: Control) -> Staged:
        p, tables = control.p, self.tables
        offsets = [round_.reciprocal_offset for round_ in tables.per_round]
        offset = p.stage("offset", lambda r: constant_at(r, offsets), control.field("round"))
        box = p.input("box_log_inverse", (lane.log_inverse for lane in self.i.box))
        walls = p.lookup("box_gradient", tables.box_gradient, box)
        upper = p.input("upper", (lane.upper for lane in self.i.box))
        terms = [self._term(p, "wall", walls, upper, offset)]
        for slot in range(self.words.column_weight):
            near = p.input(f"check{slot}", (lane[slot].log_inverse for lane in self.i.slacks))
            flipped = p.input("flipped", (lane[slot].flipped for lane in self.i.slacks))
            in_odd_set = p.wire(f"in_odd_set{slot}", operator.xor, upper, flipped)
            terms.append(self._term(p, f"check{slot}", near, in_odd_set, offset))
        return p.tree("barrier", operator.add, terms)

    def _term(
        self, p: Pipeline, name: str, near: Staged, positive: Staged, offset: Staged
    ) -> Staged:
        """±1/(8t·u) in half units, from the log_inverse of u; zero without a constraint."""
        tables, fraction = self.tables, self.formats.log_fraction
        index_bits = (tables.reciprocal_levels - 1).bit_length()

        def power(index: Value) -> Value:
            shifted = constant_at(index[:fraction], tables.reciprocal_mantissa) << index[fraction:]
            return shifted[tables.reciprocal_shift :][: tables.reciprocal_bits]

        def with_sign(size: Value, plus: Value, present: Value) -> Value:
            # With the half below it, the complement is exactly minus, and needs no adder.
            word = Cat(size, 0).as_signed()
            return Mux(present, with_half(Mux(plus, word, ~word)), 0)

        index = p.stage(f"{name}_index", lambda c, o: (c + o)[:index_bits], near, offset)
        present = p.wire(f"{name}_present", lambda c: c.any(), near)
        return p.stage(name, with_sign, p.stage(f"{name}_size", power, index), positive, present)

    def _feedback_llr(self, control: Control, symbols: Staged, half_y: Staged) -> Staged:
        p, formats, lanes = control.p, self.formats, self.config.lanes
        diagonal = self.tables.gram_diagonal
        filled = diagonal + diagonal[-lanes:] * lanes
        columns = [filled[lane::lanes][: self.timing.beats] for lane in range(lanes)]
        energy = p.timetable("energy", columns, p.beat_index(control.valid, self.timing.beats))

        excess = formats.tap_fraction + formats.symbol_fraction + 1 - formats.gradient_fraction
        product = multiply(p, "own_product", symbols, energy, excess)
        dropped = formats.gradient_fraction - formats.message_fraction
        last_error = p.carried("last_error", self.beats.message, lanes, time=1)
        momenta = [round_.momentum for round_ in self.tables.per_round]
        echo = round_gain(p, "momentum", last_error, control.field("round"), momenta)

        def resumed(sweeping: Value, value: Value) -> Value:
            return Mux(sweeping, truncate(value, GAIN_FRACTION - dropped), 0) + half_unit(dropped)

        def message(name: str, addend: Staged) -> Staged:
            total = p.stage(f"{name}_total", lambda a, b: truncate(a + b, dropped), half_y, addend)
            return p.stage(name, lambda v: saturate_evenly(v, formats.message_bits), total)

        echo = p.stage("echo", resumed, control.doing(Operation.SWEEP), echo)
        p.carry(message("error", echo), last_error, self.timing.period)
        return message("llr", p.stage("own", operator.add, product, echo))
