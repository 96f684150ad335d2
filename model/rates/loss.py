"""How many dB one decoder loses to another at the same frame error rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from .error_counts import Point

FEWEST_ERRORS = 5
"""A point with fewer frame errors says too little about where its curve lies."""
_NORMAL_95 = 1.96


@dataclass(frozen=True)
class Loss:
    """The extra SNR needed to reach `fer`: `loss_db` ± `margin_db`, with 95% confidence."""

    fer: float
    loss_db: float
    margin_db: float


@dataclass(frozen=True)
class _Crossing:
    """Where a curve passes an error rate, and how far that moves with each point's ln(FER)."""

    snr_db: float
    leverage: tuple[tuple[Point, float], ...]


def snr_at(curve: Sequence[Point], fer: float) -> float | None:
    """The SNR at which one decoder's points cross `fer`, or None if no two lie either side."""
    crossing = _crossing(curve, fer)
    return crossing.snr_db if crossing else None


def loss_at(curve: Sequence[Point], reference: Sequence[Point], fer: float) -> Loss | None:
    """None if either curve does not cross `fer`. The margin takes both to have the same seed."""
    return _loss(fer, _crossing(curve, fer), _crossing(reference, fer))


def loss_of_point(point: Point, reference: Sequence[Point]) -> Loss | None:
    """The loss at the point's own FER. A FER below the reference extends its last stretch."""
    crossing = _crossing(reference, point.fer, extend=True) if point.frame_errors else None
    if crossing is None:
        return None
    # A change in the point's FER moves the crossing as the opposite change in the curve would.
    own = ((point, sum(weight for _, weight in crossing.leverage)),)
    return _loss(point.fer, _Crossing(point.snr_db, own), crossing)


def losses(curve: Sequence[Point], reference: Sequence[Point]) -> list[Loss]:
    """At each power of ten that both curves cross; failing that, midway through their overlap."""
    rates = [[point.fer for point in _usable(points)] for points in (curve, reference)]
    if not all(rates):
        return []
    middle = math.sqrt(max(map(min, rates)) * min(map(max, rates)))
    for targets in ([10.0**-power for power in range(1, 16)], [middle]):
        if found := [loss for fer in targets if (loss := loss_at(curve, reference, fer))]:
            return found
    return []


def why_no_loss(curve: Sequence[Point], reference: Sequence[Point]) -> str:
    if min(len(_usable(curve)), len(_usable(reference))) < 2:
        return (
            f"each curve needs two SNRs with {FEWEST_ERRORS} or more frame errors; "
            "add lower SNRs or raise --max-frames"
        )
    return "the curves do not fall through a common FER; widen the --snr range"


def _usable(curve: Sequence[Point]) -> list[Point]:
    points = (point for point in curve if point.frame_errors >= FEWEST_ERRORS)
    return sorted(points, key=lambda point: point.snr_db)


def _crossing(curve: Sequence[Point], fer: float, extend: bool = False) -> _Crossing | None:
    """Straight lines in ln(FER) against dB. Of several crossings, the one at the highest SNR."""
    for left, right in reversed(list(pairwise(_usable(curve)))):
        if left.fer > right.fer and left.fer >= fer and (extend or fer >= right.fer):
            drop = math.log(left.fer / right.fer)
            share = math.log(left.fer / fer) / drop
            span = right.snr_db - left.snr_db
            leverage = ((left, (1 - share) * span / drop), (right, share * span / drop))
            return _Crossing(left.snr_db + share * span, leverage)
    return None


def _loss(fer: float, ours: _Crossing | None, theirs: _Crossing | None) -> Loss | None:
    if ours is None or theirs is None:
        return None
    terms = [*ours.leverage, *((point, -weight) for point, weight in theirs.leverage)]
    variance = sum(u * v * _covariance(a, b) for a, u in terms for b, v in terms)
    return Loss(fer, ours.snr_db - theirs.snr_db, _NORMAL_95 * math.sqrt(max(variance, 0.0)))


def _covariance(a: Point, b: Point) -> float:
    """Of two measured ln(FER). Decoders at one SNR share frames, and mostly fail on the same."""
    if a.snr_db != b.snr_db:
        return 0.0
    spread = math.sqrt(a.fer * (1 - a.fer) * b.fer * (1 - b.fer))
    correlation = 1.0 if a is b else _failure_correlation(a, b)
    return correlation * spread * min(a.frames, b.frames) / (a.frame_errors * b.frame_errors)


def _failure_correlation(a: Point, b: Point) -> float:
    """Over the frames for which both lists of failures are complete."""
    if not a.failures or not b.failures:
        return 0.0
    frames = min(
        point.frames if len(point.failures) == point.frame_errors else point.failures[-1] + 1
        for point in (a, b)
    )
    first, second = ({frame for frame in point.failures if frame < frames} for point in (a, b))
    p, q, both = len(first) / frames, len(second) / frames, len(first & second) / frames
    spread = math.sqrt(p * (1 - p) * q * (1 - q))
    return (both - p * q) / spread if spread else 0.0
