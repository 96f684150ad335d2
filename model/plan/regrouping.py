"""The plan of a gearbox: which lanes of each beat carry bits, on either side, and its clocks."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import gcd

import numpy as np
from numpy.typing import ArrayLike

from ..codes import gf2


@dataclass(frozen=True)
class Lanes:
    """A cycle of beats, each with a mask of the lanes that carry bits."""

    width: int
    masks: tuple[int, ...]

    @classmethod
    def at(cls, width: int, places: ArrayLike) -> "Lanes":
        """Beats up to the last of `places`, which count lanes from the first beat on."""
        rising = np.asarray(places)
        used = np.zeros(rising[-1] + 1, np.uint8)
        used[rising] = 1
        return cls(width, tuple(gf2.as_words(used, width)))

    @classmethod
    def first(cls, width: int, bits: int) -> "Lanes":
        return cls.at(width, np.arange(bits))

    @property
    def beats(self) -> int:
        return len(self.masks)

    @cached_property
    def counts(self) -> list[int]:
        return [mask.bit_count() for mask in self.masks]


@dataclass(frozen=True)
class Regrouping:
    """The bits of `source`'s lanes fill `sink`'s, in order."""

    source: Lanes
    sink: Lanes
    reserve: int = 0
    """More bits to keep, so that the sink does not wait after a short beat of the source."""

    @cached_property
    def unit(self) -> int:
        """Bits move in multiples of this, so no shifter needs finer steps."""
        return gcd(*self.source.counts, *self.sink.counts)

    @cached_property
    def most_to_take(self) -> int:
        """A beat is taken while no more bits wait: just enough that the slower side never does."""
        taken, given = max(self.source.counts), max(self.sink.counts)
        return given - self.unit + min(taken, given) + self.reserve

    @property
    def capacity(self) -> int:
        return self.most_to_take + max(self.source.counts)


class RegroupingClocks:
    """The clock of each beat, where one side is driven and the other waits for nothing.

    `offered` gives the first clock at which an input beat, by its number, can be had.
    """

    def __init__(self, plan: Regrouping, offered: Callable[[int], int] = lambda beat: 0) -> None:
        self._plan, self._offered = plan, offered
        self.taken: list[int] = []
        self.given: list[int] = []
        self._bits_in, self._bits_out = [0], [0]

    def take(self, offered: int) -> int:
        counts, gone = self._plan.source.counts, self._bits_in[-1] - self._plan.most_to_take
        while self._bits_out[-1] < gone:
            self.give(0)
        clock = _after(offered, self.taken, self.given, bisect_left(self._bits_out, gone))
        self._bits_in.append(self._bits_in[-1] + counts[len(self.taken) % len(counts)])
        self.taken.append(clock)
        return clock

    def give(self, wanted: int) -> int:
        counts = self._plan.sink.counts
        due = self._bits_out[-1] + counts[len(self.given) % len(counts)]
        # A beat with no bits waits for one all the same, so that no frame starts by itself.
        needed = max(due, self._bits_out[-1] + 1)
        while self._bits_in[-1] < needed:
            self.take(self._offered(len(self.taken)))
        clock = _after(wanted, self.given, self.taken, bisect_left(self._bits_in, needed))
        self._bits_out.append(due)
        self.given.append(clock)
        return clock


def _after(earliest: int, own: list[int], other: list[int], awaited: int) -> int:
    """A beat follows the last on its own side, and the first `awaited` on the other."""
    return max(earliest, own[-1] + 1 if own else 0, other[awaited - 1] + 1 if awaited else 0)
