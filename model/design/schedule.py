"""The schedules: tables of rounds, which every decoder and the hardware follow alike.

Stored designs depend on these rules. To change one, add a configuration version.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice

import numpy as np

from ..channels.channel import Channel, PartialResponse
from ..codes.code import Code
from ..limits import MAX_NEWTON_STEPS, MAX_SWEEPS
from .conditioning import is_nearly_singular
from .front_end import equalizer_name, front_filter
from .given import MAX_ROUNDS, Given
from .quick_round import code_to_tune, quick_tuning
from .round import Round


@dataclass(frozen=True)
class Path:
    """What sets one attempt of `feedback` apart from the others."""

    rise: int
    """Sixteenths added to the channel's momentum."""
    scale: float = 1.5
    """Of the posterior."""
    extrinsic: int = 0
    """In sixteenths."""
    factor: float = 1.0


_USUAL_ROUNDS = 5
_NEWTON_RESCUES = (Path(rise=0), Path(rise=1), Path(rise=2), Path(rise=1))
_RESTARTS = (
    Path(rise=0, scale=1.5),
    Path(rise=1, scale=1.5),
    Path(rise=-1, scale=1.5),
    Path(rise=1, scale=1.0),
    Path(rise=0, scale=1.0),
    *(
        Path(rise, scale)
        for rise in (0, 1, -1, 2, -2, 3, -3, 4, -4, 5)
        for scale in (1.5, 1.0, 2.0)
    ),
)
"""Without Newton steps every rescue starts at x = 1/2, so only its path can give it another end.
The first five need no gain that the hardware lacks."""
_FREEING_RESCUES = (Path(rise=4), Path(rise=7))
"""High momentum frees the frames that interference holds at a wrong word, even with no noise."""
_LEAST_HOLDING_ROUGHNESS = 0.22
"""Between dicode and EPR4."""
_HARSH_RESCUES = (
    Path(rise=-1, scale=2.0, extrinsic=4),
    Path(rise=0, scale=2.0, extrinsic=6),
    Path(rise=-2, scale=1.5, extrinsic=4),
    Path(rise=2, scale=2.0, extrinsic=2),
    Path(rise=4, scale=1.5, extrinsic=2),
    *(Path(rise, 2.0, share) for rise in (1, 3, 5, -3, 6, 7, 8, 9, 10) for share in (4, 0, 6)),
)
"""Of `mmse`. The first suits noisy frames. High momentum frees those that interference alone holds
at a wrong word."""
_MILD_RESCUES = (
    Path(rise=-1, scale=2.0, extrinsic=2),
    Path(rise=-1, scale=2.0, extrinsic=4),
    Path(rise=-2, scale=1.5, extrinsic=4),
    Path(rise=1, scale=2.0, extrinsic=2),
    Path(rise=2, scale=1.5, extrinsic=2),
    *_HARSH_RESCUES[5:],
)
"""Where F is nearly matched, high gains diverge. The scales are the same, because a core with
loadable taps cannot change them."""
_TRELLIS_RESCUES = tuple(Path(rise=0, scale=1.0, factor=factor) for factor in (1, 7 / 8, 3 / 4))
"""A trellis has no gains of its own, so only min-sum's factor can give a frame another end."""
_MOST_MOMENTUM = 14
_MOST_HARSH_LAMBDA = 4
_MOST_PEAK_FROM_CENTRE = 4.5
"""Above this peak, one frequency can swamp the LLRs at x = 1/2. If it is 0 Hz they spell the
all-zero word, which passes every check. Newton steps take that frequency out first."""
_HEAVY_BLUR_PEAK = 8
"""Between the usual 3×3 and 5×5 kernels."""
_DAMPINGS = (1.0, 3 / 4, 1 / 2, 3 / 8, 1 / 4, 3 / 16, 1 / 8, 1 / 16)
"""One adder each."""


def plan_rounds(config: Given) -> tuple[Round, ...]:
    """The rounds of `config.schedule`. A setting given in `config` holds in every round."""
    return tuple(_SCHEDULES[equalizer_name(config)](config))


