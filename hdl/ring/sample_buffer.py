"""The input stream, and each frame's samples while it is decoded."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.timing import INPUT_PAGES

from ..lib.beats import Control
from ..lib.block import Block
from ..lib.pipeline import Pipeline, next_in_cycle
from .interface import HEADER, input_ports, sample_field_bits

WAITING_FRAME = wiring.Signature({"valid": Out(1), "header": Out(HEADER), "take": In(1)})


class SampleBuffer(Block):
    """Holds whole frames until the controller takes them, since the ring cannot wait for a beat.

    A frame is always `Timing.input_beats` beats long. After an early TLAST the rest is filled with
    zeros; without TLAST the frame ends anyway. `o` gives each pass's samples at `Timing.head`.
    """

    def ports(self) -> dict[str, Any]:
        return {
            **input_ports(self.config),
            "frame": Out(WAITING_FRAME),
            "issue": In(self.beats.stream()),
            "o": Out(self.beats.stream(samples=self.beats.sample)),
        }

    def elaborate(self, platform: Any) -> Module:
        p, timing, lanes = Pipeline(Module()), self.timing, self.config.lanes
        m, bits, control = p.m, self.formats.sample_bits, Control.of(p, self.beats, self.issue)
        beat = Signal(range(max(2, timing.input_beats)))
        padding = Signal()
        write_page, read_page, next_page = (
            Signal(range(INPUT_PAGES), name=f"{name}_page") for name in ("write", "read", "next")
        )
        full = Signal(INPUT_PAGES)
        waiting = Signal(INPUT_PAGES)
        headers = Array(
            Signal(HEADER, name=f"header{i}", reset_less=True) for i in range(INPUT_PAGES)
        )
        ram = p.ram("pages", lanes * bits, INPUT_PAGES << len(beat))

        field = sample_field_bits(self.config)
        samples = Cat(self.s_axis_tdata.word_select(lane, field)[:bits] for lane in range(lanes))
        writing, final = (
            self.s_axis_tvalid & self.s_axis_tready | padding,
            beat == timing.input_beats - 1,
        )
        m.d.comb += self.s_axis_tready.eq(~full.bit_select(write_page, 1) & ~padding)
        p.write(ram, "page", Cat(beat, write_page), Mux(padding, 0, samples), writing)
        with m.If(writing):
            header = headers[write_page]
            m.d.sync += [
                beat.eq(next_in_cycle(beat, timing.input_beats)),
                padding.eq(~final & (padding | self.s_axis_tlast)),
            ]
            with m.If(beat == 0):
                m.d.sync += [
                    header.id.eq(self.s_axis_tid),
                    header.sweep_limit.eq(self.s_axis_tuser),
                ]
            with m.If(final):
                m.d.sync += [
                    header.early_tlast.eq(padding),
                    header.missing_tlast.eq(~padding & ~self.s_axis_tlast),
                    full.bit_select(write_page, 1).eq(1),
                    waiting.bit_select(write_page, 1).eq(1),
                    write_page.eq(write_page + 1),
                ]

        m.d.comb += [
            self.frame.valid.eq(waiting.bit_select(next_page, 1)),
            self.frame.header.eq(headers[next_page]),
        ]
        with m.If(self.frame.take):
            m.d.sync += [waiting.bit_select(next_page, 1).eq(0), next_page.eq(next_page + 1)]
        with m.If(self.issue.last & self.issue.tag.fresh):
            m.d.sync += [full.bit_select(read_page, 1).eq(0), read_page.eq(read_page + 1)]

        # Beats of punctured bits read anything, which the filters ignore.
        index = p.beat_index(control.valid, timing.beats).only[: len(beat)]
        word = p.read(ram, "page", Cat(index, read_page))
        stored = p.input("stored", (word.word_select(i, bits).as_signed() for i in range(lanes)), 1)
        circling = p.carried("circling", self.beats.sample, lanes, timing.head - 1)
        chosen = p.stage("samples", Mux, control.field("fresh"), stored, circling)
        control.carry(chosen, circling)
        control.drive(self.o, timing.head, samples=chosen)
        return m
