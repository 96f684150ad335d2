"""The circulant graph, for quasi-cyclic codes: a rotation and an address for each circulant.

The lanes hold consecutive variables of one block column, so their edges in one circulant lead to
consecutive checks. Each socket serves some of the block rows, whose states it keeps in RAM. A
beat takes as many cycles as its column has circulants on the busiest socket.

Deep checks take a block RAM for each lane of each socket, however few they are. In *lockstep*, one
pass returns on the very cycles on which the next arrives, so one word of that RAM serves both.
"""

import random
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..codes.code import Code
from ..integers import ceil_div
from .circulants import Circulants
from .rotations import Rotator, plan_rotator
from .routing import Indices, Routing, rank_within

ROTATION_LEVELS_A_CLOCK = 2
_MOST_SHALLOW_DEPTH = 16
_RESTARTS = 12
_REVISIT_CYCLES = 3
"""From reading a check's word in block RAM, until what is written back can be read."""
_MOST_IDLE_SHARE = 0.085
"""Of a pass's clocks, that lockstep may cost."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CirculantRouting(Routing):
    name = "circulant"
    lanes: int
    """The graph's own."""
    circulants: Circulants
    row_socket: Indices
    cycle_row: Indices
    """Shape (sockets, cycles): the block row that a socket serves, or -1."""

    @property
    def words(self) -> int:
        """Of `lanes` checks, in a block row."""
        return self.circulants.size // self.lanes

    @property
    def shallow(self) -> bool:
        """Whether each socket's checks fit distributed RAM, which reads within a clock."""
        return int(np.bincount(self.row_socket).max()) * self.words <= _MOST_SHALLOW_DEPTH

    @property
    def clocks(self) -> int:
        return self.cycles + _REVISIT_CYCLES * self.lockstep

    @cached_property
    def rotators(self) -> list[Rotator]:
        """One for each socket. The way back has the same strides."""
        served = (self.circulants.shifts[self.row_socket == each] for each in range(self.sockets))
        return [plan_rotator([r[r >= 0].tolist() for r in rows], self.lanes) for rows in served]

    @property
    def rotation_latency(self) -> int:
        levels = max(len(rotator.strides) for rotator in self.rotators)
        return max(1, ceil_div(levels, ROTATION_LEVELS_A_CLOCK))

    @property
    def gather_latency(self) -> int:
        """The timetable's 2 clocks, then the rotation, or the address and the state if longer."""
        return 2 + max(3, self.rotation_latency)

    @property
    def read_latency(self) -> int:
        """From an address to its word in a register."""
        return 1 if self.shallow else 2

    @property
    def state_latency(self) -> int:
        return self.gather_latency + self.cycles

    def return_latency(self, from_check_latency: int) -> int:
        """The first summary is read on the clock after the last is written."""
        return (
            self.state_latency + 1 + self.read_latency + from_check_latency + self.rotation_latency
        )


def share_rows(circulants: Circulants, sockets: int) -> tuple[Indices, int]:
    """Each block row's socket, and the cycles that one word of every block column then takes."""
    rows = (circulants.shifts >= 0).astype(np.intp)
    # Python promises that random() repeats across versions, which keeps the Verilog the same.
    draw, options = random.Random(0).random, []
    for _ in range(_RESTARTS if 1 < sockets < len(rows) else 1):
        socket = np.argsort([draw() for _ in rows]) % sockets
        load = np.zeros((sockets, rows.shape[1]), dtype=np.intp)
        np.add.at(load, socket, rows)
        while sum(_move_row(row, rows[row], socket, load) for row in range(len(rows))):
            pass
        options.append((socket, int(np.maximum(load.max(axis=0), 1).sum())))
    return min(options, key=lambda option: option[1])


