"""Each run must be a frame's own samples with its line bits, and each set the model's."""

from collections import deque
from collections.abc import Iterator

from ipdec.model.link.adaptation import Adaptation
from ipdec.model.link.line_format import Bits
from ipdec.model.link.receiver_plan import FAILURES_TO_RESTART, ReceiverPlan
from ipdec.model.plan.tap_set import TapSet

from ..bench.port_bench import PortBench
from .frame_check import FrameCheck, InCore
from .probes import packed


class TrainingCheck:
    """The hardware chooses the frames. So a run is judged when it ends, and the sets after it."""

    def __init__(self, bench: PortBench, plan: ReceiverPlan, frames: FrameCheck) -> None:
        self._bench, self._plan, self._frames = bench, plan, frames
        self._model = Adaptation(plan.core, plan.adaptation.gear_blocks)
        self._run = slice(plan.line.sync_start, plan.line.sync_start + 8 * len(plan.run_bytes))
        self._pairs: list[tuple[int | None, int | None]] = []
        self._sets, self._used = deque[TapSet](), 0
        self.follows_sets = True
        """Until the host steps in, at a clock that the model does not know."""

    def clock(self) -> None:
        bench, ports = self._bench, self._bench.ports
        if ports["trainer.restart"]:
            ended = [frame.good for frame in self._frames.frames[: self._frames.counts["frames"]]]
            bench.compare(
                "good frames before a restart", any(ended[-FAILURES_TO_RESTART:-1]), False
            )
            bench.outcome.reached["restarts"] += 1
            self._model.restart()
            self._sets.clear()
            self._frames.commits.clear()
        if ports["trainer.o__valid"] and ports["trainer.o__ready"]:
            bench.expect(**{"trainer.o__first": not self._pairs})
            self._pairs.append((ports["trainer.o__sample"], ports["trainer.o__bit"]))
            if len(self._pairs) == self._run.stop - self._run.start:
                self._end_run()
        while self.follows_sets and self._sets and self._frames.commits:
            bench.compare("committed set", self._frames.commits.popleft(), self._sets.popleft())
            bench.outcome.reached["adapted_sets"] += 1

    def _end_run(self) -> None:
        pairs, self._pairs, size = self._pairs, [], self._plan.config.formats.sample_bits
        for index, frame in enumerate(self._frames.frames[self._used :], self._used):
            samples = frame.samples[self._run].tolist()
            for kind, bits in self._known_bits(frame):
                own = zip(samples, bits[self._run].tolist(), strict=True)
                if pairs == [(packed([sample], size), bit) for sample, bit in own]:
                    self._sets += self._model.learn(samples, bits[self._run])
                    self._bench.outcome.reached[f"{kind}_runs"] += 1
                    self._used = index + 1
                    return
        self._bench.compare("trainer.o", "another run", "that of an idle or a good frame")

    def _known_bits(self, frame: InCore) -> Iterator[tuple[str, Bits]]:
        if frame.good and frame.bits is not None:
            yield "decoded", self._plan.core.line_bits(frame.bits)
        if frame.idle:
            yield "idle", self._plan.line.idle_bits
