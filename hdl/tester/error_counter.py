"""Compares the core's decisions with the codewords that were sent, and keeps the totals."""

from collections.abc import Sequence
from operator import add
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.design.config import Config
from ipdec.model.integers import ceil_div, tree_depth
from ipdec.model.tester.plan import BITS_A_COUNT, Source, count_latency
from ipdec.model.tester.registers import COUNTER_BITS, COUNTERS, LOGGED_FAILURES

from ..interface import STATUS
from ..lib.arithmetic import constant_at, multiply
from ..lib.pipeline import Pipeline, Staged, exactly

TOTALS = data.StructLayout(dict.fromkeys(COUNTERS, COUNTER_BITS))


class ErrorCounter(wiring.Component):
    """Counts from reset while `enable` is 1, until the very frame that reaches a limit.

    Each codeword must come before its decisions, and at most `frames` of them may wait.
    `failure` follows `failure_index` by a clock.
    """

    def __init__(self, config: Config, frames: int) -> None:
        self._config, self._beats = config, ceil_div(config.code.n, config.lanes)
        self._depth = 1 << tree_depth(frames * self._beats)
        decided = {
            "valid": Out(1),
            "last": Out(1),
            "bits": Out(config.lanes),
            "status": Out(STATUS),
        }
        super().__init__(
            {
                "codewords": In(stream.Signature(config.lanes, always_ready=True)),
                "decided": In(wiring.Signature(decided)),
                "max_frames": In(COUNTER_BITS),
                "max_errors": In(COUNTER_BITS),
                "enable": In(1),
                "running": Out(1),
                "totals": Out(TOTALS),
                "failure_index": In(range(LOGGED_FAILURES)),
                "failure": Out(COUNTER_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        p, config = Pipeline(Module()), self._config
        valid = p.flag("valid", self.decided.valid)
        last = p.flag("last", self.decided.valid & self.decided.last)
        bits = p.input("decided", [self.decided.bits])
        wrong = p.stage("wrong", lambda a, b: a ^ b, self._codewords(p, valid), bits)

        carries = Source(config, config.lanes).by_group(config.code.information_bits).T.tolist()
        mask = p.timetable("in_message", carries, p.beat_index(valid, self._beats))
        mask = p.input("in_message", [Cat(mask.values)], mask.time)
        in_message = p.wire("wrong_in_message", lambda a, b: a & b, wrong, mask)

        errors = self._in_frame(p, "bit_errors", wrong, valid, last)
        info_errors = self._in_frame(p, "info_bit_errors", in_message, valid, last)
        failed = p.stage("failed", Value.any, errors)
        status = {name: p.input(name, [self.decided.status[name]]) for name, _ in STATUS}
        steps = {
            "frames": p.input("one", [Const(1)]),
            "frame_errors": failed,
            "undetected_errors": p.stage(
                "undetected", lambda a, b: a & b, failed, status["decoded"]
            ),
            "bit_errors": errors,
            "squared_bit_errors": _squared(p, errors),
            "info_bit_errors": info_errors,
            "squared_info_bit_errors": _squared(p, info_errors),
            "newton_steps": status["newton_steps"],
            "sweeps": status["sweeps"],
        }
        time = exactly(steps["squared_bit_errors"], count_latency(config) - 1).time
        added = {name: p.at(step, time).only for name, step in steps.items()}
        self._add_up(p, p.at(last, time).only, added)
        return p.m

    def _codewords(self, p: Pipeline, valid: Staged) -> Staged:
        """The beat that was sent, two clocks after each that is `valid`."""
        arriving = p.flag("codeword", self.codewords.valid)
        write_at, read_at = (p.beat_index(flag, self._depth).only for flag in (arriving, valid))
        beat = p.input("codewords", [self.codewords.payload])
        return p.at(p.through_ram(beat, self._depth, write_at, arriving.only, read_at, 1), 2)

    def _in_frame(
        self, p: Pipeline, name: str, bits: Staged, valid: Staged, last: Staged
    ) -> Staged:
        """The ones in a frame's `bits`. The count is whole a clock after its `last` beat."""
        ones = [count.bit_count() for count in range(1 << BITS_A_COUNT)]
        word = bits.only
        parts: Sequence[Staged] = [
            p.input(name, [word[at : at + BITS_A_COUNT]], bits.time)
            for at in range(0, len(word), BITS_A_COUNT)
        ]
        parts = [p.stage(f"{name}_part", lambda v: constant_at(v, ones), part) for part in parts]
        beat = p.tree(f"{name}_sum", add, parts)
        total = Signal(range(self._config.code.n + 1), name=f"frame_{name}")
        ended = p.at(last, beat.time + 1).only
        p.m.d.sync += total.eq(
            Mux(ended, 0, total) + Mux(p.at(valid, beat.time).only, beat.only, 0)
        )
        return p.input(name, [total], beat.time + 1)

    def _add_up(self, p: Pipeline, ended: Value, steps: dict[str, Value]) -> None:
        """Frames leave the core two clocks apart or more, and a limit takes that long to act."""
        m, totals = p.m, self.totals
        reached = Signal()
        limits = (totals.frames, self.max_frames), (totals.frame_errors, self.max_errors)
        m.d.sync += reached.eq(Cat(most.any() & (count == most) for count, most in limits).any())
        m.d.comb += self.running.eq(self.enable & ~reached)
        counted = p.let("counted", ended & self.running)
        with m.If(counted):
            m.d.sync += [totals[name].eq(totals[name] + step) for name, step in steps.items()]
        with m.If(self.running):
            m.d.sync += totals.clocks.eq(totals.clocks + 1)

        # Until the log is full, its next entry follows the count, and a wrong frame leaves it be.
        index_bits = len(self.failure_index)
        log = p.ram("failures", COUNTER_BITS, LOGGED_FAILURES)
        logged = Signal(index_bits + 1)
        with m.If(counted & steps["frame_errors"] & ~logged[-1]):
            m.d.sync += logged.eq(logged + 1)
        log.write("failures", logged[:-1], totals.frames, ~logged[-1])
        m.d.comb += self.failure.eq(log.read("failures", self.failure_index))


def _squared(p: Pipeline, count: Staged) -> Staged:
    number = p.input(count.name, count.values, count.time, 0)
    return p.units(multiply(p, f"squared_{count.name}", number, number, 0))
