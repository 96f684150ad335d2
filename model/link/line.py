"""A line between the two ends, for tests and measurements."""

import numpy as np
from numpy.typing import ArrayLike

from ..channels.channel import ENERGY, Channel, require_taps
from .level import Samples
from .line_format import Bits
from .receiver_plan import ADC_BITS

USUAL_RMS = 3000
"""In the ADC's counts."""


def through_channel(
    channel: Channel, bits: Bits, snr_db: float, rng: np.random.Generator
) -> np.ndarray:
    """A sample for each bit. Without the noise, their RMS is 1."""
    taps = require_taps(channel, "a line")
    return taps.transmit_burst(bits.ravel(), snr_db, rng)[: bits.size] * taps.scale / ENERGY**0.5


def digitised(signal: np.ndarray, rms: ArrayLike = USUAL_RMS, offset: ArrayLike = 0) -> Samples:
    top = 1 << ADC_BITS - 1
    return np.rint(signal * rms + offset).clip(-top, top - 1).astype(np.int64)
