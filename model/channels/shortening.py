"""The front filter of a trellis: it shortens the channel to a target of a few taps.

F and the target are those of the MMSE decision-feedback equaliser. Its bias stays in: that loses
the least information (Rusek and Prlja's channel shortening), and measures about 0.3 dB better.
F is then divided by Σtarget².
"""

from functools import lru_cache

import numpy as np

from .channel import ENERGY, PartialResponse
from .front_filter import EXTRA_REACH, MOST_INTERFERENCE, FrontFilter, Reals, matched_filter

REGULARISATION = 0.12
"""λ: the noise variance that F is made for, which is an SNR of 12 dB. Little depends on it."""
_NEGLIGIBLE = 1e-3
"""The share of F's energy that cutting it short may leave out."""
_MILD = 0.3
"""Interference, as a share of a bit's own energy, that cancelling takes out at little loss."""
_TRELLIS_LOSS_DB = 1.5
"""About what cancelling loses for each unit of that. A trellis that loses less is ahead."""


@lru_cache(maxsize=64)
def shortening_filter(
    channel: PartialResponse, frame_length: int, memory: int, offsets: range | None = None
) -> FrontFilter:
    """For a target of `memory` + 1 taps. Without `offsets`, F is as long as it needs to be."""
    taps = channel.scaled_taps
    if offsets is None:
        reach = range(-EXTRA_REACH, min(len(taps) + EXTRA_REACH, frame_length))
        energy = np.cumsum(_decision_feedback(taps, memory, reach)[0] ** 2)
        ends = np.searchsorted(energy / energy[-1], [_NEGLIGIBLE / 2, 1 - _NEGLIGIBLE / 2])
        offsets = range(reach[ends[0]], reach[ends[1]] + 1)
    front, target, _ = _decision_feedback(taps, memory, offsets)
    front /= target @ target  # The trellis's costs then need no other scale.
    return FrontFilter(
        tuple(front.tolist()), offsets.start, (), REGULARISATION, tuple(target.tolist())
    )


def suited_equalizer(channel: PartialResponse) -> tuple[str, str]:
    """The equaliser that needs the least SNR, or the least logic among equals; and why.

    The thresholds are set on measured backplanes, an optical link and the named channels.
    """
    interference, loss = matched_filter(channel).interference, shortening_loss_db(channel, 2)
    if interference <= _MILD:
        return "matched", "the interference is mild"
    if loss <= _TRELLIS_LOSS_DB * interference:
        return "trellis", "a target of 3 taps holds the interference"
    why = f"a target of 3 taps would lose {loss:.1f} dB to late echoes"
    return "mmse" if interference > MOST_INTERFERENCE else "matched", why


def loss_to_late_echoes_db(channel: PartialResponse, memory: int) -> float:
    """A trellis's loss, or 0 where that is small or cancelling would lose as much."""
    loss, interference = shortening_loss_db(channel, memory), matched_filter(channel).interference
    return loss if loss > max(1, _TRELLIS_LOSS_DB * interference) else 0.0


def shortening_loss_db(channel: PartialResponse, memory: int) -> float:
    """The SNR that a bit among known neighbours loses to the echoes beyond the target."""
    taps = channel.scaled_taps
    _, target, error = _decision_feedback(taps, memory, _whole_reach(taps))
    return float(10 * np.log10(ENERGY / REGULARISATION / (target @ target / error - 1)))


def loss_to_short_front_db(channel: PartialResponse, memory: int, offsets: range) -> float:
    """How much larger the mean square error is if F reads only the samples at `offsets`."""
    taps = channel.scaled_taps
    short, whole = (_decision_feedback(taps, memory, at)[2] for at in (offsets, _whole_reach(taps)))
    return float(10 * np.log10(short / whole))


def _whole_reach(taps: Reals) -> range:
    return range(-EXTRA_REACH, len(taps) + EXTRA_REACH)


def _decision_feedback(taps: Reals, memory: int, offsets: range) -> tuple[Reals, Reals, float]:
    """The F and the monic target with the least mean square of F·r - target∗s, and that error."""
    symbols = np.arange(min(offsets.start - len(taps) + 1, -memory), max(offsets.stop, 1))
    lags = np.array(offsets)[:, None] - symbols
    channel = np.where((lags >= 0) & (lags < len(taps)), taps.take(lags, mode="clip"), 0)
    aimed_at = channel[:, -symbols[0] - np.arange(memory + 1)]
    covariance = channel @ channel.T + REGULARISATION * np.eye(len(offsets))
    estimators = np.linalg.solve(covariance, aimed_at)
    errors = np.eye(memory + 1) - aimed_at.T @ estimators
    weights = np.linalg.solve(errors, np.eye(memory + 1)[0])
    target = weights / weights[0]
    return estimators @ target, target, float(1 / weights[0])
