"""The table that turns 52 random bits into a Gaussian number, by inverting its distribution.

The bits are a sign and a floating-point probability u, and the magnitude is the x for which
P(|X| > x) = u. Zeros in a row choose u's octave, so the tail is as finely drawn as the middle.
Within each eighth of an octave, x is a straight line. Stored counts depend on every entry.
"""

from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

POSITION_BITS, SEGMENT_BITS, OCTAVE_BITS = 7, 3, 41
"""After the sign, from the low bit up. The octave is the number of zeros below the lowest 1."""
RANDOM_BITS = 1 + POSITION_BITS + SEGMENT_BITS + OCTAVE_BITS
FRACTION = 14
"""Of a magnitude, in units of σ."""


class Quantiles(NamedTuple):
    """At 8·octave + segment. The magnitude is start + ⌊rise · position / 128⌋."""

    starts: tuple[int, ...]
    rises: tuple[int, ...]


@cache
def quantiles() -> Quantiles:
    positions, steps = 1 << POSITION_BITS, 1 << POSITION_BITS + SEGMENT_BITS
    along, inverse = np.arange(positions) / positions, np.vectorize(NormalDist().inv_cdf)
    starts: list[int] = []
    rises: list[int] = []
    for octave in range(OCTAVE_BITS + 1):
        # The last octave has no 1, and takes all that is left, down to u = 0.
        share = 1 if octave == OCTAVE_BITS else 0.5
        u = 2.0**-octave * (1 - share * (np.arange(steps) + 0.5) / steps)
        magnitudes = -inverse(u / 2).reshape(-1, positions) * 2**FRACTION
        rise, start = np.polyfit(along, magnitudes.T, 1)
        starts += np.rint(start + 0.5).astype(int).tolist()  # The half makes up for ⌊ ⌋.
        rises += np.rint(rise).astype(int).tolist()
    return Quantiles(tuple(starts), tuple(rises))