def jacobi_omega(given: Given) -> float:
    """Jacobi converges for ω < 2 / spectral peak. Multiples of 1/64 cost few adders."""
    safe = 1.8 / given.channel.spectral_peak
    return given.omega or min(0.5, int(64 * safe) / 64 or safe)


def _barrier_weights(given: Given, usual_rounds: int = _USUAL_ROUNDS) -> list[float]:
    return [given.t0 * given.alpha**index for index in range(given.rounds or usual_rounds)]


def _paper(given: Given) -> list[Round]:
    return [
        Round(given.newton_steps or 5, t, sweeps=given.sweeps or 20, factor=given.factor or 0.7)
        for t in _barrier_weights(given)
    ]


def _matched(given: Given) -> list[Round]:
    """Version 3 adds rescues, where the user's settings leave room for them."""
    rounds = _matched_rounds(given, more_rescues=given.version >= 3)
    has_room = (
        len(rounds) <= MAX_ROUNDS
        and sum(round_.sweeps for round_ in rounds) <= MAX_SWEEPS
        and sum(round_.newton_steps for round_ in rounds) <= MAX_NEWTON_STEPS
    )
    return rounds if has_room else _matched_rounds(given, more_rescues=False)


def _matched_rounds(given: Given, *, more_rescues: bool) -> list[Round]:
    code, channel = code_to_tune(given), given.channel
    freeing = _FREEING_RESCUES if more_rescues and _interference_holds_frames(given, code) else ()
    doubled = more_rescues and _is_heavily_blurred(given)
    weights = _barrier_weights(given, _USUAL_ROUNDS * (1 + doubled) + len(freeing))
    momentum = max(0, round(22 * _roughness(channel) - 4 * code.m / code.n))
    usual_steps = 0 if given.is_loadable else 3
    steps = usual_steps if given.newton_steps is None else given.newton_steps

    attempt = partial(_attempt, given, momentum, damping=_damping(channel))

    paths = list(islice(cycle(_NEWTON_RESCUES), len(weights)) if steps else _RESTARTS)
    paths[_USUAL_ROUNDS:_USUAL_ROUNDS] = freeing
    if steps:
        rescues = [
            attempt(path, newton_steps=steps, t=t) for t, path in zip(weights, paths, strict=False)
        ]
    else:
        restarts = [attempt(path) for path in paths]
        # A repeat would end the same way. But other taps must find the same scales in the core.
        rescues = restarts if given.is_loadable else list(dict.fromkeys(restarts))
    tuning = quick_tuning(code, given.version)
    quick = attempt(
        Path(tuning.momentum_rise, tuning.posterior_scale),
        newton_steps=steps if channel.spectral_peak > _MOST_PEAK_FROM_CENTRE else 0,
    )
    last = attempt(Path(rise=0), t=weights[-1])
    rounds = _feedback(given, quick, rescues, last, usual_rounds=len(weights))
    if more_rescues and not isinstance(channel, PartialResponse):
        # A badly conditioned matrix has weak directions, which only the most momentum follows.
        rounds.insert(2, swift := attempt(Path(rise=_MOST_MOMENTUM), t=weights[0]))
        # Gains that are loaded must find the same rounds in the core.
        if is_nearly_singular(channel) and not given.is_loadable:
            sweeps = given.sweeps or 4 * swift.sweeps
            rounds.insert(-1, replace(swift, momentum=15 / 16, sweeps=sweeps))
    return rounds


def _is_heavily_blurred(given: Given) -> bool:
    """Five rescues leave about one frame in 2,000 at a wrong word there, even with no noise."""
    is_fixed_matrix = not (isinstance(given.channel, PartialResponse) or given.is_loadable)
    return is_fixed_matrix and given.channel.spectral_peak > _HEAVY_BLUR_PEAK


def _interference_holds_frames(given: Given, code: Code) -> bool:
    """A high rate has too few checks to undo a rough channel's bursts of errors."""
    if given.is_loadable or not isinstance(given.channel, PartialResponse):
        return False  # Taps that are loaded must find the same scales in the core.
    return code.m < code.n / 3 and _roughness(given.channel) > _LEAST_HOLDING_ROUGHNESS


