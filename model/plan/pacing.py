"""A pass on fewer lanes and more clocks, for a block that would idle while a folded graph works."""

from dataclasses import dataclass
from math import gcd

from ..integers import ceil_div

_LANE_IN_MULTIPLEXER_INPUTS = 100
"""About what a lane of the trellis detector costs, in inputs of its regrouping."""
_WORTHWHILE = 0.8


@dataclass(frozen=True)
class Pacing:
    """`wide_beats` beats of `wide` variables, as `beats` beats of `lanes`. Queues stand between."""

    wide: int
    wide_beats: int
    lanes: int

    @property
    def beats(self) -> int:
        return ceil_div(self.wide * self.wide_beats, self.lanes)

    @property
    def narrowing_latency(self) -> int:
        return 6  # The count of beats, its timetable's two, the queue's two, and the multiplexer.

    @property
    def widening_latency(self) -> int:
        """Wide beats have no holes, so the first waits until the last will be in time."""
        return self.beats - self.wide_beats + 4


def least_logic(wide: int, wide_beats: int, unit: int, slot: int) -> Pacing | None:
    """Of the whole `unit`s of lanes whose pass fits a slot. None if that would save little."""

    def logic(pacing: Pacing) -> int:
        return pacing.lanes * (_LANE_IN_MULTIPLEXER_INPUTS + wide // gcd(wide, pacing.lanes))

    narrower = (Pacing(wide, wide_beats, lanes) for lanes in range(unit, wide, unit))
    most = _WORTHWHILE * _LANE_IN_MULTIPLEXER_INPUTS * unit * ceil_div(wide, unit)
    fitting = [each for each in narrower if each.beats <= slot and logic(each) <= most]
    return min(fitting, key=logic, default=None)
