"""The input stream, and each frame's samples while it is decoded."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.limits import SWEEP_BITS

from ..lib.beats import Control
from ..lib.block import Block
from ..lib.bursts import counter
from ..lib.pipeline import Pipeline, Staged, next_in_cycle
from ..link.front_filter import FrontFilter
from ..link.tap_layouts import front_port
from .interface import FLIPS, HEADER, MORE, OWN_FLIPS, SKIP, input_ports, sample_field_bits

WAITING_FRAME = wiring.Signature({"valid": Out(1), "header": Out(HEADER), "take": In(1)})
FRAME_START = wiring.Signature({"allowed": In(1), "bank": In(1), "begun": Out(1)})
"""A frame's first beat may go in if `allowed`. On that clock `begun` is 1, and `bank` its bank."""


class SampleBuffer(Block):
    """Holds whole frames until the controller takes them, since the ring cannot wait for a beat.

    A packet is always `Timing.input_beats` beats long. After an early TLAST the rest is silence;
    without TLAST it ends anyway. It passes the front filter, if there is one, on the way to its
    page. `o` gives each pass's samples, and the scrambler's flips, at `Timing.head`.
    """

    def ports(self) -> dict[str, Any]:
        loadable = (
            {"start": Out(FRAME_START), "taps": front_port(self.config)}
            if self.config.loadable_taps
            else {}
        )
        return {
            **input_ports(self.config),
            "frame": Out(WAITING_FRAME),
            "issue": In(self.beats.stream()),
            "o": Out(self.beats.stream(**self.beats.samples)),
            **loadable,
        }

    def elaborate(self, platform: Any) -> Module:
        p, timing, config = Pipeline(Module()), self.timing, self.config
        m, pages, control = p.m, timing.input_pages, Control.of(p, self.beats, self.issue)
        beat = Signal(range(max(2, timing.input_beats)))
        padding = Signal()
        write_page, read_page, next_page = (
            Signal(range(pages), name=f"{name}_page") for name in ("write", "read", "next")
        )
        full = Signal(pages)
        waiting = Signal(pages)
        headers = Array(Signal(HEADER, name=f"header{i}", reset_less=True) for i in range(pages))
        depth = pages * timing.input_beats  # The page is the low part of an address.
        ram = p.ram("pages", config.lanes * self.beats.sample.width, depth)

        field, bits = sample_field_bits(config), self.formats.sample_bits
        samples = Cat(self.s_axis_tdata.word_select(i, field)[:bits] for i in range(config.lanes))
        taken, final = self.s_axis_tvalid & self.s_axis_tready, beat == timing.input_beats - 1
        ready = ~full.bit_select(write_page, 1) & ~padding
        skip: Value = Const(0)
        if timing.front:
            m.submodules.front_filter = front = FrontFilter(config)
            skip = self._feed(p, front, samples, padding, beat)
            ready &= front.i.ready
            writing = front.i.valid & front.i.ready
            filtered_beat = counter(p, "filtered_beat", front.o.valid, timing.input_beats)
            done = front.o.valid & front.o.last
            done_page: Value = counter(p, "filtered_page", done, pages)
            ram.write("page", Cat(done_page, filtered_beat), front.o.y, front.o.valid)
        else:
            writing = taken | padding
            done, done_page = writing & final, write_page
            # A wide RAM lies all over the device, too far for the handshake to reach in a clock.
            # The write is still in time, since the controller takes a clock to issue a frame.
            ram.write(
                "page",
                p.register("arrived_at", Cat(write_page, beat)),
                p.register("arrived", Mux(padding, 0, samples)),
                p.register("has_arrived", writing),
            )
        if config.loadable_taps:
            ready &= self.start.allowed | (beat != 0)
            m.d.comb += self.start.begun.eq(taken & (beat == 0) & ~skip)
        m.d.comb += self.s_axis_tready.eq(ready)

        # A free page's header follows the input, which keeps the handshake out of its enables.
        for page, header in enumerate(headers):
            with m.If((write_page == page) & ~full[page]):
                m.d.sync += [
                    header.early_tlast.eq(padding),
                    header.missing_tlast.eq(~padding & ~self.s_axis_tlast),
                ]
                with m.If(beat == 0):
                    m.d.sync += [
                        header.id.eq(self.s_axis_tid),
                        header.sweep_limit.eq(self.s_axis_tuser[:SWEEP_BITS]),
                    ]
                    if config.loadable_taps:
                        m.d.sync += header.bank.eq(self.start.bank)
        with m.If(writing):
            m.d.sync += [
                beat.eq(next_in_cycle(beat, timing.input_beats)),
                padding.eq(~final & (padding | self.s_axis_tlast)),
            ]
            with m.If(final & ~skip):
                m.d.sync += [full.bit_select(write_page, 1).eq(1), write_page.eq(write_page + 1)]
        with m.If(done):
            m.d.sync += waiting.bit_select(done_page, 1).eq(1)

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
        word, bits = ram.read("page", Cat(read_page, index)), self.beats.sample.width
        stored = p.input("stored", (word.word_select(i, bits) for i in range(config.lanes)), 1)
        if config.line_scrambler:
            own = Cat(
                self.s_axis_tuser[FLIPS:][: config.lanes], self.s_axis_tuser[OWN_FLIPS] & ~padding
            )
            flips_ram = p.ram("flips", len(own), depth)
            flips_ram.write("flips", Cat(write_page, beat), own, writing)
            own = flips_ram.read("flips", Cat(read_page, index))
            stored = p.stage("with_flip", Cat, stored, self._flips(control, own, index))
        circling = p.carried("circling", len(stored.values[0]), config.lanes, timing.head - 1)
        chosen = p.stage("samples", Mux, control.field("fresh"), stored, circling)
        control.carry(chosen, circling)
        parts = {"samples": slice(bits), "flips": slice(bits, None)}
        vectors = {
            name: p.input(name, (lane[parts[name]] for lane in chosen.values), chosen.time)
            for name in self.beats.samples
        }
        control.drive(self.o, timing.head, **vectors)
        return m

    def _feed(
        self, p: Pipeline, front: FrontFilter, samples: Value, padding: Value, beat: Value
    ) -> Value:
        """Gives whether the packet is skipped."""
        m, user, taken = p.m, self.s_axis_tuser, self.s_axis_tvalid & self.s_axis_tready
        m.d.comb += [
            front.i.valid.eq(taken | padding),
            front.i.samples.eq(samples),
            front.i.present.eq(~padding),
            front.i.last.eq(beat == self.timing.input_beats - 1),
        ]
        if self.config.continuous:
            with m.If(taken):
                more = p.register("more", user[MORE])
                with m.If(beat == 0):
                    skip = p.register("skip", user[SKIP])
            m.d.comb += front.i.more.eq(Mux(padding, more, user[MORE]))
            m.d.comb += front.i.skip.eq(Mux(beat == 0, user[SKIP], skip))
        if self.config.loadable_taps:
            m.d.comb += front.taps.eq(self.taps)
        return front.i.skip

    def _flips(self, control: Control, own: Value, index: Value) -> Staged:
        """The beat's `own` flips if their top bit says so, or else the built-in sequence's."""
        p, config, lanes = control.p, self.config, self.config.lanes
        sequence = config.flips()[0].tolist() + [0] * lanes
        columns = [sequence[lane::lanes][: self.timing.input_beats] for lane in range(lanes)]
        built_in = p.input("built_in", p.table("sequence", columns, index), 1)
        return p.wire(
            "flip",
            lambda sent, given, usual: Mux(sent, Mux(own[-1], given, usual), 0)[0],
            control.live(1, config.code.n_sent),
            p.input("given", own[:-1], 1),
            built_in,
        )
