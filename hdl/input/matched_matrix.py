"""The front filter of a matrix channel."""

import operator
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.band import TABLE_LATENCY
from ipdec.model.plan.input_timing import MatrixTiming
from ipdec.model.plan.loadable_gains import LoadableGram
from ipdec.model.plan.matrix_operators import Gram
from ipdec.model.plan.timing import Timing

from ..channel.band import band_sums
from ..lib.arithmetic import select
from ..lib.block import Block
from ..lib.fixed_point import Fixed
from ..lib.pipeline import Pipeline, Staged, exactly, next_in_cycle
from ..registers.tap_layouts import front_port
from .stage import frame_stream, packet_stream

Window = Callable[[int], list[Signal]]
"""Builds so many of the latest samples, oldest first. They are there at `TABLE_LATENCY`."""


class MatchedMatrix(Block):
    """F·(r - offsets), once, as the samples arrive. F is Cᵀ/2, so each bit gets one value.

    Each step moves a beat into a window of samples, and some steps give a beat. The input waits
    while a frame's last steps push its last samples into place, and during a step's later turns.
    """

    def __init__(self, timing: Timing) -> None:
        super().__init__(timing)
        assert isinstance(timing.input, MatrixTiming)
        self._pace = timing.input

    def ports(self) -> dict[str, Any]:
        return {"i": In(packet_stream(self.timing)), "o": Out(frame_stream(self.timing))}

    @abstractmethod
    def _filter(self, p: Pipeline, latest: Window, step: Staged, turn: Staged) -> Staged:
        """The turn's part of the step's beat, unrounded."""

    def elaborate(self, platform: Any) -> Module:
        p, i, o, pace = Pipeline(Module()), self.i, self.o, self._pace
        m, channel = p.m, self.plan.channel

        step = Signal(range(max(2, pace.steps)))
        flushing = Signal()
        turn = Signal(range(max(2, pace.turns)))
        stepping = p.flag("stepping", p.let("stepping", (i.valid | flushing) & (turn == 0)))
        turning = p.let("turning", stepping.only | (turn != 0))
        closing = p.flag("closing", p.let("closing", turning & (turn == pace.turns - 1)))
        ending = p.flag("ending", p.let("ending", step == pace.steps - 1))
        m.d.comb += i.ready.eq(~flushing & (turn == 0))
        with m.If(turning):
            m.d.sync += turn.eq(next_in_cycle(turn, pace.turns))
        with m.If(closing.only):
            m.d.sync += step.eq(next_in_cycle(step, pace.steps))
        with m.If(stepping.only):
            m.d.sync += flushing.eq(~ending.only & (flushing | i.last))

        def latest(count: int) -> list[Signal]:
            arrived = p.register("arrived", Mux(i.present, i.samples, 0))
            window = [
                Signal(signed(self.formats.sample_bits), name=f"window{at}", reset_less=True)
                for at in range(max(count, self.lanes))
            ]
            with m.If(p.at(stepping, 1).only):
                m.d.sync += Cat(window).eq(Cat(window[self.lanes :], arrived))
            return window

        index = p.input("step", [step])
        total = self._filter(p, latest, index, p.input("turn", [turn]))
        fraction, bits = channel.sample_fraction, channel.sample_bits
        rounded = p.stage("rounded", lambda v: (v.floor(fraction + 1).units + 1) >> 1, total)
        y = p.stage("y", lambda v: Fixed(v, fraction).saturated(bits), rounded)
        parts = reversed(p.earlier_beats(y, pace.turns - 1))
        y = replace(y, values=tuple(value for part in parts for value in part.values))

        gives = p.timetable("giving", [pace.giving], index).only
        giving = p.flag("giving", p.at(closing, TABLE_LATENCY).only & gives, TABLE_LATENCY)
        p.output(o.samples, exactly(y, pace.latency), pace.latency)
        p.output([o.valid], giving, pace.latency)
        p.output([o.last], ending, pace.latency)
        m.d.comb += o.whole.eq(o.valid & o.last)
        return p.m


class FixedMatrix(MatchedMatrix):
    """F is shifts and adds."""

    def _filter(self, p: Pipeline, latest: Window, step: Staged, turn: Staged) -> Staged:
        assert isinstance(self.plan.channel, Gram)
        product, fraction = self.plan.channel.matched, self.formats.sample_fraction
        window = latest(-product.places[0])
        seen = p.input("r", (window[place] for place in product.places), TABLE_LATENCY, fraction)
        return band_sums(p, "matched", product, seen, lambda: step, bias_fraction=fraction)


class LoadableMatrix(MatchedMatrix):
    """F is hard multipliers. The port `front` changes just as a frame's first step is seen."""

    def ports(self) -> dict[str, Any]:
        return super().ports() | {"front": front_port(self.plan)}

    def _filter(self, p: Pipeline, latest: Window, step: Staged, turn: Staged) -> Staged:
        channel, lanes = self.plan.channel, range(self._pace.lanes)
        assert isinstance(channel, LoadableGram)
        samples, bits = channel.use_samples, channel.use_bits
        # Unless a use has a whole number of samples a bit, beats begin in several places.
        starts = sorted(set(channel.starts))
        window = latest(-starts[0])
        which = p.timetable("start", [[starts.index(start) for start in channel.starts]], step).only
        count, part = len(lanes) // bits * samples, p.at(turn, TABLE_LATENCY).only
        of_step = [
            select(which, [window[start + at] for start in starts])
            for at in range(count * self._pace.turns)
        ]
        r = [p.register(f"r{at}", select(part, of_step[at::count])) for at in range(count)]
        f = [p.register(f"f{at}", entry) for at, entry in enumerate(self.front.front)]

        def product(k: int) -> Staged:
            """Of sample k of each lane's use."""
            time, fractions = (
                TABLE_LATENCY + 1,
                (self.formats.sample_fraction, channel.front_fraction),
            )
            a = p.input("r", (r[lane // bits * samples + k] for lane in lanes), time, fractions[0])
            b = p.input("f", (f[lane % bits * samples + k] for lane in lanes), time, fractions[1])
            # Hard multipliers lie far from the logic, so the way back gets a clock.
            return p.at(p.stage(f"product{k}", operator.mul, a, b), time + 2)

        return p.tree("matched", operator.add, [product(k) for k in range(samples)])