def _mmse(given: Given) -> list[Round]:
    """F has done a Newton step's work. Only the momentum follows the taps."""
    code, front = code_to_tune(given), front_filter(given)
    assert front and front.regularisation
    momentum = round(6 * front.interference + 0.5 - 3 * code.m / code.n)
    paths = _MILD_RESCUES if front.regularisation > _MOST_HARSH_LAMBDA else _HARSH_RESCUES
    return _feedback(
        given,
        quick=_attempt(given, momentum, Path(rise=0, scale=1.0, extrinsic=2)),
        rescues=[_attempt(given, momentum, path) for path in paths],
        last=_attempt(given, momentum, Path(rise=-1, scale=1.0, extrinsic=2)),
    )


def _trellis(given: Given) -> list[Round]:
    attempts = (_attempt(given, 0, path) for path in _TRELLIS_RESCUES)
    rescues = list(dict.fromkeys(replace(a, damping=1.0, posterior_scale=1.0) for a in attempts))
    return _feedback(given, quick=rescues[0], rescues=rescues, last=rescues[0])


_SCHEDULES: dict[str, Callable[[Given], list[Round]]] = {
    "log-odds": _paper,
    "matched": _matched,
    "mmse": _mmse,
    "trellis": _trellis,
}


def _attempt(
    given: Given,
    momentum: int,
    path: Path,
    *,
    damping: float = 1.0,
    newton_steps: int = 0,
    t: float | None = None,
) -> Round:
    """A rescue along `path`, for a channel whose own `momentum` is so many sixteenths."""
    return Round(
        newton_steps=newton_steps,
        t=t or given.t0,
        sweeps=given.sweeps or 112,
        factor=given.factor or float(path.factor),
        feedback=True,
        damping=given.damping or damping,
        posterior_scale=given.posterior_scale or path.scale,
        momentum=min(max(momentum + path.rise, 0), _MOST_MOMENTUM) / 16,
        self_corrected=True,
        extrinsic=path.extrinsic / 16,
    )


def _feedback(
    given: Given,
    quick: Round,
    rescues: Sequence[Round],
    last: Round,
    usual_rounds: int = _USUAL_ROUNDS,
) -> list[Round]:
    """A quick attempt that sets the throughput, rescues for hard frames, and a short last one."""
    tuning = quick_tuning(code_to_tune(given), given.version)
    quick = replace(
        quick,
        sweeps=given.first_sweeps or tuning.sweeps,
        factor=given.factor or tuning.factor,
        self_corrected=tuning.self_corrected,
    )
    # Momentum makes the posterior oscillate, so a failed rescue ends with many wrong bits.
    # A small factor settles on fewer.
    last = replace(
        last,
        sweeps=min(8, last.sweeps),
        factor=given.factor or min(0.5, tuning.factor),
        self_corrected=False,
    )
    return [quick, *rescues[: given.rounds or usual_rounds], last]


def _roughness(channel: Channel) -> float:
    """The variance of |C(f)| over its mean square: 0 for a flat spectrum, 0.19 on dicode."""
    if isinstance(channel, PartialResponse):
        amplitude = np.abs(np.fft.rfft(channel.scaled_taps, 4096))
        return float(amplitude.var() / np.mean(amplitude**2))
    # A matrix has no |C(f)|. Its interference-to-signal ratio predicts the same figure for taps
    # well enough, and random probes measure that ratio without forming CᵀC.
    n = channel.shape[1]
    h = channel.scaled_matrix(n)
    probes = np.random.default_rng(0).choice((-1.0, 1.0), (n, 16))
    signal = h.multiply(h).sum(axis=0)[:, None] * probes
    ratio = np.sum((h.T @ (h @ probes) - signal) ** 2) / np.sum(signal**2)
    return float(0.6 * ratio / (1 + ratio))


def _damping(channel: Channel) -> float:
    """The feedback loop's gain is damping·peak. Past about 3.25 the clip no longer holds it."""
    most = 3.25 / channel.spectral_peak
    return next((damping for damping in _DAMPINGS if damping <= most), _DAMPINGS[-1])
