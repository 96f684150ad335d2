"""Makes each frame's message: the sync word, and the scrambled header and payload."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import In, Out

from ipdec.model.codes import gf2
from ipdec.model.integers import ceil_div
from ipdec.model.link.line_format import EMPTY_EVERY, HEADER_BYTES, NUMBER_BITS, SCRAMBLER_LAGS
from ipdec.model.link.transmitter_plan import TransmitterPlan

from ..lib.gearbox import Gearbox
from ..lib.pipeline import next_in_cycle
from .payload_buffer import FIELDS, payload_port

_STATE_BITS = max(SCRAMBLER_LAGS)
_MOST_FRAMES_IN_GEARBOX = 4


def _sequence(state: Value, count: int) -> Value:
    """`count` bits of the scrambler's sequence, of which `state` is the first few."""
    masks = [1 << place for place in range(_STATE_BITS)]
    while len(masks) < count:
        masks += gf2.sums([[-lag for lag in SCRAMBLER_LAGS]], masks)
    return Cat((state & mask).xor() for mask in masks)


class LineFramer(wiring.Component):
    """It never waits for bytes: with no whole payload to hand, it makes an idle or empty frame."""

    def __init__(self, plan: TransmitterPlan) -> None:
        self.plan = plan
        message = stream.Signature(plan.word)
        super().__init__({"payload": In(payload_port(plan)), "o": Out(message), "o_last": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, plan, payload = Module(), self.plan, self.payload
        m.submodules.gearbox = gearbox = Gearbox(plan.message)
        m.submodules.idles = idles = SyncFIFO(width=1, depth=_MOST_FRAMES_IN_GEARBOX)
        words, header_bits = plan.message.source.beats, 8 * HEADER_BYTES
        sending, has_bytes, index = Signal(), Signal(), Signal(range(words))
        number, place = Signal(NUMBER_BITS), Signal(range(EMPTY_EVERY))
        state, fields = Signal(_STATE_BITS), Signal(FIELDS)
        sequence = Signal(plan.word + _STATE_BITS)
        bytes_left = Signal(range(plan.format.capacity + 1))
        stepping, is_header = gearbox.i.valid & gearbox.i.ready, index == 0

        with m.If(~sending & idles.w_rdy):
            idle = ~payload.waiting & (place != EMPTY_EVERY - 1)
            m.d.comb += [idles.w_en.eq(1), idles.w_data.eq(idle)]
            m.d.sync += [
                sending.eq(1),
                has_bytes.eq(payload.waiting),
                fields.eq(Mux(payload.waiting, payload.fields, 0)),
                state.eq(Cat(Mux(idle, 0, number), 1)),
                number.eq(number + payload.waiting),
                place.eq(next_in_cycle(place, EMPTY_EVERY)),
            ]
        with m.If(stepping):
            fewer = Mux(bytes_left > plan.word_bytes, bytes_left - plan.word_bytes, 0)
            m.d.sync += [
                index.eq(next_in_cycle(index, words)),
                state.eq(Mux(is_header, sequence[header_bits:], sequence[plan.word :])),
                bytes_left.eq(Mux(is_header, fields.length, fewer)),
            ]
            with m.If(index == words - 1):
                m.d.sync += sending.eq(0)
                m.d.comb += payload.done.eq(has_bytes)

        header = Cat(Const(0, header_bits - FIELDS.size), fields)
        body = Cat(
            Mux(bytes_left > lane, payload.word.word_select(lane, 8), 0)
            for lane in range(plan.word_bytes)
        )
        m.d.comb += [
            sequence.eq(_sequence(state, len(sequence))),
            payload.address.eq(Mux(stepping, index, index - 1)),
            gearbox.i.valid.eq(sending),
            gearbox.i.payload.eq(Mux(is_header, header, body) ^ sequence),
            self.o.valid.eq(gearbox.o.valid),
            gearbox.o.ready.eq(self.o.ready),
            self.o.payload.eq(gearbox.o.payload | self._sync_word(m, idles.r_data)),
            self.o_last.eq(gearbox.o_last),
            idles.r_en.eq(self.o.valid & self.o.ready & self.o_last),
        ]
        return m

    def _sync_word(self, m: Module, idle: Value) -> Value:
        """What this beat has of it."""
        plan, beats = self.plan, self.plan.encoder.beats_in
        beat, part = Signal(range(max(2, beats))), Signal(plan.word)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += beat.eq(next_in_cycle(beat, beats))
        start, end = 8 * plan.format.sync_bytes.start, 8 * plan.format.sync_bytes.stop
        in_data, in_idle = (
            gf2.as_words(field, len(field))[0] << start
            for field in map(plan.format.sync_field, (False, True))
        )
        with m.Switch(beat):
            for index in range(start // plan.word, ceil_div(end, plan.word)):
                with m.Case(index):
                    low, ones = index * plan.word, (1 << plan.word) - 1
                    m.d.comb += part.eq(Mux(idle, in_idle >> low & ones, in_data >> low & ones))
        return part
