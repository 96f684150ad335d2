"""Notices, from nextpnr's log, a route that has stopped making progress."""

import re
from collections import deque

from .tools import Progress

_LEFT = re.compile(
    r"Info: +(?:\d+ \|[ \d]+\|[ \d]+\| +(?P<arcs>\d+)\||iter=\d+ wires=\d+ overused=(?P<wires>\d+))"
)
_REPORTS = 40
"""router1 reports after every 1,000 connections that it routes, and router2 after every round."""
_LEAST_FALL = 0.03
"""Over so many reports. Routes that go on to finish fall by about a tenth or more."""


class RouteWatch:
    """Counts in reports and not in seconds, so that a slow machine is not taken for a stall."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._fewest: deque[int] = deque(maxlen=_REPORTS + 1)

    def __call__(self, line: str) -> None:
        if not (report := _LEFT.match(line)):
            return
        left = int(report["arcs"] or report["wires"])
        self._fewest.append(min([left, *self._fewest]))
        if len(self._fewest) > _REPORTS and self._fewest[-1] > (1 - _LEAST_FALL) * self._fewest[0]:
            self._fewest.clear()
            what = "connections left" if report["arcs"] else "wires used twice"
            self._progress(
                f"  The route has stopped making progress, with {left:,} {what}. It goes on, but "
                "may never finish. Try the other --router, another --seed, or fewer --lanes"
            )
