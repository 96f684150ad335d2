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
    questions: Traffic,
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
        valid = p.flag(f"turn_at{time}", p.at(questions.owner, time).only.any(), time)
        return p.beat_index(valid, beats)

    turn = turn_at(questions.words.time + routing.gather_wait)
    taps = zip(edge_input, edge_turn, edge_port, routing.gather_wait - lateness, strict=True)
    at_checks = _tapped(
        p, "at_check", questions.words, list(taps), int(widths.sum()), turn, beats, None
    )
    tallied = at_checks.time + routing.tree_levels
    answered = tallied + timing.answer_latency
    turns = turn_at(at_checks.time), turn_at(tallied)

    answers, violated = [], []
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
            flags += p.at(violation, tallied + timing.violation_latency).values
        answers.append(p.input(f"{node.name}_answer", words, answered - timing.sharing_latency))
        violated.append(p.input("violated", flags, tallied + timing.violation_latency))

    from_checks = of_owner(p, "answer", questions.owner, answers, answered)
    wait = routing.scatter_wait + timing.return_wait
    taps = zip(edge_port, routing.edge_cycle, edge_input, wait + lateness, strict=True)
    ports, beat = lanes * routing.sockets, turn_at(answered + wait)
    returned = _tapped(p, "at_variable", from_checks, list(taps), ports, beat, beats, Const(0))
    findings = Findings(p.at(questions.owner, tallied), p.at(questions.last, tallied), violated)
    return replace(questions, words=returned), findings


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
    tally_turn: Staged,
) -> tuple[list[Staged], Staged]:
    """Units of one width, whose checks have `weights` by turn: answers by place, and verdicts."""
    timing = node.timing

    def by_turn(name: str, table: np.ndarray, index: Staged) -> Staged:
        flags = (constant_at(index.only, row) for row in table.astype(int).tolist())
        return p.input(name, flags, index.time)

    def single(word: Value, present: Value, place: int) -> Value:
        word = word[: node.question.size]
        if not (isinstance(present, Const) and present.value):
            word = Mux(present, word, node.no_edge)
        return node.tally_of(word, Const(place, node.place_bits))

    leaves = [
        p.wire(
            f"{node.name}_edge{place}",
            partial(single, place=place),
            words,
            by_turn("present", weights > place, turn),
        )
        for place, words in enumerate(inputs)
    ]
    tally = p.at(p.tree(f"{node.name}_tally", partial(node.merge, p), leaves), tally_turn.time)
    summary, violated = node.conclude(p, tally, by_turn("bounding", weights >= 3, tally_turn))
    summary = p.at(summary, tally.time + timing.summary_latency)
    answers = [
        p.stage(
            f"{node.name}_answer{place}",
            partial(node.answer_to, place=Const(place, node.place_bits)),
            summary,
        )
        for place in range(len(inputs))
    ]
    return answers, violated
