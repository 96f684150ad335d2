"""What the statistics of samples that do not decode say about them."""

from functools import reduce

import numpy as np
from scipy.special import logsumexp

from .received import Reals

_MOST_SAMPLES = 2000
_SURE = 15.0
"""A log-likelihood ratio, in nats."""


def _standardised(samples: Reals) -> Reals:
    centred = (samples - samples.mean()) / (np.ptp(samples) or 1.0)
    return centred / (centred.std() or 1.0)


def has_four_levels(samples: Reals, taps: Reals) -> bool:
    """Whether PAM4, through the taps or without them, gives these values far better than bits."""
    values = _standardised(samples.ravel()[:_MOST_SAMPLES])
    largest = taps[np.argsort(-np.abs(taps))]
    binary = max(_likelihood(values, (-1, 1), largest[:count]) for count in (1, 5))
    four = max(_likelihood(values, (-3, -1, 1, 3), largest[:count]) for count in (1, 3))
    return four > binary + _SURE + 0.02 * len(values)


def _likelihood(values: Reals, alphabet: tuple[int, ...], taps: Reals) -> float:
    """At the best gain and noise. Taps left out count as noise."""
    levels = reduce(np.add.outer, (tap * np.array(alphabet, float) for tap in taps)).ravel()
    levels /= levels.std()

    def at(noise: float, gain: float) -> float:
        distances = (values[:, None] - gain * np.sqrt(1 - noise**2) * levels) / noise
        return float((logsumexp(-(distances**2) / 2, axis=1) - np.log(noise * len(levels))).sum())

    return max(at(noise, gain) for noise in np.geomspace(0.04, 1, 10) for gain in (0.95, 1, 1.05))


def sampling_advice(samples: Reals, taps: Reals) -> str | None:
    values = _standardised(samples.ravel())
    weaker, stronger = sorted((values[::2].var(), values[1::2].var()))
    if len(values) >= 200 and stronger > 2.5 * weaker:
        return (
            "every other sample is weak, as in interleaved IQ samples; if they are, pass --format "
            "complex64 or cint16"
        )
    expected = float(taps[1:] @ taps[:-1] / (taps @ taps))
    if np.mean(values[1:] * values[:-1]) > max(0.2, expected + 0.4 * (1 - expected)):
        return (
            "neighbouring samples are more alike than the taps make them; if the capture is "
            "oversampled, pass --samples-per-symbol, or else check --channel"
        )
    return None
