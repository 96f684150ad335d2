"""Cuts packets of bytes into the payloads of frames, and holds two of them."""

import operator
from functools import reduce
from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.integers import tree_depth
from ipdec.model.link.line_format import LENGTH_BITS
from ipdec.model.link.transmitter_plan import TransmitterPlan

from ..lib.pipeline import Pipeline

FIELDS = data.StructLayout({"length": LENGTH_BITS, "first": 1, "last": 1})
"""The second half of a frame's header."""


def byte_ports(plan: TransmitterPlan) -> dict[str, Any]:
    return {
        "s_axis_tvalid": In(1),
        "s_axis_tready": Out(1),
        "s_axis_tdata": In(plan.word),
        "s_axis_tkeep": In(plan.word_bytes),
        "s_axis_tlast": In(1),
    }


def payload_port(plan: TransmitterPlan) -> wiring.Signature:
    """The oldest payload. `word` comes a clock after its `address`, and `done` drops it."""
    return wiring.Signature(
        {
            "waiting": Out(1),
            "fields": Out(FIELDS),
            "address": In(range(max(2, plan.payload_words))),
            "word": Out(plan.word),
            "done": In(1),
        }
    )


class PayloadBuffer(wiring.Component):
    """A word is stored only once the byte after it has come, or TLAST.

    So a TLAST with no bytes of its own still finds a frame to mark as the packet's last.
    """

    def __init__(self, plan: TransmitterPlan) -> None:
        self.plan = plan
        super().__init__({**byte_ports(plan), "payload": Out(payload_port(plan))})

    def elaborate(self, platform: Any) -> Module:
        p, plan, payload = Pipeline(Module()), self.plan, self.payload
        m, size = p.m, plan.word_bytes
        tail = plan.format.capacity - (plan.payload_words - 1) * size

        beat = Signal(plan.word, reset_less=True)
        beat_bytes, beat_ends, has_beat = Signal(range(size + 1)), Signal(), Signal()
        packed, count = self._kept_bytes(p)
        m.d.comb += self.s_axis_tready.eq(~has_beat)
        with m.If(self.s_axis_tvalid & self.s_axis_tready):
            m.d.sync += [beat.eq(packed), beat_bytes.eq(count), beat_ends.eq(self.s_axis_tlast)]
            m.d.sync += has_beat.eq(1)

        held, held_bytes, ending = Signal(2 * plan.word), Signal(range(2 * size + 1)), Signal()
        index, page, read_page = Signal.like(payload.address), Signal(), Signal()
        full, begun = Signal(2), Signal()
        fields = Array(Signal(FIELDS.size, name=f"fields{page}") for page in range(2))
        at_tail = p.let("at_tail", index == plan.payload_words - 1)
        has_more = p.let("has_more", held_bytes > Mux(at_tail, tail, size))
        storing = Signal()
        with m.If(ending & (held_bytes == 0)):
            m.d.sync += ending.eq(0)
        with m.Elif(~has_more & ~ending):
            with m.If(has_beat):
                m.d.sync += [
                    held.eq(held | beat << held_bytes[: size.bit_length()].shift_left(3)),
                    held_bytes.eq(held_bytes + beat_bytes),
                    ending.eq(beat_ends),
                    has_beat.eq(0),
                ]
        with m.Elif(~full.bit_select(page, 1)):
            stored = Mux(has_more, Mux(at_tail, tail, size), held_bytes)
            m.d.comb += storing.eq(1)
            m.d.sync += [
                held.eq(Mux(at_tail, held[8 * tail :], held[plan.word :])),
                held_bytes.eq(held_bytes - stored),
                index.eq(index + 1),
            ]
            with m.If(at_tail | ~has_more):
                closed = Signal(FIELDS)
                m.d.comb += [
                    closed.length.eq(index.shift_left(tree_depth(size)) + stored),
                    closed.first.eq(~begun),
                    closed.last.eq(~has_more),
                ]
                m.d.sync += [fields[page].eq(closed), full.bit_select(page, 1).eq(1)]
                m.d.sync += [page.eq(~page), index.eq(0), begun.eq(has_more)]

        ram = p.ram("payload", plan.word, 2 << len(index))
        ram.write("payload", Cat(index, page), held[: plan.word], storing)
        m.d.comb += [
            payload.waiting.eq(full.bit_select(read_page, 1)),
            payload.fields.eq(fields[read_page]),
            payload.word.eq(ram.read("payload", Cat(payload.address, read_page))),
        ]
        with m.If(payload.done):
            m.d.sync += [full.bit_select(read_page, 1).eq(0), read_page.eq(~read_page)]
        return m

    def _kept_bytes(self, p: Pipeline) -> tuple[Value, Value]:
        """The bytes that TKEEP marks, moved down over the null ones, and their number."""
        keep, lanes = self.s_axis_tkeep, range(self.plan.word_bytes)
        before = [p.let("kept", _ones(keep[:lane])) for lane in range(len(keep) + 1)]

        def byte(place: int) -> Value:
            candidates = (
                Mux(keep[lane] & (before[lane] == place), self.s_axis_tdata.word_select(lane, 8), 0)
                for lane in lanes[place:]
            )
            return reduce(operator.or_, candidates)

        return Cat(map(byte, lanes)), before[-1]


def _ones(bits: Value) -> Value:
    if len(bits) < 2:
        return bits.any()
    return _ones(bits[: len(bits) // 2]) + _ones(bits[len(bits) // 2 :])
