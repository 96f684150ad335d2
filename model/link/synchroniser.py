"""Finds where the sync word lies, and keeps watch on it."""

from .correlator import Matches
from .receiver_plan import MISSES_TO_UNLOCK, WINS_TO_LOCK


class Synchroniser:
    """It judges one *period* at a time: a frame's worth of samples, wherever that begins.

    The best match of a period wins it. A place and a polarity that win several in a row are locked
    on. They miss a period if they score under 7/8 of its winner, and no frame decodes in it.
    """

    def __init__(self, least_score: float) -> None:
        self._least = least_score
        self.locked = self.inverted = False
        self.place = 0
        """Of the sync word's peak, in a period."""
        self._wins = self._misses = 0

    def judge(self, period: Matches, decoded: bool = False, relock: bool = False) -> None:
        winner = int(period.score.argmax())
        if self.locked:
            best = period.score[winner]
            holds = self.hears(period) and period.score[self.place] >= best - best // 8
            self._misses = 0 if holds or decoded else self._misses + 1
            if relock or self._misses == MISSES_TO_UNLOCK:
                self.locked, self._wins, self._misses = False, 0, 0
        else:
            before = self.place, self.inverted
            self.place, self.inverted = winner, bool(period.inverted[winner])
            again = before == (self.place, self.inverted)
            self._wins = self._wins * again + 1 if self.hears(period) else 0
            self.locked = self._wins == WINS_TO_LOCK

    def hears(self, period: Matches) -> bool:
        """Whether a sync word is where it should be."""
        is_strong = period.score[self.place] >= self._least
        return bool(is_strong and period.inverted[self.place] == self.inverted)
