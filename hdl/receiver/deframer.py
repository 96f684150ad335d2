"""From the bodies of good frames to packets, with every loss flagged and counted."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ipdec.model.link.line_format import HEADER_BYTES, LENGTH_BITS, NUMBER_BITS, SCRAMBLER_LAGS

from .line_stage import Stage, byte_stream

BYTE_STATUS = data.StructLayout({"damaged": 1, "after_loss": 1})
_HEADER = data.StructLayout(
    {"number": NUMBER_BITS, "one": 1, "length": LENGTH_BITS, "first": 1, "last": 1}
)


class Descrambler(Stage):
    """A body's first two bytes are the scrambler's state, and pass as they are."""

    def ports(self) -> dict[str, Any]:
        return {"i": In(byte_stream()), "o": Out(byte_stream())}

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        state = Signal(max(SCRAMBLER_LAGS))
        seeded = Signal(2)  # A bit for each byte of the state.
        bits: list[Value] = list(state)
        for _ in range(8):
            bits.append(reduce(xor, (bits[-lag] for lag in SCRAMBLER_LAGS)))
        sequence = Signal(8)
        m.d.comb += [sequence.eq(Cat(bits[-8:])), i.ready.eq(~o.valid | o.ready)]
        with m.If(i.ready):
            m.d.sync += o.valid.eq(i.valid)
        with m.If(i.valid & i.ready):
            m.d.sync += [
                seeded.eq(Mux(i.last, 0, Cat(1, seeded[0]))),
                state.eq(Cat(state[8:], Mux(seeded[1], sequence, i.value | seeded[0] << 7))),
                o.value.eq(i.value ^ Mux(seeded[1], sequence, 0)),
                o.last.eq(i.last),
            ]
        return m


class Deframer(Stage):
    """As the model's. `lost` is the size of a gap in the numbers for one clock, and else 0."""

    def ports(self) -> dict[str, Any]:
        out = byte_stream(status=BYTE_STATUS)
        return {"i": In(byte_stream()), "o": Out(out), "lost": Out(NUMBER_BITS)}

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        header = Signal(_HEADER)
        place = Signal(range(HEADER_BYTES))
        expected = Signal(NUMBER_BITS)
        gap = Signal(NUMBER_BITS)
        left = Signal(range(self.plan.line.capacity + 1))
        fits = Signal()
        is_open = Signal()
        after_loss = Signal()
        final = Signal()
        free = ~o.valid | o.ready
        m.d.sync += self.lost.eq(0)
        with m.If(o.ready):
            m.d.sync += o.valid.eq(0)

        with m.FSM():
            with m.State("header"):
                m.d.comb += i.ready.eq(1)
                with m.If(i.valid):
                    m.d.sync += [
                        header.eq(Cat(header.as_value()[8:], i.value)),
                        place.eq(place + 1),
                    ]
                    with m.If(place == HEADER_BYTES - 1):
                        m.next = "compare"
            with m.State("compare"):
                m.d.sync += [
                    gap.eq(header.number - expected),
                    fits.eq(header.length <= self.plan.line.capacity),
                    left.eq(header.length),
                    final.eq(header.length == 1),
                ]
                m.next = "account"
            with m.State("account"), m.If(free):
                with m.If(fits):
                    m.d.sync += [self.lost.eq(gap), expected.eq(header.number + left.any())]
                with m.If(fits & gap.any()):
                    m.d.sync += [o.valid.eq(is_open), o.value.eq(0), o.last.eq(1), o.status.eq(-1)]
                    m.d.sync += [is_open.eq(0), after_loss.eq(1)]
                m.next = "rest"
                with m.If(fits & left.any()):
                    m.next = "payload"
            with m.State("payload"):
                m.d.comb += i.ready.eq(free)
                with m.If(i.valid & free):
                    m.d.sync += [
                        o.valid.eq(1),
                        o.value.eq(i.value),
                        o.last.eq(final & header.last),
                        o.status.damaged.eq(Mux(is_open, o.status.damaged, ~header.first)),
                        o.status.after_loss.eq(after_loss),
                        is_open.eq(~(final & header.last)),
                        after_loss.eq(0),
                        left.eq(left - 1),
                        final.eq(left == 2),
                    ]
                    with m.If(i.last):
                        m.next = "header"
                    with m.Elif(final):
                        m.next = "rest"
            with m.State("rest"):
                m.d.comb += i.ready.eq(1)
                with m.If(i.valid & i.last):
                    m.next = "header"
        return m
