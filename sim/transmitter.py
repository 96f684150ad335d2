"""The transmitter's testbench. Every clock's line bits are held to `LineFormat`.

The hardware chooses when a frame of bytes goes, within a bound. So each frame on the line must be
either the next with bytes, if those are all in, or the filler for its place.
"""

import random
from collections import deque
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import cocotb

from ipdec.hdl.transmitter.transmitter import transmitter_ports
from ipdec.model.codes import gf2
from ipdec.model.link.line_format import NUMBER_BITS, Frame, LineFormat, filler
from ipdec.model.link.transmitter_plan import TransmitterPlan

from .bench.job import conclude, load_job, report_progress
from .bench.port_bench import PortBench
from .bench.traffic import Beat, Traffic


@lru_cache(maxsize=8)
def _line_bits(layout: LineFormat, frame: Frame) -> int:
    return gf2.as_words(layout.line_bits([frame]), layout.config.code.n_sent)[0]


class TransmitterModel:
    """Follows the line bit by bit, keeping the frames that it may still be."""

    def __init__(self, plan: TransmitterPlan) -> None:
        self._plan, self._layout = plan, plan.format
        self._held, self._begun = b"", False
        self._whole = deque[tuple[Frame, int]]()
        """Each frame whose bytes are in, and the last place on the line at which it may come."""
        self._number = self._made = self._place = self._bit = 0
        self._choices: list[Frame] = []

    def take(self, beat: Beat) -> None:
        data = beat["s_axis_tdata"].to_bytes(self._plan.word_bytes, "little")
        self._held += bytes(b for lane, b in enumerate(data) if beat["s_axis_tkeep"] >> lane & 1)
        while len(self._held) > self._layout.capacity or (self._held and beat["s_axis_tlast"]):
            payload, self._held = (
                self._held[: self._layout.capacity],
                self._held[self._layout.capacity :],
            )
            number, last = self._made % (1 << NUMBER_BITS), not self._held
            latest = self._place + self._plan.frames_ahead + len(self._whole)
            self._whole.append((Frame(number, payload, not self._begun, last), latest))
            self._made, self._begun = self._made + 1, not last

    def follow(self, seen: int) -> tuple[int, list[Frame]]:
        """The beat nearest to `seen` that the line may carry, and the frames that end in it."""
        length, wanted, lane, ended = self._plan.code.n_sent, 0, 0, []
        while lane < self._plan.line_width:
            self._choices = self._choices or self._next_frames()
            count = min(self._plan.line_width - lane, length - self._bit)
            ones = (1 << count) - 1
            bits = {f: _line_bits(self._layout, f) >> self._bit & ones for f in self._choices}
            fitting = [frame for frame in bits if bits[frame] == seen >> lane & ones]
            self._choices = fitting or self._choices[:1]
            wanted |= bits[self._choices[0]] << lane
            lane, self._bit = lane + count, (self._bit + count) % length
            if not self._bit:
                ended.append(frame := self._choices[0])
                self._choices, self._place = [], self._place + 1
                if frame.payload:
                    self._whole.popleft()
                    self._number += 1
        return wanted, ended

    def _next_frames(self) -> list[Frame]:
        if not self._whole:
            return [filler(self._place, self._number)]
        frame, latest = self._whole[0]
        return [frame] + [filler(self._place, self._number)] * (self._place < latest)


def _packets(plan: TransmitterPlan, rng: random.Random, stress: bool) -> Iterator[Beat]:
    """Lengths gather round whole frames. Under `stress`, null bytes come anywhere."""
    size, capacity = plan.word_bytes, plan.format.capacity
    while True:
        near_whole = capacity * rng.randint(1, 2) + rng.randint(-1, 1)
        left = max(1, rng.choice((near_whole, rng.randint(1, size + 1), rng.randint(1, capacity))))
        is_sparse = stress and rng.random() < 0.4
        left *= not is_sparse or rng.random() < 0.9
        ends = False
        while not ends:
            keep = rng.getrandbits(size) * (rng.random() < 0.9) if is_sparse else (1 << size) - 1
            while keep.bit_count() > left:
                keep ^= 1 << keep.bit_length() - 1
            left -= keep.bit_count()
            ends = not left and not (is_sparse and rng.random() < 0.5)
            data = rng.getrandbits(plan.word) * (rng.random() < 0.9)
            yield {"s_axis_tdata": data, "s_axis_tkeep": keep, "s_axis_tlast": ends}


def _bursts(plan: TransmitterPlan, rng: random.Random, stress: bool) -> Iterator[Beat]:
    """Under `stress`, pauses of many frames leave room for idle and empty ones."""
    for beat in _packets(plan, rng, stress):
        yield beat
        if stress and beat["s_axis_tlast"] and rng.random() < 0.25:
            yield from [{}] * rng.randrange(int(12 * plan.frame_clocks))


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    job = load_job()
    plan, frames, stress = (
        TransmitterPlan(job.config),
        job.settings["frames"],
        job.settings["stress"],
    )
    bench = PortBench(dut, "transmitter", transmitter_ports(plan))
    rng = random.Random(job.settings["seed"])
    widths = {"s_axis_tdata": plan.word, "s_axis_tkeep": plan.word_bytes, "s_axis_tlast": 1}
    span = round(2 * plan.frame_clocks)
    traffic = Traffic(bench, partial(_bursts, plan, rng, stress), widths, rng, span, stress)

    outcome, model, done = bench.outcome, TransmitterModel(plan), 0
    start, is_on, refused = plan.most_start_clocks, False, 0
    await bench.start()
    while not outcome.mismatches and done < frames:
        if await traffic.reset_if_due():
            model, is_on, refused = TransmitterModel(plan), False, 0
            start = outcome.clocks + plan.most_start_clocks
            continue
        taken, when = await traffic.clock(), f"frame {done}"
        ports = bench.ports
        if is_on := is_on or bool(ports["m_axis_tvalid"]) or outcome.clocks > start:
            bench.expect("the line has a gap", m_axis_tvalid=1)
        if ports["m_axis_tvalid"] and ports["m_axis_tready"]:
            wanted, ended = model.follow(ports["m_axis_tdata"] or 0)
            bench.expect(when, m_axis_tdata=wanted)
            for frame in ended:
                kind = "idle" if frame.idle else "data" if frame.payload else "empty"
                # The first frames fill the queue, faster than the line and the bytes go.
                if not stress and outcome.reached.total() > plan.frames_ahead:
                    bench.compare("frame", kind, "data", "while bytes wait")
                outcome.reached[f"{kind}_frames"] += 1
                done += kind == "data"
                traffic.frame_done()
                report_progress(done)
            refused += len(ended)
        if (refused := refused * bool(traffic.offered)) > 2 * plan.frames_ahead:
            bench.compare("s_axis_tready", "overdue", "1 by now", when)
        if taken:
            model.take(taken)
    outcome.figures = {"frames": done}
    conclude(outcome)
