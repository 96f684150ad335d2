"""Where a recording of the line format has its frames, by the receiver's own synchroniser."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..channels.channel import require_taps
from ..io.samples.sample_files import Frames
from ..link.correlator import Matches, correlate
from ..link.line_format import LineFormat
from ..link.synchroniser import Synchroniser
from .received import Reals

_LOOK_BACK = 16
"""Periods. Hardware loses the frames that it takes to lock, but a file can be read again."""
_REACH = 32
_NOISE_SHARE = 0.1
_BLOCK = 1 << 18


@dataclass
class Lock:
    """`frames` frames, back to back from the symbol `start`, whose sync words scored `score`."""

    start: int
    frames: int
    inverted: bool
    score: float = 0.0


def _equalizer(taps: Reals) -> Reals:
    """Linear MMSE, with bit t's estimate at t + `_REACH` + the channel's length."""
    size = 4 * (len(taps) + _REACH)
    response = np.fft.rfft(taps / np.linalg.norm(taps), size)
    inverse = np.fft.irfft(response.conj() / (np.abs(response) ** 2 + _NOISE_SHARE))
    return np.roll(inverse, len(taps) + _REACH)[: len(taps) + 2 * _REACH]


def find_locks(line: LineFormat, frames: Frames) -> list[Lock]:
    """A new one begins after each slip, and each change of polarity."""
    taps = np.array(require_taps(line.config.channel, "--line-format").taps)
    equalizer, length = _equalizer(taps), frames.length
    delay = len(taps) + _REACH + line.sync_bits - 1
    synchroniser, locks = Synchroniser(least_score=0), list[Lock]()
    winners = deque[Lock](maxlen=_LOOK_BACK)
    step = max(1, _BLOCK // length)
    for first in range(0, frames.count + 1, step):
        # A period has the peak of a frame's sync word at the place where that frame begins.
        low = first * length + line.sync_start + delay
        periods, before = min(step, frames.count + 1 - first), len(equalizer) + line.sync_bits
        samples = _centred(frames, low - before, low + periods * length)
        matches = correlate(line, equalizer, samples)
        rows = zip(*(each[before:].reshape(periods, length) for each in matches), strict=True)
        for number, period in enumerate((Matches(*row) for row in rows), first):
            synchroniser.judge(period)
            place = int(period.score.argmax())
            won = Lock(
                number * length + place, 1, bool(period.inverted[place]), period.score[place]
            )
            if won.score > 0 and won.start + length <= frames.size:
                winners.append(won)
            if synchroniser.locked:
                _extend(locks, winners, synchroniser, length)
    return locks


def _extend(locks: list[Lock], winners: deque[Lock], on: Synchroniser, length: int) -> None:
    """Adds the frames up to the last of `winners` that agrees with the synchroniser."""

    def agrees(lock: Lock) -> bool:
        return (lock.start % length, lock.inverted) == (on.place, on.inverted)

    for won in filter(agrees, winners):
        if locks and agrees(lock := locks[-1]):
            if (frames := (won.start - lock.start) // length + 1) > lock.frames:
                lock.frames, lock.score = frames, lock.score + won.score
            continue
        last = locks[-1].start + (locks[-1].frames - 1) * length if locks else -2 * length
        if won.start > last:
            # After lost samples, one period has two sync words, and only one of them wins it.
            hidden = int(length < won.start - last < 2 * length)
            locks.append(Lock(won.start - hidden * length, 1 + hidden, won.inverted, won.score))


def _centred(frames: Frames, first: int, last: int) -> Reals:
    """With no offset, and silence outside the recording."""
    known = frames.symbols(max(first, 0), last)
    known = known - known.mean() if known.size else known
    return np.pad(known, (max(-first, 0), last - max(first, 0) - len(known)))
