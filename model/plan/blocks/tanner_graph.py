"""The Tanner graph's latencies, from those of its routing and of the checks that it holds."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..folding import Folding
from ..routing import Routing


@dataclass(frozen=True)
class CheckLatency:
    """Clocks from a check's whole state to its verdict, and to what its messages are made from."""

    violation: int
    summary: int


class GraphLatency:
    """For a graph that the blocks with these `checks` share. The slowest sets the pace."""

    def __init__(self, routing: Routing, checks: Sequence[CheckLatency]) -> None:
        self.sharing = int(len(checks) > 1)
        """Blocks that take turns need a clock to get on the graph, and one to leave the checks."""
        self.violation = max(check.violation for check in checks)
        self.summary = max(check.summary for check in checks)
        self.from_check = self.summary + 1 + self.sharing
        self.verdict = self.sharing + routing.state_latency + self.violation + 2
        """From a pass's first word. Gathering the units' findings takes 2."""
        self.earliest_return = self.sharing + routing.return_latency(self.from_check)
        """From a pass's first word to its first message back at the variables."""


def spread_latency(routing: Routing) -> int:
    """From a beat to its first cycle, if they differ: a counter 1, its timetable 2, the RAM 2."""
    folding = Folding(routing)
    return (5 + folding.lead + folding.parts - 1) * routing.folded


def collect_latency(routing: Routing) -> int:
    """From cycles back to beats, if they differ: into a RAM, out of it, and a register."""
    folding = Folding(routing)
    shift_registers = (folding.parts > 1) + (folding.beats_a_word > 1)
    return (3 + folding.lag + shift_registers) * routing.folded


def unfold_latency(routing: Routing, column_weight: int) -> int:
    """From the graph's sockets to whole beats with one for each edge: a timetable 2, a switch 1."""
    in_place = not routing.folded and routing.sockets == column_weight
    return 0 if in_place else 3 + collect_latency(routing)
