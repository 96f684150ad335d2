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

    An attempt clears the messages and never changes x. Without `feedback` its LLRs are the log
    odds of x. With it, s starts at 1 - 2x, each sweep takes LLR = (s·diag(HᵀH) + y(s)) / 2, and
    then s += damping·(clip(posterior_scale·posterior, -1, 1) - s).
    """

    newton_steps: int
    t: float
    sweeps: int
    factor: float
    feedback: bool = False
    damping: float = 1.0
    posterior_scale: float = 1.0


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

    def attempt(steps: int, t: float, sweeps: int) -> Round:
        return Round(
            steps,
            t,
            sweeps,
            _given_or(config.factor, 7 / 8),
            feedback=True,
            damping=_given_or(config.damping, 1.0),
            posterior_scale=_given_or(config.posterior_scale, 1.0),
        )

    rescue = (attempt(config.newton_steps or 3, t, config.sweeps or 30) for t in weights)
    return (attempt(0, config.t0, config.first_sweeps or 10), *rescue)
