"""Gives the adaptation samples whose bits are known: those of idle frames, or of decoded ones."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ipdec.model.integers import ceil_div
from ipdec.model.link.receiver_plan import FAILURES_TO_RESTART

from ..lib.arithmetic import select
from ..lib.pipeline import Pipeline, next_in_cycle
from .block_lms import pair_stream
from .line_stage import Stage, frame_beats, samples_of
from .message_store import RESULTS


class Trainer(Stage):
    """When it is free, it copies the next frame that goes into the core, on `i`.

    If the taps work, it `mark`s that frame, and uses it if it comes out good. If they are not yet
    `trained`, or have failed for long, it uses the frame if that is idle. In the second case
    the adaptation must first `restart`.
    """

    def ports(self) -> dict[str, Any]:
        return {
            "i": In(frame_beats(self.plan)),
            "mark": Out(1),
            "results": In(RESULTS),
            "trained": In(1),
            "frozen": In(1),
            "restart": Out(1),
            "o": Out(pair_stream(self.plan.adaptation)),
        }

    def elaborate(self, platform: Any) -> Module:
        p, i, results = Pipeline(Module()), self.i, self.results
        m = p.m
        failures = Signal(range(FAILURES_TO_RESTART + 1))
        is_lost = failures == FAILURES_TO_RESTART
        working = Signal()
        with m.If(results.ended):
            m.d.sync += failures.eq(Mux(results.good | ~self.trained, 0, failures + ~is_lost))
            m.d.sync += working.eq(results.good | self.trained & ~is_lost)

        beat = Signal(range(max(2, self.plan.timing.input_beats)))
        with m.If(i.valid):
            m.d.sync += beat.eq(Mux(i.last, 0, beat + 1))
        copying = Signal()
        giving = Signal()
        done = Signal()
        decoded = Signal()
        m.d.sync += self.restart.eq(0)
        with m.FSM():
            with m.State("free"), m.If(i.valid & i.last):
                m.d.sync += [self.mark.eq(working), decoded.eq(working)]
                m.next = "copying"
            with m.State("copying"):
                m.d.comb += copying.eq(1)
                with m.If(i.valid & i.last):
                    m.d.sync += self.mark.eq(0)
                    with m.If(decoded):
                        m.next = "waiting"
                    with m.Elif(i.idle & ~self.frozen & (is_lost | ~self.trained)):
                        m.d.sync += [self.restart.eq(is_lost), failures.eq(0)]
                        m.next = "giving"
                    with m.Else():
                        m.d.sync += [self.mark.eq(working), decoded.eq(working)]
            with m.State("waiting"), m.If(results.ended & results.marked):
                m.next = "free"
                with m.If(results.good):
                    m.next = "giving"
            with m.State("giving"):
                m.d.comb += giving.eq(1)
                with m.If(done):
                    m.next = "free"
        self._replay(p, beat, copying, giving, done, decoded)
        return m

    def _replay(
        self, p: Pipeline, beat: Value, copying: Value, giving: Value, done: Signal, decoded: Value
    ) -> None:
        """Stores the run's samples and decisions, and pairs them: read, register, choose."""
        m, plan, results, o = p.m, self.plan, self.results, self.o
        line, lanes, run = plan.line, plan.config.lanes, plan.run_bytes
        length, (first_beat, first_lane) = 8 * len(run), divmod(line.sync_start, lanes)
        beats = max(2, ceil_div(line.sync_start + length, lanes))
        samples = p.ram("samples", len(self.i.samples.as_value()), beats)
        storing = p.register("storing", copying & self.i.valid & (beat < beats))
        copied = p.register("copied", self.i.samples.as_value())
        samples.write("samples", p.register("copied_beat", beat), copied, storing)
        message = p.ram("message", 8, run.stop)
        keeping = results.valid & results.marked & (results.place < run.stop)
        message.write("message", results.place, results.value, keeping)

        place = Signal(range(length))
        read_beat = Signal(range(beats), init=first_beat)
        lane = Signal(range(lanes), init=first_lane)
        moving = p.let("moving", ~o.valid | o.ready)
        m.d.comb += done.eq(moving & (place == length - 1))
        with m.If(giving & moving):
            m.d.sync += [
                place.eq(next_in_cycle(place, length)),
                lane.eq(Mux(done, first_lane, next_in_cycle(lane, lanes))),
                read_beat.eq(Mux(done, first_beat, read_beat + (lane == lanes - 1))),
            ]
        known = [
            bits[line.sync_start :][:length].tolist()
            for bits in (plan.core.flips()[0], line.idle_bits)
        ]
        flip, idle_bit = p.table("known", known, place, moving)
        word = samples.read("samples", read_beat, moving)
        byte = message.read("message", run.start + place[3:], moving)
        with m.If(moving):
            valid, first = p.flag("valid", giving), p.flag("first", place == 0)
            choice = p.at(p.input("choice", [lane, place[:3], decoded]), 2)
            held = p.at(p.input("held", [word, byte, Cat(flip, idle_bit)], 1), 2)
            (lane_at, bit_at, is_decoded), (word, byte, known_bits) = choice.values, held.values
            m.d.sync += [
                o.valid.eq(p.at(valid, 2).only),
                o.first.eq(p.at(first, 2).only),
                o.sample.eq(select(lane_at, list(samples_of(plan, lanes)(word)))),
                o.bit.eq(
                    Mux(is_decoded, byte.bit_select(bit_at, 1) ^ known_bits[0], known_bits[1])
                ),
            ]
