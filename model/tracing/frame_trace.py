"""One frame's way to a codeword, measured against the word that was sent."""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..design.config import Config
from ..errors import IpdecError
from ..io.text_files import warn
from ..limits import MAX_SWEEPS
from ..plan.plan import fixed_point_plan
from ..rates.trial import Trial
from ..rates.trial_frames import SNR_LIMIT_DB
from .watching import Move, fixed_moves, float_moves

Objective = Callable[[np.ndarray], float]


@dataclass(frozen=True)
class Step:
    """A Newton step or a min-sum sweep. Its decisions are x > ½, or a negative posterior."""

    kind: Literal["newton", "sweep"]
    round: int
    objective: float
    """|r - C·s|² in scaled units: of x after a Newton step, and of a sweep's decisions."""
    halvings: int | None
    checks_violated: int
    bits_wrong: int
    values: NDArray[np.float32] = field(repr=False)
    """For each column of the code, x or the posterior. A shortened bit has 0 or infinity."""


@dataclass(frozen=True)
class FrameTrace:
    config: Config
    snr_db: float
    seed: int
    frame: int
    sweep_limit: int
    sent: NDArray[np.uint8] = field(repr=False)
    samples: NDArray[np.float64] = field(repr=False)
    sent_objective: float
    """The noise's energy, which is what the word sent leaves."""
    steps: dict[str, list[Step]] = field(repr=False)
    """Of "fixed" and "float". A design with no fixed-point form has only the second."""

    def outcome(self, decoder: str) -> str:
        steps = self.steps[decoder]
        last, newton = steps[-1], sum(step.kind == "newton" for step in steps)
        work = [_counted(newton, "Newton step")] * bool(newton)
        after = " and ".join([*work, _counted(len(steps) - newton, "sweep")])
        if not last.bits_wrong:
            return f"decoded in {after}"
        end = "failed" if last.checks_violated else "found another codeword"
        return f"{end} after {after}, {_counted(last.bits_wrong, 'bit')} wrong"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def trace_frame(
    config: Config, snr_db: float, *, seed: int = 0, frame: int = 0, sweep_limit: int = 0
) -> FrameTrace:
    """Decode, in fixed and in floating point, the frame of that number in `measure_error_rates`."""
    if not (isinstance(snr_db, Real) and abs(snr_db) <= SNR_LIMIT_DB):
        raise IpdecError(f"snr_db must be from -{SNR_LIMIT_DB} to {SNR_LIMIT_DB}, not {snr_db!r}")
    for name, value, most in (
        ("seed", seed, 2**64 - 1),
        ("frame", frame, 10**15),
        ("sweep_limit", sweep_limit, MAX_SWEEPS),
    ):
        if not (isinstance(value, Integral) and 0 <= value <= most):
            raise IpdecError(f"{name} must be a whole number from 0 to {most}, not {value!r}")
    snr_db, seed, frame, sweep_limit = float(snr_db), int(seed), int(frame), int(sweep_limit)
    (sent,), (samples,) = Trial(config, seed, engine="numpy").frames(snr_db, [frame])
    watchers = {"fixed": fixed_moves, "float": float_moves}
    try:
        fixed_point_plan(config)
    except IpdecError as error:
        warn(f"only floating point is traced: {error}")
        del watchers["fixed"]
    objective = _objective(config, samples)
    steps = {
        name: [_step(config, move, sent, objective) for move in watch(config, samples, sweep_limit)]
        for name, watch in watchers.items()
    }
    return FrameTrace(
        config, snr_db, seed, frame, sweep_limit, sent, samples, objective(sent), steps
    )


def _objective(config: Config, samples: NDArray[np.float64]) -> Objective:
    """From the channel itself, so that it means the same whatever the equaliser."""
    channel, code = config.channel, config.code
    received = channel.scaled_samples(samples[config.margin :][: config.samples_per_frame])
    matrix, signs = channel.scaled_matrix(code.n_sent), 1.0 - 2.0 * config.flips()[0]
    first = config.framing.overlap(channel)

    def objective(x: np.ndarray) -> float:
        residual = received - matrix @ (signs * (1.0 - 2.0 * x[code.sent]))
        return float(np.square(residual[first:]).sum())

    return objective


def _step(config: Config, move: Move, sent: NDArray[np.uint8], objective: Objective) -> Step:
    code, is_newton = config.code, move.kind == "newton"
    values = np.full(code.n, 0.0 if is_newton else np.inf, np.float32)
    values[code.decoded_columns] = move.values
    bits = values > 0.5 if is_newton else values < 0
    return Step(
        move.kind,
        move.round,
        objective(values if is_newton else bits),
        move.halvings,
        checks_violated=int(code.syndrome(bits).sum()),
        bits_wrong=int(np.count_nonzero(bits != sent)),
        values=values,
    )
