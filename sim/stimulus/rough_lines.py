"""Lines on which everything goes wrong."""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from ipdec.model.link.level import Samples
from ipdec.model.link.line import USUAL_RMS, digitised, through_channel
from ipdec.model.link.line_format import Frame, LineFormat, filler
from ipdec.model.link.receiver_plan import ReceiverPlan

_FAULTS = ("slip", "dropout", "silence", "inversion", "level", "noise", "deafening")


def random_packets(line: LineFormat, frames: int, rng: np.random.Generator) -> list[bytes]:
    """For so many frames. Lengths gather round whole frames, and round one beat."""
    packets = []
    while frames:
        size = min(frames, int(rng.integers(1, 4)))
        last = rng.choice(
            [1, int(rng.integers(1, 6)), int(rng.integers(line.capacity)) + 1, line.capacity]
        )
        packets.append(rng.bytes((size - 1) * line.capacity + min(last, line.capacity)))
        frames -= size
    return packets


def _traffic(line: LineFormat, rng: np.random.Generator) -> Iterator[Frame]:
    """Bursts of packets, with pauses anywhere. The receiver may have joined late."""
    number, place = int(rng.choice([0, int(rng.integers(1 << 15)), (1 << 15) - 20])), count()
    while True:
        for frame in line.frames(random_packets(line, 12, rng), number):
            for _ in range(rng.integers(8) * (rng.random() < 0.15)):
                yield filler(next(place), number)
            number += 1
            yield frame


def rough_line(plan: ReceiverPlan, frames: int, snr_db: float, rng: np.random.Generator) -> Samples:
    """It begins and ends anywhere in a frame, and has a fault every twenty frames or so."""
    n, bits = (
        plan.config.code.n_sent,
        plan.line.line_bits([*islice(_traffic(plan.line, rng), frames + 1)]),
    )
    signal = through_channel(plan.config.channel, bits, snr_db, rng)[rng.integers(n) :]
    signal *= rng.choice([-1, 1])
    start = int(rng.integers(8 * n, 20 * n))
    for fault in rng.permutation(np.tile(_FAULTS, frames)):
        if start >= len(signal):
            break
        during, after = signal[start:][: rng.integers(n // 4, 6 * n)], signal[start:]
        match fault:
            case "slip":
                signal = np.delete(signal, slice(start, start + rng.choice([1, 2, n // 3])))
            case "dropout":
                during[:] = 0.1 * rng.standard_normal(len(during))
            case "silence":
                during[:] = 0
            case "inversion":
                after *= -1
            case "level":
                after[: 16 * n] = after[: 16 * n] * rng.uniform(0.5, 2) + rng.uniform(-1.5, 1.5)
            case "noise":
                after[: 20 * n] += 0.6 * rng.standard_normal(len(after[: 20 * n]))
            case "deafening":
                during *= 100
        start += int(rng.integers(12 * n, 28 * n))
    return digitised(signal[: len(signal) - rng.integers(n)], USUAL_RMS * rng.uniform(0.6, 1.6))
