"""The range of every number that shapes a design, and how to give a design a value from it."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ipdec.model.channels.channel import MAX_TAPS, PartialResponse
from ipdec.model.codes.code import Code
from ipdec.model.codes.lifting import lift
from ipdec.model.design.config import FORMAT_SETTINGS, SETTINGS, Config
from ipdec.model.design.given import TRELLIS_STATES
from ipdec.model.integers import ceil_div
from ipdec.model.limits import MAX_SWEEPS

from .small_designs import quasi_cyclic_code

Settings = dict[str, Any]


@dataclass(frozen=True)
class Range:
    """From `low` to `high`, both included. Whole numbers, if `low` is one."""

    low: Any
    high: Any
    settings: Callable[[Config, Any], Settings]
    """What to change in a design so that it has a value, and so that the value counts."""
    only: Sequence[int] = ()
    """The values, if the range has gaps."""

    def draw(self, rng: random.Random) -> Any:
        """Every octave is as likely, since widths and latencies follow the logarithm."""
        if self.only:
            return rng.choice(self.only)
        if not isinstance(self.low, int):
            return math.exp(rng.uniform(math.log(self.low), math.log(self.high)))
        return int(math.exp(rng.uniform(math.log(self.low + 1), math.log(self.high + 2)))) - 1

    def given_to(self, config: Config, value: Any) -> Config:
        """Raises `IpdecError` where the product refuses the result."""
        return replace(config, **self.settings(config, value))


def _code_of(config: Config, rows: list[tuple[int, ...]]) -> Settings:
    """A code with these rows, or block rows if the design's graph wants circulants."""
    size = max(2, config.lanes) if config.graph == "circulant" else 1
    base = np.full((len(rows), max(4, 1 + max(map(max, rows)))), -1)
    for index, row in enumerate(rows):
        base[index, row] = [index * column % size for column in row]
    return {"code": Code.from_matrix(lift(base, size))}


def _column_weight(config: Config, weight: int) -> Settings:
    return _code_of(config, [(0, row + 1, row + 2) for row in range(weight)])


def _row_weight(config: Config, weight: int) -> Settings:
    second = ceil_div(weight, 2)
    return _code_of(config, [tuple(range(weight)), tuple(range(second, second + min(weight, 3)))])


def _frames_of(config: Config, bits: int, lanes: int | None = None) -> Settings:
    """A code that sends at least `bits`, in circulants that the lanes divide."""
    if lanes is None and config.code.n_sent >= bits:
        return {}
    lanes, block_columns = lanes or config.lanes, quasi_cyclic_code(1).n
    size = lanes * ceil_div(max(bits, 2 * block_columns), block_columns * lanes)
    # A long frame on the wired graph would cost a multiplexer input for each edge and beat.
    graph = "auto" if config.graph == "wired" else config.graph
    return {"code": quasi_cyclic_code(size), "lanes": lanes, "graph": graph}


def _channel_length(config: Config, length: int) -> Settings:
    """The last tap is large, so that rounding cannot shorten the channel."""
    rng = random.Random(length)
    taps = (*(round(rng.gauss(0, 0.9**lag), 2) for lag in range(length - 1)), 1.0)
    loadable = {"loadable_taps": length} if config.loadable_taps else {}
    return {"channel": PartialResponse(taps), **loadable, **_frames_of(config, length)}


def _loadable(config: Config, taps: int) -> Settings:
    lean = {"schedule": "feedback", "newton_steps": 0}
    return _channel_length(config, taps) | lean if taps else {}


def _lanes(config: Config, lanes: int) -> Settings:
    return _frames_of(config, 0, lanes) if config.graph == "circulant" else {}


def _edges_per_lane(config: Config, edges: int) -> Settings:
    circulant: Settings = {"graph": "circulant", "lanes": 1}
    return circulant | _column_weight(replace(config, **circulant), edges + 1)


def _feedback(config: Config, value: Any) -> Settings:
    return {"schedule": "feedback"}


def _trellis(config: Config, value: Any) -> Settings:
    return {"schedule": "feedback", "newton_steps": 0, "equalizer": "trellis"}


def _front_taps(config: Config, taps: int) -> Settings:
    return _trellis(config, taps) | _loadable(config, 2) | {"loadable_taps": 2}


_NEEDS: dict[str, Callable[[Config, Any], Settings]] = {
    "loadable_taps": _loadable,
    "cancel_taps": lambda config, taps: {"continuous": True, **_frames_of(config, taps + 1)},
    "front_lanes": lambda config, lanes: {"continuous": True, **_frames_of(config, 0, lanes)},
    "lanes": _lanes,
    "edges_per_lane": _edges_per_lane,
    "first_sweeps": _feedback,
    "trellis_states": _trellis,
    "trellis_window": _trellis,
    "front_taps": _front_taps,
    "damping": _feedback,
    "posterior_scale": _feedback,
}
"""What else a setting needs, to be allowed and to have an effect."""


def _setting(name: str, config: Config, value: Any) -> Settings:
    return (_NEEDS[name](config, value) if name in _NEEDS else {}) | {name: value}


def _format(name: str, config: Config, value: int) -> Settings:
    """A word's other setting gives way, so that the word still holds ±1."""
    word, _, part = name.rpartition("_")
    changes, bits, fraction = {name: value}, f"{word}_bits", f"{word}_fraction"
    if part == "bits":
        changes[fraction] = min(getattr(config.formats, fraction), value - 2)
    elif bits in FORMAT_SETTINGS:
        changes[bits] = max(getattr(config.formats, bits), value + 2)
    return {"formats": replace(config.formats, **changes)}


RANGES = {
    # Weights have no limit of their own. These are over twice the heaviest of the named codes.
    "column weight": Range(1, 64, _column_weight),
    "row weight": Range(1, 128, _row_weight),
    "channel length": Range(1, MAX_TAPS, _channel_length),
    **{
        name: Range(each.kind(each.limits[0]), each.kind(each.limits[1]), partial(apply, name))
        for settings, apply in ((SETTINGS, _setting), (FORMAT_SETTINGS, _format))
        for name, each in settings.items()
        if each.limits
    },
}
"""A new setting with a range joins by itself."""
RANGES["trellis_states"] = replace(RANGES["trellis_states"], only=TRELLIS_STATES)
# The frame's status must also count a sweep of each of the two rounds that follow.
RANGES["first_sweeps"] = replace(RANGES["first_sweeps"], high=MAX_SWEEPS - 2)
