"""The front filter."""

import operator
from abc import abstractmethod
from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.channel_operators import Loadable
from ipdec.model.plan.input_timing import FrontTiming
from ipdec.model.plan.matrix_operators import ComplexStream
from ipdec.model.plan.tap_set import INPUT_GAIN_BITS, INPUT_GAIN_FRACTION
from ipdec.model.plan.timing import Timing

from ..lib.arithmetic import floor, gain_terms, multiply, weighted_sum
from ..lib.block import Block
from ..lib.fixed_point import Fixed
from ..lib.pipeline import Pipeline, Staged, exactly, next_in_cycle
from ..registers.tap_layouts import front_port
from .stage import frame_stream, packet_stream

Flags = dict[str, Staged]
"""Of a step. It is `giving` z, or not, and may be a frame's `first` or `last` to do so."""


class FrontFilter(Block):
    """z = gain·F·(r - offset), once, on the stream as it arrives.

    Silence follows a packet that has no `more`. A packet with `skip` gives no z.

    It takes `FrontTiming.lanes` samples a step. A frame's last `delay` steps of z come while the
    next packet, or the silence, goes in.
    """

    def __init__(self, timing: Timing) -> None:
        super().__init__(timing)
        assert isinstance(timing.input, FrontTiming)
        self._pace = timing.input

    def ports(self) -> dict[str, Any]:
        return {"i": In(packet_stream(self.timing)), "o": Out(frame_stream(self.timing))}

    @abstractmethod
    def _filter(self, p: Pipeline, seen: Staged, flags: Flags) -> Staged:
        """One step's z, unrounded, from its `seen` samples."""

    def elaborate(self, platform: Any) -> Module:
        p, pace, offsets = Pipeline(Module()), self._pace, self._pace.offsets
        window, flags = self._slide(p)
        size = pace.lanes + len(offsets) - 1

        def view(newest_offset: int) -> Staged:
            """From the first sample that the step's first z reads, to its last z's last."""
            start = len(window) - pace.lanes - newest_offset + offsets.start
            return p.input("window", window[start:][:size])

        # A frame's short last step leaves the later samples `spare` places out of line.
        seen = view(pace.delay * pace.lanes)
        if pace.spare:
            seen = p.wire(
                "seen", Mux, flags["shifted"], view(pace.delay * pace.lanes - pace.spare), seen
            )
        z, channel = self._filter(p, seen, flags), self.plan.channel
        fraction, bits = channel.sample_fraction, channel.sample_bits
        rounded = p.stage("rounded", lambda v: (v.floor(fraction + 1).units + 1) >> 1, z)
        z = p.stage("z", lambda v: Fixed(v, 0).saturated(bits).units, rounded)
        self._gather(p, exactly(z, pace.latency), flags["giving"], flags["last"])
        return p.m

    def _slide(self, p: Pipeline) -> tuple[list[Signal], Flags]:
        """The latest samples, oldest first, each under a bit that tells it from silence.

        Also gives flags of the step that has just moved them.
        """
        m, pace, i, bits = p.m, self._pace, self.i, self.formats.sample_bits
        width, steps, delay = pace.lanes, pace.steps, pace.delay
        held, present, skip, more = (
            Signal.like(getattr(i, name), name=f"held_{name}", reset_less=True)
            for name in ("samples", "present", "skip", "more")
        )
        left = Signal(range(pace.steps_a_beat + 1))
        step = Signal(range(steps))
        owed = Signal()  # The last frame still has z to come.
        draining = Signal()  # Silence goes in for it.
        joined = Signal()  # The window's samples are on one line with the next.
        early = Signal(init=1)  # step < delay
        ending = Signal()  # step == steps - 1
        stepping, turning = draining | left.any(), step == delay - 1
        taking = p.let("taking", left.any() & ~draining)

        m.d.comb += i.ready.eq((left == 0) | (left == 1) & ~draining)
        with m.If(taking):
            m.d.sync += [left.eq(left - 1), held.eq(held[width * bits :]), joined.eq(1)]
        with m.If(i.ready):
            m.d.sync += [
                held.eq(i.samples),
                present.eq(i.present),
                skip.eq(i.skip),
                more.eq(i.more),
            ]
        with m.If(i.valid & i.ready):
            last_steps = (steps - 1) % pace.steps_a_beat + 1
            m.d.sync += left.eq(Mux(i.last, last_steps, pace.steps_a_beat))
        with m.If(stepping):
            m.d.sync += [step.eq(next_in_cycle(step, steps)), ending.eq(step == steps - 2)]
            with m.If(turning):
                m.d.sync += [early.eq(0), owed.eq(0)]
            with m.If(ending):
                m.d.sync += [early.eq(1), owed.eq(~skip), draining.eq(~skip & ~more)]
                m.d.sync += joined.eq(more | ~skip)
            with m.If(turning & draining):
                m.d.sync += [step.eq(0), early.eq(1), ending.eq(0), draining.eq(0), joined.eq(0)]

        length = max((delay + 1) * width - pace.offsets.start, width)
        window = [Signal(bits + 1, name=f"window{at}", reset_less=True) for at in range(length)]
        older = [Cat(word[:bits], word[bits] & joined) for word in window]
        newer = [Cat(held.word_select(lane, bits), present & ~draining) for lane in range(width)]
        line = [*older, *newer]
        with m.If(stepping):
            for at, word in enumerate(window):
                whole, short = line[at + width], line[at + width - pace.spare]
                m.d.sync += word.eq(Mux(ending, short, whole) if pace.spare else whole)

        flags = {
            "giving": stepping & Mux(early, owed, ~skip),
            "first": taking & ~skip & (step == delay),
            "last": stepping & owed & turning,
            "shifted": early | ending,
        }
        return window, {name: p.at(p.flag(name, value, -1), 0) for name, value in flags.items()}

    def _samples(self, p: Pipeline, seen: Staged) -> Staged:
        """As numbers, with 0 for silence."""
        bits = self.formats.sample_bits
        r = p.stage("r", lambda word: Mux(word[bits], word[:bits], 0).as_signed(), seen)
        return replace(r, fraction=self.formats.sample_fraction)

    def _lanes_from(self, r: Staged, tap: int) -> Staged:
        return replace(r, values=r.values[tap:][: self._pace.lanes])

    def _gather(self, p: Pipeline, z: Staged, giving: Staged, last: Staged) -> None:
        """Steps into beats."""
        m, pace = p.m, self._pace
        valid, final = p.at(giving, z.time).only, p.at(last, z.time).only
        places = pace.steps_a_beat * pace.samples_a_bit
        place = Signal(range(max(2, places)))
        full = final | (place == places - 1)
        beat = Signal.like(self.o.samples, name="beat", reset_less=True)
        m.d.comb += [self.o.samples.eq(beat), self.o.whole.eq(self.o.valid & self.o.last)]
        m.d.sync += [self.o.valid.eq(valid & full), self.o.last.eq(final)]
        with m.If(valid):
            m.d.sync += place.eq(Mux(full, 0, place + 1))
        for lane in range(self.lanes):
            step, at = divmod(lane * pace.samples_a_bit, pace.lanes)
            with m.If(place == step):
                m.d.sync += beat[lane].eq(z.values[at])


