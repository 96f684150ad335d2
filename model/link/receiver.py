"""The whole receiver in numpy, for measurements.

Each stage is bit-exact. The hardware's clocks decide a frame's sweep limit, which frames train, and
when new taps begin. This follows those clocks only to the nearest frame.
"""

from collections import deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..compiled.fixed.decoder import FixedDecoder
from ..plan.tap_set import TapSet
from .adaptation import Adaptation
from .correlator import correlate
from .deframer import Byte, Deframer
from .level import Samples, level
from .line_format import Bits
from .receiver_plan import FAILURES_TO_RESTART, ReceiverPlan
from .synchroniser import Synchroniser


@dataclass(frozen=True)
class Received:
    """A frame that began at the sample `start`."""

    start: int
    good: bool
    sweeps: int
    trained: bool


@dataclass
class Reception:
    frames: list[Received] = field(default_factory=list)
    stream: list[Byte] = field(default_factory=list)
    lost: int = 0


class Trainer:
    """Chooses the frames that the taps adapt on. A run keeps the adaptation busy for many."""

    def __init__(self, plan: ReceiverPlan) -> None:
        self._plan, self.adaptation = plan, Adaptation(plan.core, plan.adaptation.gear_blocks)
        self._run = slice(plan.line.sync_start, plan.line.sync_start + 8 * len(plan.run_bytes))
        self._busy = self._failures = 0
        self._working = self.trained = False
        self._sets: list[TapSet] = []

    def take(self, samples: Samples, idle: bool, line_bits: Bits | None) -> TapSet | None:
        """`line_bits` are a good frame's. Gives the taps to go on with, at the end of a run."""
        is_lost, good = self._failures >= FAILURES_TO_RESTART, line_bits is not None
        self._busy -= 1
        if self._busy < 0 and self._working and line_bits is not None:
            self._learn(samples, line_bits, self._plan.timing.frames_in_flight + 1)
        elif self._busy < 0 and not self._working and idle and (is_lost or not self.trained):
            if is_lost:
                self.adaptation.restart()
                self.trained = False
            self._learn(samples, self._plan.line.idle_bits, 0)
        self._failures = self._failures + 1 if self.trained and not good else 0
        self._working = good or (self.trained and not is_lost)
        if self._busy != 0 or not self._sets:
            return None
        self.trained = True
        return self._sets[-1]

    def _learn(self, samples: Samples, bits: Bits, waiting: int) -> None:
        self._sets = self.adaptation.learn(samples[self._run], bits[self._run])
        self._busy = self._plan.run_frames + waiting


def receive(plan: ReceiverPlan, adc: ArrayLike, frozen: TapSet | None = None) -> Reception:
    """From a reset. `frozen` is a set that the host has loaded, with the adaptation stopped."""
    config, line, length = plan.core, plan.line, plan.config.code.n_sent
    samples = level(plan, adc)
    matches, sync = correlate(line, plan.sharpener, samples), Synchroniser(plan.least_score)
    trainer = Trainer(plan) if plan.adapts and not frozen else None
    decoder, deframer, result = FixedDecoder(config, frozen), Deframer(), Reception()
    ends, good = deque([0] * plan.frames_inside, maxlen=plan.frames_inside), False
    """The clocks at which the latest frames leave the core."""

    for period in range(0, len(samples) - 3 * length, length):
        sync.judge(matches.part(period, length), good)
        if not (good := sync.locked):
            continue
        start, clock = period + length + (sync.place - plan.lag) % length, period // plan.width
        window = samples[max(0, start - config.margin) : start + length + config.margin]
        window = np.pad(window, (length + 2 * config.margin - len(window), 0))
        window = -window if sync.inverted else window
        fill = min(1 + max(0, ends[0] - clock) // plan.steps, plan.buffer_frames)
        decoded = decoder.decode(window[None], plan.sweep_limits[fill])
        ends.append(max(clock, ends[-1]) + int(decoded.passes[0]) * plan.timing.slot)

        message = decoded.bits[0, config.code.information_bits]
        good = bool(decoded.success[0]) and line.has_sync_word(message)
        result.stream += deframer.take(line.parse(message) if good else None)
        trained = bool(trainer and trainer.trained)
        result.frames.append(Received(start, good, int(decoded.sweeps[0]), trained))
        if trainer:
            at_peak = matches.part(start + plan.lag - sync.place, length)
            idle = sync.hears(at_peak) and bool(at_peak.idle[sync.place])
            bits = config.line_bits(decoded.bits[0]) if good else None
            if taps := trainer.take(window[config.margin :], idle, bits):
                decoder = FixedDecoder(config, taps)
    result.lost = deframer.lost
    return result
