"""Holds frames while the core is busy, and gives each the sweeps that there is time for."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ipdec.model.integers import tree_depth

from ..lib.arithmetic import select
from ..lib.pipeline import Pipeline
from .line_stage import Stage, frame_beats


class FrameBuffer(Stage):
    """A frame that finds no room at its first beat is dropped whole, with a pulse of `overflow`.

    `fill` counts frames from their first beat in to their last beat out. A frame may leave while it
    still arrives. Its `sweep_limit` comes with its first beat.
    """

    def ports(self) -> dict[str, Any]:
        return {
            "i": In(frame_beats(self.plan)),
            "o": Out(frame_beats(self.plan)),
            "ready": In(1),
            "sweep_limit": Out(range(max(self.plan.sweep_limits) + 1)),
            "fill": Out(range(self.plan.buffer_frames + 1)),
            "overflow": Out(1),
        }

    def elaborate(self, platform: Any) -> Module:
        p, plan, i, o = Pipeline(Module()), self.plan, self.i, self.o
        m, depth = p.m, 1 << tree_depth(plan.buffer_frames * plan.timing.input_beats)
        write_at = Signal(range(depth))
        read_at = Signal(range(depth))
        words = Signal(range(depth + 1))
        first = Signal(init=1)
        keeping = Signal()
        writing = Signal()
        fetched = Signal()

        room = self.fill != plan.buffer_frames
        kept = p.let("kept", i.valid & (first & room | ~first & keeping))
        m.d.sync += [writing.eq(kept), self.overflow.eq(i.valid & first & ~room)]
        with m.If(i.valid):
            m.d.sync += [first.eq(i.last), keeping.eq(kept)]
        word = p.register("word", Cat(i.samples, i.last, i.idle))
        ram = p.ram("frames", len(word), depth)
        ram.write("frames", write_at, word, writing)
        with m.If(writing):
            m.d.sync += write_at.eq(write_at + 1)

        moving = p.let("moving", ~o.valid | self.ready & plan.reads_every_clock)
        stored = Signal()  # words != 0
        reading = p.let("reading", moving & stored)
        with m.If(reading):
            m.d.sync += read_at.eq(read_at + 1)
        with m.If(writing & ~reading):
            m.d.sync += [words.eq(words + 1), stored.eq(1)]
        with m.If(reading & ~writing):
            m.d.sync += [words.eq(words - 1), stored.eq(words != 1)]
        read = ram.read("frames", read_at, moving)
        with m.If(self.ready):
            m.d.sync += o.valid.eq(0)
        with m.If(moving):
            given = p.register("given", read)
            limit = select(self.fill, [Const(limit) for limit in plan.sweep_limits])
            m.d.sync += [fetched.eq(stored), o.valid.eq(fetched), self.sweep_limit.eq(limit)]
        m.d.comb += Cat(o.samples, o.last, o.idle).eq(given)

        coming, going = kept & first, o.valid & self.ready & o.last
        with m.If(coming != going):
            m.d.sync += self.fill.eq(Mux(coming, self.fill + 1, self.fill - 1))
        return m
