"""The symbols that the gradient unit filters."""

from typing import Any

from amaranth import Module, Mux, Value
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.passes import Operation
from ipdec.model.plan.tables import GAIN_FRACTION

from ..lib.arithmetic import half_unit, narrow, round_gain, truncate
from ..lib.beats import Control
from ..lib.block import Block
from ..lib.pipeline import Pipeline, Staged


class SoftSymbols(Block):
    """s = 1 - 2x or, between feedback sweeps, s += damping·(clip(scale·posterior, -1, 1) - s).

    `beliefs` comes `Timing.posterior_latency` clocks after `i`, and `o` `Timing.symbol_latency`.
    """

    def ports(self) -> dict[str, Any]:
        beats = self.beats
        ports = {"i": In(beats.stream(x=beats.x)), "o": Out(beats.stream(symbols=beats.symbol))}
        if self.tables.has_feedback:
            ports["beliefs"] = In(beats.stream(posterior=beats.posterior))
        return ports

    def elaborate(self, platform: Any) -> Module:
        p, formats = Pipeline(Module()), self.formats
        control = Control.of(p, self.beats, self.i)
        dropped = formats.x_fraction - 1 - formats.symbol_fraction

        def from_x(x: Value) -> Value:
            exact = (1 << formats.x_fraction - 1) + half_unit(dropped) - x
            return narrow(truncate(exact, dropped), self.words.symbol_bits)

        symbols = p.stage("from_x", from_x, p.input("x", self.i.x))
        if self.tables.has_feedback:
            target = self._soft_decision(control)
            if self.tables.is_damped:
                last = p.carried("last", self.beats.symbol, self.config.lanes, target.time)
                target = self._damped(control, target, last)
            symbols = p.stage("symbols", Mux, control.doing(Operation.SWEEP), target, symbols)
            if self.tables.is_damped:
                p.carry(symbols, last, self.timing.period)
        control.drive(self.o, self.timing.symbol_latency, symbols=symbols)
        return p.m

    def _soft_decision(self, control: Control) -> Staged:
        p, fraction = control.p, self.formats.symbol_fraction
        posterior = p.input("posterior", self.beliefs.posterior, self.timing.posterior_latency)
        scales = [round_.posterior_scale for round_ in self.tables.per_round]
        excess = self.formats.message_fraction + GAIN_FRACTION - fraction

        def clipped(product: Value) -> Value:
            value, one = truncate(product, excess), 1 << fraction
            whole = truncate(value, fraction)
            inside = whole.all() | ~whole.any()
            return narrow(Mux(inside, value, Mux(value[-1], -one, one)), self.words.symbol_bits)

        return p.stage(
            "target", clipped, round_gain(p, "scaled", posterior, control.field("round"), scales)
        )

    def _damped(self, control: Control, target: Staged, last: Staged) -> Staged:
        p, dampings = control.p, [round_.damping for round_ in self.tables.per_round]
        gap = p.stage("gap", lambda new, old: new - old, target, last)

        def moved(old: Value, change: Value) -> Value:
            exact = (old.shift_left(GAIN_FRACTION) | half_unit(GAIN_FRACTION)) + change
            return narrow(truncate(exact, GAIN_FRACTION), self.words.symbol_bits)

        return p.stage(
            "moved", moved, last, round_gain(p, "change", gap, control.field("round"), dampings)
        )
