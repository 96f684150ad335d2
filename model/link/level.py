"""Removes the ADC's offset, and sets the signal's RMS to that of the core's own channel."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .receiver_plan import (
    FIRST_GAIN,
    GAIN_FRACTION,
    GAINS,
    LEVEL_BLOCK,
    OFFSET_FRACTION,
    ReceiverPlan,
)

Samples = NDArray[np.int64]


def level(plan: ReceiverPlan, adc: ArrayLike) -> Samples:
    """The core's samples, for the ADC's from a reset on.

    Each block's sums set the offset and the gain of the block after the next. Both move by a
    quarter when they are far out, and else by a sixteenth of what the sums ask for.
    """
    formats, adc = plan.config.formats, np.asarray(adc, np.int64)
    one, top = 1 << formats.sample_fraction, (1 << formats.sample_bits - 1) - 1
    unit = 1 << GAIN_FRACTION - formats.sample_fraction
    offset, gain, sums, result = 0, FIRST_GAIN, (0, 0, 0), np.empty_like(adc)
    for start in range(0, len(adc), LEVEL_BLOCK):
        centred = adc[start : start + LEVEL_BLOCK] - (offset >> OFFSET_FRACTION)
        levelled = np.clip((centred * gain + unit // 2) // unit, -top, top)
        result[start : start + LEVEL_BLOCK] = levelled

        excess, total, energy = sums
        offset += excess * (1 if -one <= 2 * total // LEVEL_BLOCK < one else 4)
        power = 64 * energy // (2 * one**2 * LEVEL_BLOCK)  # 64 is right.
        change = 256 if power < 32 else -256 if power >= 128 else 64 - power
        gain = min(max(gain + (gain * change + 512) // 1024, GAINS[0]), GAINS[-1])
        sums = int(centred.sum()), int(levelled.sum()), int(levelled @ levelled)
    return result
