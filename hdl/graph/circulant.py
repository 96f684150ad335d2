"""The circulant graph: rotate each word of edges to its checks, and merge it into their tallies.

No message is stored. A check's tally grows as its variables come by, so there is no separate pass
over the checks, and each edge is answered from the finished tally on the next pass.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from amaranth import Cat, Const, Mux, Value

from ipdec.model.integers import tree_depth
from ipdec.model.plan.circulant_routing import ROTATION_LEVELS_A_CLOCK, CirculantRouting
from ipdec.model.plan.timing import Timing

from ..lib.bursts import Burst, burst, counter, later
from ..lib.fixed_point import widen
from ..lib.pipeline import Pipeline, Staged
from .check_node import CheckNode, Findings, Traffic, of_owner


def route_circulant(
    p: Pipeline,
    timing: Timing,
    routing: CirculantRouting,
    nodes: Sequence[CheckNode],
    questions: Traffic,
) -> tuple[Traffic, Findings]:
    start, cycles = questions.words.time, routing.cycles
    valid = p.flag("asking", questions.owner.only.any(), start)
    asking = Burst(questions.owner, p.beat_index(valid, cycles), questions.last)
    ended = p.flag("asked", Mux(asking.last.only, asking.owner.only, 0), start + cycles - 1)
    on_the_way = routing.scatter_latency + 1 + timing.sharing_latency + routing.rotation_latency
    due = later(p, "waiting", ended, timing.return_latency - on_the_way - 1, timing.slot)
    answering = burst(p, "answering", due, cycles)

    answers, violated = [], []
    for index in range(routing.sockets):
        words = replace(questions.words, values=questions.words.values[index :: routing.sockets])
        socket = _Socket(p, timing, routing, index, asking, answering)
        answer, violations = socket.serve(nodes, words)
        answers.append(answer)
        violated.append(violations)

    by_lane = zip(*(answer.values for answer in answers), strict=True)
    returned = p.input("returned", (word for lane in by_lane for word in lane), answers[0].time)
    by_node = [
        p.input("violated", (flag for each in node for flag in each.values), node[0].time)
        for node in zip(*violated, strict=True)
    ]
    tallied = start + routing.gather_latency + 1
    findings = Findings(p.at(asking.owner, tallied), p.at(asking.last, tallied), by_node)
    return Traffic(answering.owner, answering.last, returned), findings


@dataclass(frozen=True)
class _Visit:
    """What a socket does on one cycle. All but `addresses` are the same for every lane."""

    present: Staged
    opening: Staged
    """The first edge of its checks."""
    closing: Staged
    bounding: Staged
    place: Staged
    rotation: Staged
    addresses: Staged
    """One for each lane, or one for all if a word is a whole circulant."""


class _Socket:
    def __init__(
        self,
        p: Pipeline,
        timing: Timing,
        routing: CirculantRouting,
        index: int,
        asking: Burst,
        answering: Burst,
    ) -> None:
        self.p, self.timing, self.routing, self.index = p, timing, routing, index
        self.asking, self.answering, self.lanes = asking, answering, routing.lanes
        self.words = routing.circulants.size // routing.lanes
        self.rows = np.flatnonzero(routing.row_socket == index)
        self.depth = max(2, len(self.rows) * self.words)

    def serve(self, nodes: Sequence[CheckNode], questions: Staged) -> tuple[Staged, list[Staged]]:
        """The answers at the variables, and for each node the lanes whose check is violated."""
        p, timing, name = self.p, self.timing, f"socket{self.index}"
        coming, going = self._visit("in", self.asking), self._visit("out", self.answering)
        at_checks = self._rotated(f"{name}_at_checks", questions, coming.rotation, +1)
        at_checks = p.at(at_checks, questions.time + self.routing.gather_latency)
        answers, violated = [], []
        for bit, node in enumerate(nodes):
            label = f"{name}_{node.name}"
            mine = p.wire(
                "mine",
                lambda owner, on, bit=bit: owner[bit] & on,
                self.asking.owner,
                coming.present,
            )
            tally = self._merged(label, node, at_checks, coming, mine)
            summary, violation = node.conclude(p, tally, p.at(coming.bounding, tally.time))
            closed = p.wire("closed", lambda a, b: a & b, mine, coming.closing)
            closed = p.flag("closed", closed.only, closed.time)
            violation = p.wire("violated", lambda a, b: a & b, violation, closed)
            violated.append(p.at(violation, tally.time + timing.violation_latency))
            summary = self._kept(
                label, p.at(summary, tally.time + timing.summary_latency), closed, coming, going
            )

            def answer(word: Value, place: Value, present: Value, node: CheckNode = node) -> Value:
                return Mux(present, node.answer_to(word, widen(place, node.place_bits)), 0)

            answers.append(p.stage(f"{label}_answer", answer, summary, going.place, going.present))
        answered = answers[0].time + timing.sharing_latency
        words = of_owner(p, f"{name}_answer", self.answering.owner, answers, answered)
        return self._rotated(f"{name}_at_variables", words, going.rotation, -1), violated

    def _visit(self, name: str, cycles: Burst) -> _Visit:
        """Its flags come 2 clocks after the cycle's count, and its addresses 3."""
        p, routing, shifts = self.p, self.routing, self.routing.circulants.shifts
        name, row = f"socket{self.index}_{name}", routing.cycle_row[self.index]
        present, (column, word) = row >= 0, np.divmod(routing.cycle_beat, self.words)
        weight = (shifts >= 0).sum(axis=1)[row]
        place = (shifts >= 0).cumsum(axis=1)[row, column] - 1
        whole_words, rotation = np.divmod(shifts[row, column], self.lanes)
        base = np.searchsorted(self.rows, row) * self.words
        facts = [present, place == 0, place == weight - 1, weight >= 3, place, rotation]
        # Lanes that the rotation carries round the end hold checks of the word before.
        facts += [base + (word - whole_words - wrapped) % self.words for wrapped in (0, 1)]
        # Idle cycles repeat a busy one, so that a constant column stays constant.
        columns = [
            present.tolist(),
            *(np.where(present, f, f[present][0]).tolist() for f in facts[1:]),
        ]
        table = p.timetable(name, columns, cycles.index)
        labels = ("present", "opening", "closing", "bounding", "place", "rotation")
        flags = [
            p.input(f"{name}_{label}", [value], table.time)
            for label, value in zip(labels, table.values, strict=False)
        ]
        *_, turn, plain, wrapped = table.values
        plain, wrapped = (widen(address, tree_depth(self.depth)) for address in (plain, wrapped))
        lanes = range(self.lanes if self.words > 1 else 1)
        chosen = (
            Mux(turn >= self.lanes - lane, wrapped, plain) if lane else plain for lane in lanes
        )
        addresses = p.input(f"{name}_address", chosen, table.time)
        return _Visit(*flags, p.at(addresses, table.time + 1))  # type: ignore[call-arg]

    def _rotated(self, name: str, words: Staged, rotation: Staged, direction: int) -> Staged:
        """Lane i takes the word of lane i + direction·rotation, in `rotation_latency` clocks."""
        p, words = self.p, self.p.at(words, max(words.time, rotation.time))
        ready, levels = words.time + self.routing.rotation_latency, len(rotation.only)
        width = len(words.values[0])
        whole = p.input(name, [Cat(words.values)], words.time)
        for level in range(levels):

            def turned(word: Value, amount: Value, level: int = level) -> Value:
                return Mux(amount[level], word.rotate_right(direction * width << level), word)

            make = p.stage if (level + 1) % ROTATION_LEVELS_A_CLOCK == 0 else p.wire
            whole = make(f"{name}_by{1 << level}", turned, whole, rotation)
        flat = p.at(whole, ready).only
        return p.input(name, (flat.word_select(lane, width) for lane in range(self.lanes)), ready)

    def _merged(
        self, name: str, node: CheckNode, words: Staged, visit: _Visit, mine: Staged
    ) -> Staged:
        """Each check's tally, with the edge merged in. Every clock may need the last one's."""
        p, time = self.p, words.time
        read_at, due, write_at = (p.at(visit.addresses, time - ahead) for ahead in (2, 1, 0))
        merged = p.carried(f"{name}_merged", node.tally.size, self.lanes, time)
        writing = p.at(mine, time).only
        stored = self._ram(
            f"{name}_tally", merged, write_at, writing, read_at, self.depth, fresh=True
        )
        # The RAM cannot yet show the tally that is being merged, so that one goes round it.
        again = [
            p.register(f"{name}_again", p.at(mine, time - 1).only & (read == written))
            for read, written in zip(read_at.values, due.values, strict=True)
        ]
        empty = node.tally_of(Value.cast(node.no_edge), Const(0, node.place_bits))

        def so_far(opening: Value, bypass: Value, newest: Value, older: Value) -> Value:
            return Mux(opening, empty, Mux(bypass, newest, older))

        def edge(word: Value, place: Value) -> Value:
            return node.tally_of(word[: node.question.size], widen(place, node.place_bits))

        bypass, newest = p.input("again", again, time - 1), replace(merged, time=time - 1)
        before = p.stage(f"{name}_so_far", so_far, visit.opening, bypass, newest, stored)
        edges = p.wire(f"{name}_edge", edge, words, visit.place)
        p.output(
            merged.values, p.wire(f"{name}_merging", partial(node.merge, p), before, edges), time
        )
        return p.at(merged, time + 1)

    def _kept(
        self, name: str, summary: Staged, closed: Staged, coming: _Visit, going: _Visit
    ) -> Staged:
        """Keeps the summaries of the checks that are `closed` until their edges are answered."""
        p = self.p
        pages = (going.addresses.time - summary.time) // self.timing.slot + 1

        def paged(end: str, addresses: Staged, last: Staged) -> Staged:
            if pages == 1:
                return addresses
            page = counter(p, f"{name}_{end}_page", p.at(last, addresses.time).only, pages)
            return p.wire(f"{name}_{end}", lambda a: Cat(page, a), addresses)

        write_at = paged("write", p.at(coming.addresses, summary.time), self.asking.last)
        read_at = paged("read", going.addresses, self.answering.last)
        depth = self.depth << tree_depth(pages)
        stored = self._ram(
            f"{name}_summary", summary, write_at, p.at(closed, summary.time).only, read_at, depth
        )
        return p.at(stored, stored.time + 1)

    def _ram(
        self,
        name: str,
        words: Staged,
        write_at: Staged,
        write: Value,
        read_at: Staged,
        depth: int,
        fresh: bool = False,
    ) -> Staged:
        """One RAM for each address: as wide as all the lanes, or as one."""
        share = self.lanes // len(write_at.values)
        outputs: list[Value] = []
        for bank, (written, read) in enumerate(zip(write_at.values, read_at.values, strict=True)):
            part = replace(words, name=name, values=words.values[bank * share :][:share])
            outputs += self.p.through_ram(
                part, depth, written, write, read, read_at.time + 1, fresh
            ).values
        return self.p.input(name, outputs, read_at.time + 1)
