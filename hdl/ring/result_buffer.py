"""The output stream. Frames end in any order and leave in the order they came."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.timing import Timing

from ..lib.beats import Control
from ..lib.block import Block
from ..lib.pipeline import Pipeline, next_in_cycle
from .interface import ID_BITS, STATUS, decision_field_bits, output_ports, soft_field_bits

OUTCOME = data.StructLayout({"id": ID_BITS, "status": STATUS})


def page_port(timing: Timing) -> wiring.Signature:
    """The controller reserves pages in turn, and finishes each when its frame ends."""
    return wiring.Signature(
        {
            "available": In(1),
            "reserve": Out(1),
            "finish": Out(1),
            "page": Out(range(timing.result_pages)),
            "outcome": Out(OUTCOME),
        }
    )


class ResultBuffer(Block):
    """Every sweep overwrites its frame's page, so a finished page holds the last decisions."""

    def ports(self) -> dict[str, Any]:
        return {
            "i": In(self.beats.stream(posterior=self.beats.posterior)),
            "pages": In(page_port(self.timing)),
            **output_ports(self.config),
        }

    def elaborate(self, platform: Any) -> Module:
        p, timing, config = Pipeline(Module()), self.timing, self.config
        m, pages = p.m, timing.result_pages
        kept_bits = self.words.posterior_bits if config.soft_output else 1
        beat = Signal(range(max(2, timing.beats)))
        oldest = Signal(range(pages))
        words = p.ram("words", config.lanes * kept_bits, pages << len(beat))
        outcomes = p.ram("outcomes", OUTCOME.size, pages)

        control = Control.of(p, self.beats, self.i)
        kept = p.input("kept", (posterior[-kept_bits:] for posterior in self.i.posterior))
        live = p.wire("live", lambda flag, value: Mux(flag, value, 0), control.live(0), kept)
        address = Cat(p.beat_index(control.valid, timing.beats).only, self.i.tag.page)
        p.write(words, "word", address, Cat(live.values), self.i.valid)
        p.write(outcomes, "outcome", self.pages.page, self.pages.outcome, self.pages.finish)

        # Two stages, RAM and register, that move together whenever the output can.
        finished = Signal(pages)
        unloading = Signal()
        reserved = Signal(range(pages + 1))
        read_valid = Signal()
        read_last = Signal()
        advance = ~self.m_axis_tvalid | self.m_axis_tready
        final = unloading & (beat == timing.beats - 1)
        release = final & advance
        word = p.read(words, "word", Cat(beat, oldest), advance)
        outcome = OUTCOME(p.read(outcomes, "outcome", oldest, advance))
        m.d.comb += self.pages.available.eq(reserved != pages)
        m.d.sync += [
            unloading.eq(finished.bit_select(oldest, 1) & ~release),
            reserved.eq(reserved + self.pages.reserve - release),
        ]
        with m.If(self.pages.finish):
            m.d.sync += finished.bit_select(self.pages.page, 1).eq(1)
        with m.If(release):
            m.d.sync += [finished.bit_select(oldest, 1).eq(0), oldest.eq(oldest + 1)]
        with m.If(advance):
            m.d.sync += [
                read_valid.eq(unloading),
                read_last.eq(final),
                self.m_axis_tvalid.eq(read_valid),
            ]
            with m.If(unloading):
                m.d.sync += beat.eq(next_in_cycle(beat, timing.beats))
            with m.If(read_valid):
                m.d.sync += [
                    self.m_axis_tdata.eq(self._packed(word, kept_bits)),
                    self.m_axis_tlast.eq(read_last),
                    self.m_axis_tid.eq(outcome.id),
                    self.m_axis_tuser.eq(outcome.status),
                ]
        return m

    def _packed(self, word: Value, kept_bits: int) -> Value:
        config = self.config
        lanes = [word.word_select(lane, kept_bits) for lane in range(config.lanes)]
        padding = [0] * (decision_field_bits(config) - config.lanes)
        extension = soft_field_bits(config) - kept_bits
        soft = [Cat(lane, lane[-1].replicate(extension)) for lane in lanes if config.soft_output]
        return Cat(*(lane[-1] for lane in lanes), *padding, *soft)
