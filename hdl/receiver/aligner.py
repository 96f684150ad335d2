"""Cuts the line's samples into frames, and those into the core's beats."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ..lib.arithmetic import select
from ..lib.pipeline import next_in_cycle
from .line_stage import Stage, frame_beats, samples_of
from .synchroniser import frame_marks


class Aligner(Stage):
    """A frame that has begun is always ended. The next follows it if the lock still holds.

    An inverted line is turned back here.
    """

    def ports(self) -> dict[str, Any]:
        return {
            "step": In(1),
            "i": In(samples_of(self.plan, self.plan.width)),
            "marks": In(frame_marks(self.plan)),
            "o": Out(frame_beats(self.plan)),
        }

    def elaborate(self, platform: Any) -> Module:
        m, plan, marks, o = Module(), self.plan, self.marks, self.o
        width, lanes, beats = plan.width, plan.config.lanes, plan.timing.input_beats
        short = plan.config.code.n_sent - (beats - 1) * lanes
        # The last beat waits for a whole one's samples, so the next may be due at once.
        most_spare = width - 1 + max(0, width - short)
        window = Signal(samples_of(plan, lanes + most_spare), reset_less=True)
        spare = Signal(range(1 - lanes, most_spare + 1))  # Samples beyond those of the next beat.
        beat = Signal(range(max(2, beats)))
        cutting = Signal()
        inverted = Signal()
        was_idle = Signal()
        due, last = cutting & (spare >= 0), beat == beats - 1

        m.d.sync += o.valid.eq(self.step & due)
        with m.If(self.step):
            turn = Mux(cutting, inverted, marks.inverted)
            arriving = (Mux(turn, -sample, sample)[: len(sample)] for sample in self.i)
            m.d.sync += window.eq(Cat(window[width:], *arriving))
            with m.If(marks.start):
                m.d.sync += was_idle.eq(marks.idle)
            with m.If(~cutting):
                m.d.sync += [
                    cutting.eq(marks.locked & marks.start),
                    spare.eq(width - lanes - marks.lane),
                    inverted.eq(marks.inverted),
                ]
            with m.Elif(due):
                m.d.sync += [
                    beat.eq(next_in_cycle(beat, beats)),
                    spare.eq(spare + Mux(last, width - short, width - lanes)),
                    cutting.eq(marks.locked | ~last),
                ]
            with m.Else():
                m.d.sync += spare.eq(spare + width)

        cuts = [window[most_spare - each :][:lanes].as_value() for each in range(most_spare + 1)]
        samples = Signal.like(o.samples, reset_less=True)
        m.d.comb += o.samples.eq(samples)
        m.d.sync += [
            samples.eq(select(spare[: most_spare.bit_length()], cuts)),
            o.last.eq(last),
            o.idle.eq(marks.locked & Mux(marks.start, marks.idle, was_idle)),
        ]
        return m
