"""Gaussian noise from random bits, by the table of `ipdec.model.tester.quantiles`."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.constant_gains import MULTIPLY_LATENCY
from ipdec.model.tester.plan import SIGMA_BITS, SIGMA_FRACTION
from ipdec.model.tester.quantiles import (
    FRACTION,
    OCTAVE_BITS,
    POSITION_BITS,
    SEGMENT_BITS,
    quantiles,
)

from ..lib.arithmetic import multiply
from ..lib.pipeline import Pipeline, Staged, exactly, shape_of

RANDOM = data.StructLayout(
    {"negative": 1, "position": POSITION_BITS, "segment": SEGMENT_BITS, "octave": OCTAVE_BITS}
)
_MAGNITUDE_BITS = 3 + FRACTION
_CHUNK_BITS = 8


class GaussianNoise(wiring.Component):
    """σ·X for each lane's `random` bits, rounded down to `fraction` bits after the point."""

    LATENCY = 2 + 2 + MULTIPLY_LATENCY + 1 + MULTIPLY_LATENCY + 1
    """The octave, the table, the rise, the magnitude, σ and the sign."""

    def __init__(self, lanes: int, fraction: int) -> None:
        self._fraction = fraction
        whole_bits = _MAGNITUDE_BITS - FRACTION + SIGMA_BITS - SIGMA_FRACTION
        noise = data.ArrayLayout(signed(1 + whole_bits + fraction), lanes)
        inputs = {"random": In(data.ArrayLayout(RANDOM, lanes)), "sigma": In(SIGMA_BITS)}
        super().__init__({**inputs, "noise": Out(noise)})

    def elaborate(self, platform: Any) -> Module:
        p = Pipeline(Module())

        def field(name: str, fraction: int | None = None) -> Staged:
            return p.input(name, (lane[name] for lane in self.random), 0, fraction)

        row = p.wire("row", Cat, field("segment"), _trailing_zeros(p, field("octave")))
        starts, rises = quantiles()
        low = shape_of(starts).width
        table = [start | rise << low for start, rise in zip(starts, rises, strict=True)]
        line = p.big_lookup("quantiles", table, row)
        start = p.input("start", (word[:low] for word in line.values), line.time)
        rise = p.input("rise", (word[low:] for word in line.values), line.time, FRACTION)

        risen = p.units(multiply(p, "risen", rise, field("position", POSITION_BITS), FRACTION))
        unit = p.stage("magnitude", lambda a, b: (a + b)[:_MAGNITUDE_BITS], start, risen)
        unit = p.input("magnitude", unit.values, unit.time, FRACTION)
        sigma = p.input("sigma", [self.sigma], unit.time, SIGMA_FRACTION)
        size = p.units(multiply(p, "size", unit, sigma, self._fraction))

        def with_sign(size: Value, negative: Value) -> Value:
            """The complement is the negative number rounded down, as the size was."""
            return Cat(size ^ negative.replicate(len(size)), negative).as_signed()

        noise = p.stage("noise", with_sign, size, field("negative"))
        p.output(self.noise, exactly(noise, self.LATENCY), self.LATENCY)
        return p.m


def _trailing_zeros(p: Pipeline, word: Staged) -> Staged:
    """Two clocks later: first within each byte, then across them."""

    def in_chunk(bits: Value) -> Value:
        """The count, and above it whether there is a 1."""
        count: Value = Const(len(bits) - 1, range(_CHUNK_BITS))
        for place in reversed(range(len(bits) - 1)):
            count = Mux(bits[place], Const(place, range(_CHUNK_BITS)), count)
        return Cat(count, bits.any())

    def within(bits: Value) -> Value:
        ended = Cat(bits, Const(1))
        return Cat(in_chunk(ended[at:][:_CHUNK_BITS]) for at in range(0, len(ended), _CHUNK_BITS))

    def across(counts: Value) -> Value:
        width = _CHUNK_BITS.bit_length()
        chunks = [counts.word_select(at, width) for at in range(len(counts) // width)]
        zeros = [Cat(chunk[:-1], Const(at, range(len(chunks)))) for at, chunk in enumerate(chunks)]
        total = zeros[-1]
        for chunk, count in zip(chunks[-2::-1], zeros[-2::-1], strict=True):
            total = Mux(chunk[-1], count, total)
        return total

    return p.stage("zeros", across, p.stage("chunk_zeros", within, word))