class FixedFrontFilter(FrontFilter):
    """F is shifts and adds."""

    def _filter(self, p: Pipeline, seen: Staged, flags: Flags) -> Staged:
        r = self._samples(p, seen)
        terms = [(self._lanes_from(r, k), tap) for k, tap in enumerate(self.plan.taps.front)]
        return weighted_sum(p, "filtered", terms, self.plan.front_words.front_fraction)


class ComplexFrontFilter(FrontFilter):
    """z = Σ Re(h)·r + Im(h)·(-j·r), for samples that are real and imaginary parts in turn."""

    def _filter(self, p: Pipeline, seen: Staged, flags: Flags) -> Staged:
        channel, r = self.plan.channel, self._samples(p, seen)
        assert isinstance(channel, ComplexStream)
        odd = p.at(self._is_odd(p, flags), r.time).only
        before, own, after = (r.values[at:][: len(r.values) - 2] for at in range(3))
        turned = [
            Mux(odd ^ place % 2, -real, imaginary)
            for place, (real, imaginary) in enumerate(zip(before, after, strict=True))
        ]
        parts = [
            p.at(p.input(name, values, r.time, r.fraction), r.time + 1)
            for name, values in (("straight", own), ("turned", turned))
        ]
        terms = [
            (self._lanes_from(parts[k % 2], k - k % 2), tap)
            for k, tap in enumerate(channel.front_taps)
        ]
        return weighted_sum(p, "filtered", terms, channel.front.fraction)

    def _is_odd(self, p: Pipeline, flags: Flags) -> Staged:
        """Whether the step's first z is an imaginary part. On odd lanes, every second one is."""
        if self._pace.lanes % 2 == 0:
            return p.input("odd", [0])
        odd = Signal()
        with p.m.If(flags["giving"].only):
            p.m.d.sync += odd.eq(~odd & ~flags["last"].only)
        return p.input("odd", [odd])


class LoadableFrontFilter(FrontFilter):
    """F is hard multipliers. The port `front` is read once a frame, as its first z is made."""

    def ports(self) -> dict[str, Any]:
        return super().ports() | {"front": front_port(self.plan)}

    def _filter(self, p: Pipeline, seen: Staged, flags: Flags) -> Staged:
        channel, bits, first = self.plan.channel, self.formats.sample_bits, flags["first"]
        assert isinstance(channel, Loadable)
        taps = Signal(self.front.shape(), name="frame_taps", reset_less=True)
        with p.m.If(first.only):
            p.m.d.sync += taps.eq(self.front)

        def centred(word: Value, offset: Value) -> Value:
            return Mux(word[bits], word[:bits].as_signed() - offset, 0)

        r = p.stage("r", centred, p.at(seen, 1), p.input("offset", taps.offset, 1))
        products = [
            p.stage(f"product{k}", operator.mul, self._lanes_from(r, k), p.input(f"f{k}", [tap], 1))
            for k, tap in enumerate(taps.front)
        ]
        # Hard multipliers lie far from the logic, so the way back gets a clock.
        total = p.tree("filtered", operator.add, [p.at(each, each.time + 1) for each in products])
        total = replace(total, fraction=self.formats.sample_fraction + channel.words.front_fraction)
        kept = p.stage(
            "kept", lambda v: v.saturated(channel.sum_bits), floor(p, total, channel.sum_fraction)
        )
        gain = p.input("gain", taps.gain, 1)
        if channel.has_hard_gain(self._pace.lanes):
            gain = replace(gain, fraction=INPUT_GAIN_FRACTION)
            gained = multiply(p, "gained", kept, gain, channel.words.z_fraction + 1)
            return p.at(gained, 1 + channel.front_latency)
        terms = gain_terms(p, "gained", kept, gain, range(1 << INPUT_GAIN_BITS))
        registered = [(p.at(term, term.time + 1), weight) for term, weight in terms]
        return weighted_sum(p, "gained", registered, INPUT_GAIN_FRACTION)
