"""How well the samples that end at each one match a sync word, of either kind and polarity."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .level import Samples
from .line_format import LineFormat


class Matches(NamedTuple):
    score: Samples
    inverted: NDArray[np.bool_]
    idle: NDArray[np.bool_]

    def part(self, start: int, length: int) -> "Matches":
        return Matches._make(each[start : start + length] for each in self)


def correlate(line: LineFormat, sharpener: ArrayLike, samples: NDArray[Any]) -> Matches:
    """The two words share a first half, which gives the polarity. The second gives the kind."""
    word = 1 - 2 * line.sync_word(idle=False).astype(np.int64)
    in_first = np.arange(len(word)) < len(word) // 2
    sharp = np.convolve(samples, np.asarray(sharpener))
    first, second = (
        np.convolve(sharp, (word * half)[::-1])[: len(samples)] for half in (in_first, ~in_first)
    )
    return Matches(np.abs(first) + np.abs(second), first < 0, (first < 0) != (second < 0))
