"""What a badly conditioned matrix asks of a core that holds CᵀC.

Stored designs depend on these rules. To change one, add a configuration version.
"""

import math
from functools import lru_cache

import numpy as np

from ..channels.channel import ENERGY, Channel, Convolutional, LinearChannel
from ..channels.noise import CorrelatedNoise
from .given import Given

MOST_TAP_FRACTION = 10
_BITS_JUDGED = 240
_LEAST_ENERGY = 1e-6
_NEARLY_SINGULAR = 0.003
"""4×4 gains reach it at a condition number of about 50."""


def needed_tap_fraction(given: Given) -> int:
    """Rounding CᵀC must not swamp its weak eigenvalues, least of all for `paper`'s Newton steps."""
    steps = 8 if given.schedule == "paper" else 2
    return min(round(math.log2(steps / _weak_energy(given.channel))), MOST_TAP_FRACTION)


def is_nearly_singular(channel: Channel) -> bool:
    return _weak_energy(channel) < _NEARLY_SINGULAR


@lru_cache(maxsize=16)
def _weak_energy(channel: Channel) -> float:
    """The eigenvalue of CᵀC that one in twenty lies under, judged by the first bits.

    The nulls of taps are too narrow to count. Nor does a C that the core holds itself, since
    rounding that only gives a slightly different channel.
    """
    source = channel.source if isinstance(channel, CorrelatedNoise) else channel
    holds_gram = isinstance(channel, LinearChannel) and channel.suits_gram
    if isinstance(source, Convolutional) or not holds_gram:
        return ENERGY
    columns = channel.scaled_matrix(source.shape[1])[:, :_BITS_JUDGED]
    eigenvalues = np.linalg.eigvalsh((columns.T @ columns).toarray())
    # Rounded, so that the defaults derived from it are the same on every machine.
    return max(round(float(np.quantile(eigenvalues, 0.05)), 6), _LEAST_ENERGY)
