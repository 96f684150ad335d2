"""What every plan of the Tanner graph says: where and when each edge enters and leaves it.

The variables meet the graph at `sockets` ports a lane. A pass crosses them in `cycles` clocks,
which is one a beat unless the graph is *folded*: then a beat of heavy columns takes several.
A *geared* graph has `gear` times the ring's lanes, so one of its beats is that many of the ring's.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..codes.code import Code

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False, kw_only=True)
class Routing(ABC):
    """The `edge_` arrays have one entry per edge, in the order of `Code.edge_columns`."""

    name: ClassVar[str]
    sockets: int
    cycle_beat: Indices
    edge_socket: Indices
    edge_cycle: Indices
    gear: int = 1
    lockstep: bool = False
    """A pass's messages leave the checks exactly `clocks` after it came, as the next comes."""

    @property
    def cycles(self) -> int:
        return len(self.cycle_beat)

    @property
    def folded(self) -> bool:
        return self.cycles > int(self.cycle_beat[-1]) + 1

    @property
    def ends_beat(self) -> NDArray[np.bool_]:
        """Whether each cycle is the last of its beat."""
        return np.append(np.diff(self.cycle_beat) > 0, True)

    @property
    def clocks(self) -> int:
        """The least time from one pass to the next."""
        return self.cycles

    @property
    @abstractmethod
    def state_latency(self) -> int:
        """Clocks from a pass's first word to the last check having seen all its edges."""

    @abstractmethod
    def return_latency(self, from_check_latency: int) -> int:
        """The fewest clocks from a pass's first word to its first message back at the variables."""


def edge_sockets(code: Code) -> int:
    """The most edges of a variable."""
    return max(1, int(code.column_weights.max()))


def rank_within(keys: Indices) -> Indices:
    """For each entry, how many earlier entries have the same key."""
    order = np.argsort(keys, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return ranks


def variable_sockets(code: Code, routing: Routing) -> Indices:
    """Each edge's socket once its beat is in one piece, with `edge_sockets` of them a lane."""
    if not routing.folded and routing.sockets == edge_sockets(code):
        return routing.edge_socket
    order = np.lexsort((routing.edge_socket, routing.edge_cycle))
    sockets = np.empty_like(order)
    sockets[order] = rank_within(code.edge_columns[order])
    return sockets
