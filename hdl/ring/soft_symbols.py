"""The symbols that the gradient unit filters."""

from functools import partial
from typing import Any

from amaranth import Const, Module, Mux, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.passes import Operation
from ipdec.model.plan.tables import GAIN_FRACTION

from ..lib.arithmetic import gain_terms, round_gain, weighted_sum
from ..lib.beats import Control
from ..lib.block import Block
from ..lib.fixed_point import Fixed, choose
from ..lib.pipeline import Pipeline, Staged
from ..link.tap_layouts import banks_port, gain_of_round


class SoftSymbols(Block):
    """s = 1 - 2x or, between feedback sweeps, s += damping·(clip(scale·posterior, -1, 1) - s).

    `issue` is the controller's pass. `x` comes at `Timing.head`, `posterior` a sum after
    `Timing.resume`, and `o` leaves at `Timing.derivative_input`. Without Newton steps x stays ½.
    """

    def ports(self) -> dict[str, Any]:
        beats, lanes = self.beats, self.config.lanes
        ports = {"issue": In(beats.stream()), "o": Out(beats.stream(symbols=beats.symbol))}
        if self.tables.has_newton:
            ports["x"] = In(data.ArrayLayout(beats.x, lanes))
        if self.tables.has_feedback:
            ports["posterior"] = In(data.ArrayLayout(beats.posterior, lanes))
        if self.tables.is_damped and self.config.loadable_taps:
            ports["banks"] = banks_port(self.config)
        return ports

    def elaborate(self, platform: Any) -> Module:
        p, timing = Pipeline(Module()), self.timing
        control, s = Control.of(p, self.beats, self.issue), self._from_x(p)
        if self.tables.has_feedback:
            target = self._soft_decision(control)
            if self.tables.is_damped:
                target = p.at(target, target.time + 1)
                last = p.carried(
                    "last", self.beats.symbol, self.config.lanes, target.time, s.fraction
                )
                target = self._damped(control, target, last)
            s = p.stage("s", choose, control.doing(Operation.SWEEP), target, s)
            if self.tables.is_damped:
                control.carry(s, last)
        control.drive(self.o, timing.derivative_input, symbols=s)
        return p.m

    def _from_x(self, p: Pipeline) -> Staged:
        formats, fraction = self.formats, self.formats.symbol_fraction
        if not self.tables.has_newton:
            return p.input("zero", [Const(0, signed(1))] * self.config.lanes, fraction=fraction)

        def symbol(x: Fixed) -> Fixed:
            one = Fixed(Const(1 << fraction), fraction).centred()
            return (one - x.twice()).floor(fraction).narrowed(self.words.symbol_bits)

        return p.stage("from_x", symbol, p.input("x", self.x, self.timing.head, formats.x_fraction))

    def _soft_decision(self, control: Control) -> Staged:
        p, timing, fraction = control.p, self.timing, self.formats.symbol_fraction
        time = timing.resume + timing.posterior_latency
        posterior = p.input("posterior", self.posterior, time, self.formats.message_fraction)
        scales = [round_.posterior_scale for round_ in self.tables.per_round]

        def clipped(product: Fixed) -> Fixed:
            whole: Value = product.floor(0).units
            inside, one = whole.all() | ~whole.any(), 1 << fraction
            units = Mux(inside, product.floor(fraction).units, Mux(whole[-1], -one, one))
            return Fixed(units, fraction).narrowed(self.words.symbol_bits)

        scaled = round_gain(p, "scaled", posterior, p.at(control.field("round"), time - 1), scales)
        return p.wire("target", clipped, scaled)

    def _damped(self, control: Control, target: Staged, last: Staged) -> Staged:
        p, dampings = control.p, self.tables.gains("damping")
        gap = p.stage("gap", lambda new, old: new - old, target, last)

        def moved(old: Fixed, change: Fixed) -> Fixed:
            return (old.centred() + change).floor(old.fraction).narrowed(self.words.symbol_bits)

        damping = p.stage("damping", partial(gain_of_round, self, name="damping"), control.tag)
        change = weighted_sum(
            p, "change", gain_terms(p, "change", gap, damping, dampings), GAIN_FRACTION
        )
        return p.wire("moved", moved, last, change)
