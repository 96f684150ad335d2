"""Each claim of the paper, beside the measurement that decides it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..rates.error_counts import Point
from .measurements import (
    ALPHAS,
    GRADIENT_5,
    GRADIENT_20,
    GRADIENT_40,
    JACOBI,
    JOINT_MPD,
    NEWTON,
    NEWTON_20,
    SPLITS,
    Descent,
    Measurements,
)

SAME_DB = 0.2
"""Curves closer than this count as equal."""
NEAR_DB = 0.5
"""A stated gain holds if the measured one is this near."""
SAME_OBJECTIVE = 0.1

HOLDS, PARTLY, FAILS, UNKNOWN = "holds", "partly", "does not hold", "not measured"


@dataclass(frozen=True)
class Claim:
    claim: str
    measured: str
    verdict: str


def snr_at_ber(curve: Sequence[Point], ber: float) -> tuple[float, float] | None:
    """Where the curve falls through `ber`, and the 95% margin of that, both in dB."""
    for left, right in pairwise(curve):
        if left.ber >= ber > right.ber > 0:
            drop, span = math.log(left.ber / right.ber), right.snr_db - left.snr_db
            share = math.log(left.ber / ber) / drop
            spread = math.hypot((1 - share) * _log_margin(left), share * _log_margin(right))
            return left.snr_db + share * span, spread * span / drop
    return None


def _log_margin(point: Point) -> float:
    low, high = point.ber_interval
    return math.log(high / low) / 2


def power_text(ber: float) -> str:
    return f"1e{round(math.log10(ber))}"


def _verdict(*parts: bool | np.bool_) -> str:
    return HOLDS if all(parts) else PARTLY if any(parts) else FAILS


def _equal(gain: float) -> str:
    return _verdict(abs(gain) < SAME_DB)


def _ahead(gain: float) -> str:
    return _verdict(gain >= SAME_DB)


def _about(stated: float) -> Callable[[float], str]:
    return lambda gain: _verdict(gain >= SAME_DB, abs(gain - stated) <= NEAR_DB)


# The claim, its channel, the decoder said to be ahead, the other one, the BER, and the test.
# fmt: off
_GAINS: tuple[tuple[str, str, str, str, float, Callable[[float], str]], ...] = (
    ("Cholesky and Jacobi decode alike", "dicode", NEWTON, JACOBI, 1e-4, _equal),
    ("Newton (5,5) is about 2 dB ahead of gradient (5,5)",
     "dicode", NEWTON, GRADIENT_5, 1e-3, _about(2.0)),
    ("Gradient descent gains much from 20 inner steps",
     "dicode", GRADIENT_20, GRADIENT_5, 1e-3, _ahead),
    ("Gradient descent gains little from more than 20",
     "dicode", GRADIENT_40, GRADIENT_20, 1e-3, _equal),
    ("Newton gains next to nothing from 20 inner steps",
     "dicode", NEWTON_20, NEWTON, 1e-3, _equal),
    ("Newton (5,5) is ahead of gradient (20,5)", "dicode", NEWTON, GRADIENT_20, 1e-4, _ahead),
    ("Newton is about 1.5 dB ahead of joint MPD",
     "dicode", NEWTON, JOINT_MPD, 1e-4, _about(1.5)),
    ("With 17 taps, Newton is about 1.5 dB ahead of gradient (20,5)",
     "longtail", NEWTON, GRADIENT_20, 1e-5, _about(1.5)),
    ("Joint MPD is 1.8 dB ahead of Newton", "epr4", JOINT_MPD, NEWTON, 1e-4, _about(1.8)),
    ("Newton is ahead of joint MPD", "deg3", NEWTON, JOINT_MPD, 1e-4, _ahead),
)
# fmt: on


def judge_claims(results: Measurements) -> list[Claim]:
    return [*_objective_claims(results), *_gain_claims(results), *_speed_claims(results)]


def _gain_claims(results: Measurements) -> list[Claim]:
    claims = []
    for text, channel, first, second, ber, judge in _GAINS:
        a, b = (snr_at_ber(results.curves[channel, label], ber) for label in (first, second))
        at = f"BER {power_text(ber)}"
        if a is None or b is None:
            measured, verdict = f"too few frames for {at}", UNKNOWN
        else:
            gain, margin = b[0] - a[0], math.hypot(a[1], b[1])
            side = "ahead" if gain >= 0 else "behind"
            measured = f"{first} is {abs(gain):.2f} ± {margin:.2f} dB {side} at {at}"
            verdict = judge(gain)
        claims.append(Claim(f"{text} (`{channel}`)", measured, verdict))
    return claims


def _steps_text(chosen: np.ndarray) -> str:
    """Such as "steps 1 to 3, 7", for flags that start at step 1."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], chosen, [0]])))
    runs = [f"{a + 1} to {b}" if b > a + 1 else f"{b}" for a, b in edges.reshape(-1, 2)]
    return f"step{'s' if chosen.sum() > 1 else ''} {', '.join(runs)}" if runs else "no step"


def _objective_claims(results: Measurements) -> list[Claim]:
    values = results.objectives
    newton, gradient = values[Descent()], values[Descent("gradient")]
    early_share = (newton[0] - newton[5]) / (newton[0] - newton[-1])
    gradient_lower = (gradient < newton)[1:]
    by_split = np.array([values[Descent(split=split)][1:] for split in SPLITS])
    lowest = by_split[SPLITS.index((5, 10))] <= by_split.min(axis=0)
    by_alpha = np.array([values[Descent(alpha=alpha)] for alpha in ALPHAS])
    spread = (by_alpha.max(axis=0) / by_alpha.min(axis=0)) - 1
    return [
        Claim(
            "The objective falls fast in the first few steps",
            f"5 Newton steps make {early_share:.0%} of the fall of 50",
            _verdict(early_share > 0.75),
        ),
        Claim(
            "Gradient descent is lower for steps 1 to 3, and Newton from step 4",
            f"gradient descent is lower at {_steps_text(gradient_lower)}",
            _verdict(gradient_lower[:3].all(), not gradient_lower[3:].any()),
        ),
        Claim(
            "Of the splits (1,50), (5,10) and (10,5), (5,10) is lowest after step 7",
            f"(5,10) is lowest at {_steps_text(lowest)}",
            _verdict(*lowest[7:]),
        ),
        Claim(
            "Convergence depends little on α",
            f"from α = {ALPHAS[0]:g} to {ALPHAS[-1]:g} the objective differs by {spread.max():.0%} "
            f"at step {spread.argmax()}, and by {spread[-1]:.0%} at the end",
            _verdict(*spread[6:] < SAME_OBJECTIVE),
        ),
    ]


def _speed_claims(results: Measurements) -> list[Claim]:
    speed = results.frames_per_second
    return [
        Claim(
            f"In software, Newton is faster than {other}",
            f"{speed[NEWTON] / speed[other]:.1f} times as fast",
            _verdict(speed[NEWTON] > speed[other]),
        )
        for other in (GRADIENT_20, JOINT_MPD)
    ]
