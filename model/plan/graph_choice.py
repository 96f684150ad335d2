"""Chooses the Tanner graph's implementation. No decision of the decoder depends on it."""

from dataclasses import dataclass, field
from functools import lru_cache

from ..codes.code import Code
from ..design.config import Config
from ..design.given import MAX_LANES
from ..errors import IpdecError
from ..integers import ceil_div
from .banked_routing import plan_banked
from .circulant_routing import at_the_rings_pace, in_lockstep, plan_circulant, share_rows
from .circulants import Circulants, find_circulants
from .plan import plan_for
from .routing import Routing, edge_sockets
from .wired_routing import plan_wired

MOST_WIRED_BEATS = 6
"""A wired edge costs a multiplexer input for each beat. Beyond this, RAM is cheaper."""
_MOST_BLOCK_ROWS = 256
_MOST_SOCKETS_TRIED = 12
_LANE_COST_IN_SOCKETS = {False: 1, True: 6}
"""What the rest of a lane costs, without and with the Newton blocks."""
_LANE_SIZE_IN_SOCKETS = {False: 3, True: 8}
"""Likewise for a guess of the whole core, where a front filter weighs as the Newton blocks do."""
_STORING_SOCKET_SIZE = 1.5
_LEAST_GEARED_BEATS = 16
"""Beside a shorter pass, the gearbox's latency is more frames in flight."""
_MOST_GEARED_CLOCKS = 0.9
"""Of those without a gear, which has narrower queues and fewer levels in its barrel shifters."""


def plan_routing(config: Config) -> Routing:
    code, has_newton = config.code.as_decoded, plan_for(config).has_newton
    return _plan(code, config.lanes, config.graph, config.edges_per_lane, has_newton)


@dataclass(frozen=True)
class Build:
    """Settings that change no decision. Only the circulant graph has `edges_per_lane`."""

    lanes: int
    edges_per_lane: int | None
    clocks: int = field(compare=False)
    """The fewest that a pass may take."""
    size: float = field(compare=False)
    """Roughly in proportion to its logic."""


def build_of(config: Config) -> Build:
    routing = plan_routing(config)
    edges = routing.sockets * routing.gear if routing.name == "circulant" else None
    return _build(config, config.lanes, edges, routing.cycles)


def builds_for(config: Config) -> list[Build]:
    """Within the graph that `config` asks for. None is planned, which would be slow."""
    code, has_newton, builds = config.code.as_decoded, plan_for(config).has_newton, []
    graph = "circulant" if config.edges_per_lane else config.graph
    circulant = [lanes for lanes in circulant_lanes(code) if lanes <= MAX_LANES]
    for lanes in circulant if graph in ("auto", "circulant") else ():
        found = next(each for each in _usable_circulants(code) if each.size % lanes == 0)
        for edges in _sockets_to_try(code, found):
            _, cycles = _best_gear(found, lanes, edges, has_newton)
            builds.append(_build(config, lanes, edges, cycles))
    # More lanes help only where they save a beat.
    for beats in {ceil_div(code.n, lanes) for lanes in range(1, MAX_LANES + 1)}:
        lanes = ceil_div(code.n, beats)
        taken = graph == "auto" and lanes in circulant and beats > MOST_WIRED_BEATS
        if graph != "circulant" and not taken:
            builds.append(_build(config, lanes, None, beats))
    return builds


def _build(config: Config, lanes: int, edges: int | None, clocks: int) -> Build:
    plan = plan_for(config)
    rest = _LANE_SIZE_IN_SOCKETS[plan.has_newton or plan.front is not None]
    graph = edges or _STORING_SOCKET_SIZE * edge_sockets(plan.code)
    return Build(lanes, edges, clocks, lanes * (graph + rest))


def circulant_lanes(code: Code) -> list[int]:
    """The numbers of lanes with which `code` can have the circulant graph."""
    sizes = [found.size for found in _usable_circulants(code.as_decoded)]
    return sorted({lanes for size in sizes for lanes in range(1, size + 1) if size % lanes == 0})


def _usable_circulants(code: Code) -> list[Circulants]:
    return [found for found in find_circulants(code) if len(found.shifts) <= _MOST_BLOCK_ROWS]


@lru_cache(maxsize=16)
def _plan(code: Code, lanes: int, graph: str, edges: int | None, has_newton: bool) -> Routing:
    fitting = [found for found in _usable_circulants(code) if found.size % lanes == 0]
    if graph == "auto":
        short = ceil_div(code.n, lanes) <= MOST_WIRED_BEATS
        graph = "circulant" if edges or (fitting and not short) else "wired" if short else "banked"
    if graph != "circulant":
        if edges:
            raise IpdecError(
                f"edges_per_lane (--edges-per-lane) is for the circulant graph, not the {graph} "
                "one; leave out one of them"
            )
        return plan_wired(code, lanes) if graph == "wired" else plan_banked(code, lanes)
    if not fitting:
        raise IpdecError(_why_not_circulant(code, lanes))
    edges = edges or _best_sockets(code, fitting[0], has_newton)
    gear, _ = _best_gear(fitting[0], lanes, edges, has_newton)
    routing = plan_circulant(code, fitting[0], lanes, edges // gear, gear)
    # The feasibility checker's summary comes too late to go back into the word that it came from.
    return routing if has_newton else at_the_rings_pace(code, in_lockstep(code, routing))


def _best_sockets(code: Code, circulants: Circulants, has_newton: bool) -> int:
    """The number that takes the least logic for its throughput."""
    rest, options = _LANE_COST_IN_SOCKETS[has_newton], _sockets_to_try(code, circulants)
    return min(reversed(options), key=lambda n: _cycles(circulants, n) * (n + rest))


def _sockets_to_try(code: Code, circulants: Circulants) -> range:
    return range(1, min(len(circulants.shifts), 2 * edge_sockets(code), _MOST_SOCKETS_TRIED) + 1)


def _best_gear(circulants: Circulants, lanes: int, edges: int, has_newton: bool) -> tuple[int, int]:
    """For so many `edges` a lane, the gear and a pass's cycles.

    Sockets idle where a column's circulants do not spread evenly over them, and more lanes never
    do. The Newton blocks take a slack for each edge at the ring's pace, so they gain nothing.
    """
    words = circulants.size // lanes
    beats, best = circulants.shifts.shape[1] * words, (1, _cycles(circulants, edges) * words)
    most = 1 if has_newton or beats < _LEAST_GEARED_BEATS else min(edges, MAX_LANES // lanes)
    for gear in range(2, most + 1):
        if edges % gear == words % gear == 0:
            cycles = max(beats, _cycles(circulants, edges // gear) * words // gear)
            best = (gear, cycles) if cycles <= _MOST_GEARED_CLOCKS * best[1] else best
    return best


@lru_cache(maxsize=128)
def _cycles(circulants: Circulants, sockets: int) -> int:
    """Of a pass with a whole circulant a beat."""
    return share_rows(circulants, sockets)[1]


def _why_not_circulant(code: Code, lanes: int) -> str:
    needs = "the circulant graph (--graph circulant, --edges-per-lane) needs"
    if options := circulant_lanes(code):
        listed = ", ".join(map(str, options))
        return f"{needs} lanes that divide the circulants' size; give --lanes {listed}, not {lanes}"
    return (
        f"{code.name}: {needs} a matrix of shifted identities, with whole blocks punctured or "
        "shortened, and this is none; leave those settings out"
    )
