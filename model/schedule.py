"""A schedule is a list of rounds, which every decoder and the hardware follow alike."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ipdec.model.config import Config

SCHEDULES = ("paper", "feedback")


@dataclass(frozen=True)
class Round:
    """`newton_steps` steps at barrier weight `t`, then one attempt of up to `sweeps` sweeps.

    An attempt never changes x, and stops at a codeword. Without `feedback` its LLRs are the log
    odds of x. With it, the attempt starts from s = 1 - 2x and e = 0, and repeats:

        e = Hᵀ(r - Hs) / 2 + momentum·e
        LLR = s·diag(HᵀH) / 2 + e
        one sweep
        s += damping·(clip(posterior_scale·posterior, -1, 1) - s)

    A sweep is flooding min-sum. Both kinds of message are 0 when an attempt starts.

        to_check = LLR + Σ to_variable, over the variable's other checks
        if self_corrected and to_check·(the last to_check sent on this edge) < 0: to_check = 0
        to_variable = factor·Π sign(to_check)·min|to_check|, over the check's other variables
        posterior = LLR + Σ to_variable, and the bit is 1 where posterior < 0

    So a message sent as 0, erased or not, is never followed by an erasure.
    """

    newton_steps: int
    t: float
    sweeps: int
    factor: float
    feedback: bool = False
    damping: float = 1.0
    posterior_scale: float = 1.0
    momentum: float = 0.0
    self_corrected: bool = False


def _given_or(given: float | None, default: float) -> float:
    return default if given is None else given


def jacobi_omega(config: Config) -> float:
    """Jacobi converges for ω < 2 / spectral peak. Multiples of 1/64 cost few adders."""
    safe = max(1, int(64 * 1.6 / config.channel.spectral_peak)) / 64
    return _given_or(config.omega, min(0.5, safe))


def plan_rounds(config: Config) -> tuple[Round, ...]:
    weights = [config.t0 * config.alpha**index for index in range(config.rounds or 5)]
    if config.schedule == "paper":
        steps, sweeps = config.newton_steps or 5, config.sweeps or 20
        return tuple(Round(steps, t, sweeps, _given_or(config.factor, 0.7)) for t in weights)

    def attempt(steps: int, t: float, sweeps: int, factor: float, rescue: bool) -> Round:
        return Round(
            steps,
            t,
            sweeps,
            _given_or(config.factor, factor),
            feedback=True,
            damping=_given_or(config.damping, 1.0),
            posterior_scale=_given_or(config.posterior_scale, 1.5 if rescue else 1.25),
            momentum=1 / 8 if rescue else 1 / 4,
            self_corrected=rescue,
        )

    quick = attempt(0, config.t0, config.first_sweeps or 10, 5 / 8, False)
    steps, sweeps = config.newton_steps or 3, config.sweeps or 110
    rescues = (attempt(steps, t, sweeps, 1.0, True) for t in weights)
    return (quick, *rescues, attempt(0, weights[-1], 8, 1 / 2, False))
