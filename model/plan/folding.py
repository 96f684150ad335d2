"""The queues between the ring's beats and the cycles of a folded graph."""

import numpy as np

from .routing import Indices, Routing


class Folding:
    """A queue holds each of the graph's beats in `parts` words, each of `beats_a_word` of the
    ring's. A word a clock must keep up with both sides, and a narrower one takes fewer RAMs.
    """

    def __init__(self, routing: Routing) -> None:
        lengths, gear = np.bincount(routing.cycle_beat), routing.gear
        self.parts = max(n for n in range(1, int(lengths.min()) + 1) if gear % n == 0)
        self.beats_a_word = gear // self.parts
        ends, part = np.cumsum(lengths)[:, None], np.arange(self.parts)
        # For each word of a pass: its first beat on the ring, and its cycle each way.
        self._beat = np.arange(len(lengths) * self.parts) * self.beats_a_word
        self.fetching = (ends - lengths[:, None] + part).ravel()
        self._storing = (ends - 1 + part).ravel()
        self._whole = self._beat + self.beats_a_word - 1

        self.lead = int((self._whole - self.fetching).max())
        """Clocks by which the beats go ahead of the cycles, so that the graph never runs dry."""
        self.lag = int((self._storing - self._beat).max())
        """Likewise on the way back, so that the beats have no holes."""

    def spread_depth(self, wait: int, slot: int) -> int:
        """Of the queue into the graph, where a pass may `wait`."""
        return _depth(self._whole, self.fetching + self.lead + wait, slot)

    def collect_depth(self, slot: int) -> int:
        return _depth(self._storing, self._beat + self.lag, slot)


def _depth(written: Indices, read: Indices, slot: int) -> int:
    """A word is read a clock after its time in `read`, and no later one may replace it by then."""
    passes = np.arange(read[-1] // slot + 2)[:, None]
    so_far = np.searchsorted((written + passes * slot).ravel(), read + 1, side="right")
    return max(2, int((so_far - np.arange(len(read))).max()))
