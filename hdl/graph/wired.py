"""The wired graph: every word waits in registers until its check, or its variable, has its turn."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from amaranth import Const, Mux, Value

from ipdec.model.plan.routing import rank_within
from ipdec.model.plan.timing import Timing
from ipdec.model.plan.wired_routing import WiredRouting

from ..lib.arithmetic import constant_at, select
from ..lib.pipeline import Pipeline, Staged
from .check_node import CheckNode, Findings, Traffic, of_owner


def route_wired(
    p: Pipeline,
    timing: Timing,
    routing: WiredRouting,
    nodes: Sequence[CheckNode],
    to_checks: Traffic,
) -> tuple[Traffic, Findings]:
    code, lanes, beats = timing.code, timing.config.lanes, routing.cycles
    edge_unit, edge_turn = routing.check_unit[code.edge_rows], routing.check_turn[code.edge_rows]
    weights = np.zeros((int(edge_unit.max()) + 1, beats), dtype=int)
    weights[routing.check_unit, routing.check_turn] = code.row_weights
    widths = weights.max(axis=1)
    first_input = np.cumsum(widths) - widths
    edge_input = first_input[edge_unit] + rank_within(code.edge_rows)
    edge_port = code.edge_columns % lanes * routing.sockets + routing.edge_socket
    lateness = routing.edge_cycle - edge_turn

    def turn_at(time: int) -> Staged:
        valid = p.flag(f"turn_at{time}", p.at(to_checks.owner, time).only.any(), time)
        return p.beat_index(valid, beats)

    turn = turn_at(to_checks.words.time + routing.gather_wait)
    taps = zip(edge_input, edge_turn, edge_port, routing.gather_wait - lateness, strict=True)
    at_checks = _tapped(
        p, "at_check", to_checks.words, list(taps), int(widths.sum()), turn, beats, None
    )
    merged_at = at_checks.time + routing.tree_levels
    sent_at = merged_at + timing.graph.from_check
    turns = turn_at(at_checks.time), turn_at(merged_at)

    from_checks, violated = [], []
    for node in nodes:
        words: list[Value] = []
        flags: list[Value] = []
        for width in dict.fromkeys(widths.tolist()):  # Units are in order of falling width.
            units = np.flatnonzero(widths == width)
            inputs = [
                replace(
                    at_checks, values=tuple(at_checks.values[i] for i in first_input[units] + place)
                )
                for place in range(width)
            ]
            each, violation = _check_units(p, node, inputs, weights[units], *turns)
            words += [word for unit in zip(*(a.values for a in each), strict=True) for word in unit]
            flags += p.at(violation, merged_at + timing.graph.violation).values
        from_checks.append(
            p.input(f"{node.name}_from_check", words, sent_at - timing.graph.sharing)
        )
        violated.append(p.input("violated", flags, merged_at + timing.graph.violation))

    owned = of_owner(p, "from_check", to_checks.owner, from_checks, sent_at)
    # The wait that all the messages share needs no taps, so a long one can go through RAM.
    owned, wait = p.at(owned, sent_at + timing.return_wait), routing.scatter_wait
    taps = zip(edge_port, routing.edge_cycle, edge_input, wait + lateness, strict=True)
    ports, beat = lanes * routing.sockets, turn_at(owned.time + wait)
    returned = _tapped(p, "at_variable", owned, list(taps), ports, beat, beats, Const(0))
    findings = Findings(
        p.at(to_checks.owner, merged_at), p.at(to_checks.last, merged_at), violated, beats
    )
    return replace(to_checks, words=returned), findings


def _tapped(
    p: Pipeline,
    name: str,
    words: Staged,
    taps: Sequence[tuple[int, int, int, int]],
    outputs: int,
    turn: Staged,
    turns: int,
    idle: Value | None,
) -> Staged:
    """Each tap is (output, turn, word, age): on that turn, the output takes the word of that age.

    An output with no tap on a turn takes `idle`, or anything.
    """
    lines = [[word] for word in words.values]
    options: list[dict[int, Value]] = [{} for _ in range(outputs)]
    for output, when, word, age in taps:
        while len(line := lines[word]) <= age:
            line.append(p.register(f"{words.name}_{word}_age{len(line)}", line[-1]))
        options[output][when] = line[age]
    chosen = []
    for known in options:
        otherwise = next(iter(known.values())) if idle is None else idle
        choices = [known.get(when, otherwise) for when in range(turns)]
        chosen.append(select(turn.only, choices))
    return p.stage(name, lambda word: word, p.input(name, chosen, turn.time))


def _check_units(
    p: Pipeline,
    node: CheckNode,
    inputs: Sequence[Staged],
    weights: np.ndarray,
    turn: Staged,
    state_turn: Staged,
) -> tuple[list[Staged], Staged]:
    """Units of one width, whose checks have `weights` by turn: messages by place, and verdicts."""
    timing = node.timing

    def by_turn(name: str, table: np.ndarray, index: Staged) -> Staged:
        flags = (constant_at(index.only, row) for row in table.astype(int).tolist())
        return p.input(name, flags, index.time)

    def single(word: Value, present: Value, place: int) -> Value:
        word = word[: node.to_check.size]
        if not (isinstance(present, Const) and present.value):
            word = Mux(present, word, node.no_edge)
        return node.state_of(word, Const(place, node.place_bits))

    leaves = [
        p.wire(
            f"{node.name}_edge{place}",
            partial(single, place=place),
            words,
            by_turn("present", weights > place, turn),
        )
        for place, words in enumerate(inputs)
    ]
    state = p.at(p.tree(f"{node.name}_state", node.merge, leaves), state_turn.time)
    summary, violated = node.conclude(p, state, by_turn("has_barrier", weights >= 3, state_turn))
    summary = p.at(summary, state.time + timing.graph.summary)
    from_checks = [
        p.stage(
            f"{node.name}_from_check{place}",
            partial(node.message_to, place=Const(place, node.place_bits)),
            summary,
        )
        for place in range(len(inputs))
    ]
    return from_checks, violated
