"""The stages before the buffer, against the model of the samples that they are given."""

from dataclasses import dataclass

import numpy as np

from ipdec.hdl.receiver.correlator import match_layout
from ipdec.model.integers import tree_depth
from ipdec.model.link.correlator import Matches, correlate
from ipdec.model.link.level import Samples, level
from ipdec.model.link.receiver_plan import LEVEL_LATENCY, VERDICT_STEP, ReceiverPlan
from ipdec.model.link.synchroniser import Synchroniser

from ..bench.port_bench import PortBench
from .probes import packed


@dataclass(frozen=True)
class Beat:
    """Of the frame with these `samples`. The last beat's spare lanes are not among its own."""

    samples: Samples
    idle: bool
    own: slice
    last: bool

    def check(self, bench: PortBench, stage: str, bits: int) -> None:
        own, word = self.samples[self.own], bench.ports[f"{stage}.o__samples"]
        seen = None if word is None else word & (1 << bits * len(own)) - 1
        bench.compare(f"{stage}.o__samples", seen, packed(own.tolist(), bits))
        bench.expect(**{f"{stage}.o__last": self.last})


class LineCheck:
    """For `adc`, the samples from one reset to the next."""

    def __init__(self, bench: PortBench, plan: ReceiverPlan, adc: Samples) -> None:
        self._bench, self._plan, self._length = bench, plan, plan.config.code.n_sent
        self._samples = np.pad(level(plan, adc), (LEVEL_LATENCY * plan.width, 2 * self._length))
        late = plan.correlator_latency * plan.width
        matches = correlate(plan.line, plan.sharpener, self._samples)
        self._matches = Matches._make(np.pad(each, (late, 0)) for each in matches)
        self.synchroniser, self.unlocks = Synchroniser(plan.least_score), 0
        self._step, self._stepping = 0, False
        self._decoded = self._relock = False
        self._start: int | None = None
        self._sent = 0
        self._frame = self._samples[:0]
        self._coming: Beat | None = None

    def clock(self) -> Beat | None:
        """Gives the beat that goes into the buffer."""
        bench, plan, ports = self._bench, self._plan, self._bench.ports
        beat, self._coming = self._coming, None
        bench.expect(locked=self.synchroniser.locked, **{"aligner.o__valid": beat is not None})
        if beat:
            beat.check(bench, "aligner", plan.config.formats.sample_bits)
        if self._stepping:
            self._compare_step()
            self._cut()
            self._judge()
            self._step += 1
        self._stepping = bool(ports["s_axis_tvalid"])
        self._decoded |= bool(ports["synchroniser.decoded"])
        self._relock |= bool(ports["synchroniser.relock"])
        return beat

    def _compare_step(self) -> None:
        plan, size = self._plan, match_layout(self._plan).size
        lanes = slice(self._step * plan.width, (self._step + 1) * plan.width)
        fields = zip(*(each[lanes].tolist() for each in self._matches), strict=True)
        matches = (
            score | inverted << size - 2 | idle << size - 1 for score, inverted, idle in fields
        )
        samples = packed(self._samples[lanes].tolist(), plan.config.formats.sample_bits)
        self._bench.expect(
            f"step {self._step}", **{"level.o": samples, "correlator.o": packed(matches, size)}
        )

    def _judge(self) -> None:
        plan, sync = self._plan, self.synchroniser
        periods, step = divmod(self._step - tree_depth(plan.width) - VERDICT_STEP, plan.steps)
        if periods > 0 and step == 0:
            was_locked = sync.locked
            period = self._matches.part((periods - 1) * self._length, self._length)
            sync.judge(period, self._decoded, self._relock)
            self._decoded = self._relock = False
            self.unlocks += was_locked and not sync.locked
            self._bench.outcome.reached["locks"] += sync.locked and not was_locked

    def _cut(self) -> None:
        """A beat leaves on the step after a whole one's samples are in."""
        plan, sync, lanes = self._plan, self.synchroniser, self._plan.config.lanes
        arrived = self._step * plan.width
        if self._start is None:
            lane = (plan.first_sample(sync.place) - arrived) % self._length
            if sync.locked and lane < plan.width:
                self._begin(arrived + lane)
        elif self._start + self._sent + lanes <= arrived:
            own, self._sent = slice(self._sent, self._sent + lanes), self._sent + lanes
            peak = self._start + plan.lag + plan.correlator_latency * plan.width
            score, inverted, idle = (each[peak] for each in self._matches)
            idle = idle and sync.locked and score >= plan.least_score and inverted == sync.inverted
            self._coming = Beat(self._frame, bool(idle), own, self._sent >= self._length)
            if self._coming.last:
                self._begin(self._start + self._length)
                self._start = self._start if sync.locked else None

    def _begin(self, start: int) -> None:
        self._start, self._sent = start, 0
        sign = -1 if self.synchroniser.inverted else 1
        self._frame = sign * self._samples[start : start + self._length]