def _move_row(row: int, edges: Indices, socket: Indices, load: Indices) -> bool:
    """Move a block row to the socket where it adds the fewest cycles, then the least crowding."""
    load[socket[row]] -= edges
    cycles = np.maximum(load + edges, load.max(axis=0)).sum(axis=1)
    crowding = load @ edges
    cost = cycles * (crowding.max() + 1) + crowding
    moves = bool(cost.min() < cost[socket[row]])
    if moves:
        socket[row] = cost.argmin()
    load[socket[row]] += edges
    return moves


def plan_circulant(
    code: Code, circulants: Circulants, lanes: int, sockets: int, gear: int = 1
) -> CirculantRouting:
    """For a ring of `lanes`."""
    lanes *= gear
    words = circulants.size // lanes
    row_socket = np.unique(share_rows(circulants, sockets)[0], return_inverse=True)[1]
    sockets = int(row_socket.max()) + 1
    rows, columns = np.nonzero(circulants.shifts >= 0)
    turn = np.zeros_like(circulants.shifts)
    turn[rows, columns] = rank_within(columns * sockets + row_socket[rows])
    beat_cycles = np.repeat(turn.max(axis=0) + 1, words)

    edge_row, edge_beat = circulants.block_row[code.edge_rows], code.edge_columns // lanes
    edge_cycle = (np.cumsum(beat_cycles) - beat_cycles)[edge_beat]
    edge_cycle += turn[edge_row, edge_beat // words]
    cycle_row = np.full((sockets, beat_cycles.sum()), -1)
    cycle_row[row_socket[edge_row], edge_cycle] = edge_row
    return CirculantRouting(
        sockets=sockets,
        cycle_beat=np.repeat(np.arange(len(beat_cycles)), beat_cycles),
        edge_socket=row_socket[edge_row],
        edge_cycle=edge_cycle,
        gear=gear,
        lanes=lanes,
        circulants=circulants,
        row_socket=row_socket,
        cycle_row=cycle_row,
    )


def in_lockstep(code: Code, routing: CirculantRouting) -> CirculantRouting:
    """`routing` in lockstep, if it takes block RAM and that costs few clocks.

    Only a folded graph has a queue before it, where a pass can wait for its step.
    """
    if routing.shallow or not routing.folded:
        return routing
    idle = _idle_cycles(code, routing)
    if idle.sum() + _REVISIT_CYCLES > _MOST_IDLE_SHARE * routing.cycles:
        return routing
    return replace(_with_idle_cycles(code, routing, idle), lockstep=True)


def at_the_rings_pace(code: Code, routing: CirculantRouting) -> CirculantRouting:
    """A geared graph may be faster than the ring. It then idles as a pass begins."""
    idle = np.zeros(routing.cycle_beat[-1] + 1, dtype=np.intp)
    idle[0] = max(0, len(idle) * routing.gear - routing.clocks)
    return _with_idle_cycles(code, routing, idle)


def _with_idle_cycles(code: Code, routing: CirculantRouting, idle: Indices) -> CirculantRouting:
    """So many before each beat."""
    before = np.searchsorted(routing.cycle_beat, np.repeat(np.arange(len(idle)), idle))
    return replace(
        routing,
        cycle_beat=np.insert(routing.cycle_beat, before, routing.cycle_beat[before]),
        cycle_row=np.insert(routing.cycle_row, before, -1, axis=1),
        edge_cycle=routing.edge_cycle + np.cumsum(idle)[code.edge_columns // routing.lanes],
    )


def _idle_cycles(code: Code, routing: CirculantRouting) -> Indices:
    """How many go before each beat, so that no check is revisited too soon. That saves a bypass."""
    cycles, beat = routing.edge_cycle, routing.cycle_beat
    too_soon = np.flatnonzero((np.diff(code.edge_rows) == 0) & (np.diff(cycles) < _REVISIT_CYCLES))
    idle = np.zeros(beat[-1] + 1, dtype=np.intp)
    for later, earlier in sorted(set(zip(cycles[too_soon + 1], cycles[too_soon], strict=True))):
        apart = later - earlier + idle[beat[earlier] + 1 : beat[later] + 1].sum()
        idle[beat[later]] += max(0, _REVISIT_CYCLES - apart)
    return idle
