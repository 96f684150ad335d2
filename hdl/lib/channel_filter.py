"""H·v and Cᵀ·v for the channel's convolution matrix, `lanes` outputs a clock.

Both zero their input outside the frame, which cuts H off at sample n: the last rows of CᵀC come
out right with no special case. Passes must be `Timing.lookahead` idle beats apart.
"""

from collections.abc import Sequence
from dataclasses import replace

from ipdec.model.integers import ceil_div

from .arithmetic import weighted_sum
from .beats import Control
from .pipeline import Staged


def _lagged(control: Control, staged: Staged, lags: Sequence[int]) -> list[Staged]:
    """The vector moved later by each of `lags` variables."""
    lanes = len(staged.values)
    masked = control.zero_outside(f"{staged.name}_inside", staged)
    history = control.p.earlier_beats(masked, ceil_div(max(lags), lanes))
    window = [value for beat in reversed(history) for value in beat.values]
    starts = [len(window) - lanes - lag for lag in lags]
    return [replace(masked, values=tuple(window[start : start + lanes])) for start in starts]


def convolve(
    control: Control, name: str, taps: Sequence[int], staged: Staged, *more: tuple[Staged, int]
) -> Staged:
    """C·staged, plus any `more` terms of (vector, coefficient)."""
    lagged = _lagged(control, staged, range(len(taps)))
    extra = [(control.p.at(vector, lagged[0].time), weight) for vector, weight in more]
    return weighted_sum(control.p, name, [*zip(lagged, taps, strict=True), *extra])


def correlate(control: Control, name: str, taps: Sequence[int], staged: Staged) -> Staged:
    """Cᵀ·staged. It needs later variables, so the result comes whole beats later."""
    lanes = len(staged.values)
    ahead = ceil_div(len(taps) - 1, lanes)
    lagged = _lagged(control, staged, [ahead * lanes - lead for lead in range(len(taps))])
    waited = [replace(vector, time=vector.time + ahead) for vector in lagged]
    return weighted_sum(control.p, name, list(zip(waited, taps, strict=True)))
