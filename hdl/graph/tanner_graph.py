"""The Tanner graph: carries a word along every edge to the checks, and their answers back."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.design.config import Config
from ipdec.model.integers import ceil_div, tree_depth
from ipdec.model.plan.routing import rank_within
from ipdec.model.plan.timing import Timing

from ..lib.arithmetic import select, widen
from ..lib.block import Block
from ..lib.pipeline import Pipeline, Staged


def edge_port(timing: Timing, question: Any, answer: Any) -> wiring.Signature:
    """A block's connection to the graph, for words of the shapes `question` and `answer`.

    After `to_checks`, `at_checks` follows by `Timing.gather_latency` and `at_variables` by
    `Timing.return_latency`. The block answers `Timing.check_latency` after `at_checks`.
    """
    routing, lanes = timing.routing, timing.config.lanes
    most_weight = int(timing.config.code.row_weights.max())

    def per_variable(shape: Any) -> wiring.Signature:
        words = data.ArrayLayout(data.ArrayLayout(shape, routing.sockets), lanes)
        return wiring.Signature({"valid": Out(1), "last": Out(1), "words": Out(words)})

    def per_unit(shape: Any) -> Any:
        return Out(data.ArrayLayout(shape, routing.units))

    at_checks = {
        "valid": Out(1),
        "last": Out(1),
        "step": Out(range(max(2, routing.steps))),
        "closing": Out(1),  # The last step of a group of checks.
        "words": per_unit(question),
        "present": per_unit(1),
        "bounding": per_unit(1),  # Present, in a check of weight 3 or more.
        "place": per_unit(range(max(2, most_weight))),  # Of the column, within its check.
    }
    return wiring.Signature(
        {
            "to_checks": Out(per_variable(question)),
            "at_checks": In(wiring.Signature(at_checks)),
            "from_checks": Out(wiring.Signature({"valid": Out(1), "words": per_unit(answer)})),
            "at_variables": In(per_variable(answer)),
        }
    )


def _edge_words(stream: Any) -> list[Any]:
    return [word for lane in stream.words for word in lane]


class TannerGraph(Block):
    """Two sets of RAM banks and two multiplexer networks, run from the routing timetable.

    The blocks on `clients` take turns: each pass belongs to one of them.
    """

    def __init__(self, config: Config, clients: Sequence[wiring.Signature]) -> None:
        self._client_signatures = clients
        super().__init__(config)
        self.clients = [getattr(self, f"client{index}") for index in range(len(clients))]

    def ports(self) -> dict[str, Any]:
        return {f"client{i}": In(client) for i, client in enumerate(self._client_signatures)}

    def elaborate(self, platform: Any) -> Module:
        p = Pipeline(Module())
        self._gather(p)
        self._scatter(p)
        return p.m

    def _gather(self, p: Pipeline) -> None:
        timing, routing, code = self.timing, self.timing.routing, self.config.code
        sources = [client.to_checks for client in self.clients]
        owner, words = _merge(p, "question", sources, [_edge_words(s) for s in sources])
        writing = p.flag("asking", owner.only.any())
        pages = _pages(timing.beats + routing.clocks + 1, timing.slot)
        beat = p.beat_index(writing, timing.beats)
        written = writing.only & (beat.only == timing.beats - 1)
        address = p.wire("ask_address", self._address, beat, _page(p, "ask_page", written, pages))

        # From here on, times count from the first clock of the check pass.
        reader, clock, last = _burst(p, "checking", written, owner.only, routing.clocks)
        beats = p.timetable(
            "gather_beat", self._bank_columns(code.edge_columns // self.config.lanes), clock
        )
        read_page = _page(p, "gather_page", last.only, pages)
        read_address = p.wire("gather_address", self._address, beats, read_page)
        banks = _banks(p, "question", p.at(writing, 1), p.at(address, 1), words, read_address)
        banks = p.stage("gathered", lambda word: word, banks)
        at_units = self._network(
            p, "unit_word", banks, routing.edge_bank, routing.edge_unit, p.at(clock, 2)
        )

        time, late_clock = at_units.time, p.at(clock, at_units.time - 2)
        assert timing.beats + time == timing.gather_latency
        place = rank_within(code.edge_rows)
        bounding = code.row_weights[code.edge_rows] >= 3
        facts = {"present": np.ones_like(place), "bounding": bounding, "place": place}
        columns = [c for fact in facts.values() for c in self._unit_columns(fact)]
        steps = np.arange(routing.clocks) % routing.steps
        columns += [steps.tolist(), (steps == routing.steps - 1).astype(int).tolist()]
        *per_unit, step, closing = p.timetable("edge_facts", columns, late_clock).values
        for index, client in enumerate(self.clients):
            port, mine = client.at_checks, p.at(reader, time).only[index]
            p.output(port.words, at_units, time)
            targets = [target for name in facts for target in getattr(port, name)]
            p.output(targets, p.input("facts", per_unit, time), time)
            p.m.d.comb += [
                port.valid.eq(mine),
                port.last.eq(mine & p.at(last, time).only),
                port.step.eq(step),
                port.closing.eq(mine & closing),
            ]

    def _scatter(self, p: Pipeline) -> None:
        timing, routing, code = self.timing, self.timing.routing, self.config.code
        lanes = self.config.lanes
        sources = [client.from_checks for client in self.clients]
        owner, words = _merge(p, "answer", sources, [list(s.words) for s in sources])
        answering = p.flag("answering", owner.only.any())
        clock = p.beat_index(answering, routing.clocks)
        at_banks = self._network(p, "bank_word", words, routing.edge_unit, routing.edge_bank, clock)

        late_clock, time = p.at(clock, at_banks.time - 2), at_banks.time
        used = p.timetable(
            "scatter_used", self._bank_columns(np.ones(code.edges, int), 0), late_clock
        )
        beats = p.timetable(
            "scatter_beat", self._bank_columns(code.edge_columns // lanes), late_clock
        )
        last = p.flag("answered", answering.only & (clock.only == routing.clocks - 1))
        held = timing.return_latency + timing.beats - timing.scatter_latency
        pages = _pages(held, timing.slot)
        address = p.wire(
            "scatter_address", self._address, beats, _page(p, "scatter_page", last.only, pages)
        )
        enable = p.wire("scatter_enable", lambda a, b: a & b, used, answering)

        start, waiter = _wait(p, p.at(last, time).only, p.at(owner, time).only, timing.return_wait)
        reader, beat, read_last = _burst(p, "returning", start, waiter, timing.beats)
        read_page = _page(p, "return_page", read_last.only, pages)
        read_address = p.wire("return_address", self._address, beat, read_page)
        banks = _banks(p, "answer", enable, address, at_banks, read_address)

        has_edge = np.zeros((lanes * routing.sockets, timing.beats), dtype=int)
        has_edge[routing.edge_bank, code.edge_columns // lanes] = 1
        # Looked up from the beat before, to be ready with the RAM's output.
        ahead = p.input(
            "next_beat", [Mux(reader.only.any() & ~read_last.only, beat.only + 1, 0)], -1
        )
        present = p.timetable("has_edge", has_edge.tolist(), ahead)
        returned = p.stage("returned", lambda edge, word: Mux(edge, word, 0), present, banks)
        for index, client in enumerate(self.clients):
            port, mine = client.at_variables, p.at(reader, returned.time).only[index]
            p.output(_edge_words(port), returned, returned.time)
            p.m.d.comb += [
                port.valid.eq(mine),
                port.last.eq(mine & p.at(read_last, returned.time).only),
            ]

    def _address(self, beat: Value, page: Value) -> Value:
        bits = max(1, tree_depth(self.timing.beats))
        return Cat(widen(beat, bits), page)

    def _columns(
        self, port: np.ndarray, ports: int, values: Any, idle: int | None
    ) -> list[list[int]]:
        """Per port, each edge's value on its clock. Idle clocks hold `idle`, or any value."""
        routing = self.timing.routing
        table = np.full((ports, routing.clocks), idle or 0, dtype=int)
        if idle is None:
            table[port] = np.asarray(values)[:, None]
        table[port, routing.edge_clock] = values
        return table.tolist()

    def _bank_columns(self, values: Any, idle: int | None = None) -> list[list[int]]:
        routing = self.timing.routing
        return self._columns(routing.edge_bank, self.config.lanes * routing.sockets, values, idle)

    def _unit_columns(self, values: Any) -> list[list[int]]:
        routing = self.timing.routing
        return self._columns(routing.edge_unit, routing.units, values, 0)

    def _network(
        self,
        p: Pipeline,
        name: str,
        words: Staged,
        source: np.ndarray,
        sink: np.ndarray,
        clock: Staged,
    ) -> Staged:
        """Each sink chooses among just the sources that it ever hears from."""
        routing = self.timing.routing
        sinks = routing.units if sink is routing.edge_unit else self.config.lanes * routing.sockets
        wired = [np.unique(source[sink == index]) for index in range(sinks)]
        choice = np.zeros_like(source)
        for index, options in enumerate(wired):
            choice[sink == index] = np.searchsorted(options, source[sink == index])
        choices = p.timetable(f"{name}_choice", self._columns(sink, sinks, choice, None), clock)
        values = p.at(words, choices.time).values
        chosen = [
            select(index, [values[option] for option in options] or values[:1])
            for index, options in zip(choices.values, wired, strict=True)
        ]
        return p.stage(name, lambda word: word, p.input(name, chosen, choices.time))


def _merge(
    p: Pipeline, name: str, sources: Sequence[Any], words: Sequence[Sequence[Any]]
) -> tuple[Staged, Staged]:
    """Which client is talking, one bit each, and its words a clock later."""
    owner = p.flag(f"{name}_owner", Cat(source.valid for source in sources))

    def talking(valid: Value, *options: Value) -> Value:
        if len(options) == 1:
            return options[0]
        return reduce(or_, (Mux(bit, word, 0) for bit, word in zip(valid, options, strict=True)))

    return owner, p.stage(name, talking, owner, *(p.input(name, each) for each in words))


def _pages(held: int, slot: int) -> int:
    """Passes that a bank must hold at once, as a power of two."""
    return 1 << max(1, tree_depth(ceil_div(held, slot)))


def _page(p: Pipeline, name: str, turn: Value, pages: int) -> Staged:
    page = Signal(range(pages), name=name)
    with p.m.If(turn):
        p.m.d.sync += page.eq(page + 1)
    return p.input(name, [page])


def _burst(
    p: Pipeline, name: str, start: Value, owner: Value, clocks: int
) -> tuple[Staged, Staged, Staged]:
    """After `start`: the owner for `clocks` clocks, their count, and a flag on the last."""
    active = Signal(len(owner), name=name)
    index = p.beat_index(p.flag(name, active.any()), clocks)
    last = active.any() & (index.only == clocks - 1)
    with p.m.If(start):
        p.m.d.sync += active.eq(owner)
    with p.m.Elif(last):
        p.m.d.sync += active.eq(0)
    return p.flag(name, active), index, p.flag(f"{name}_last", last)


def _wait(p: Pipeline, pulse: Value, owner: Value, clocks: int) -> tuple[Value, Value]:
    """`pulse` and its owner, `clocks` later. Pulses are more than `clocks` apart."""
    if clocks == 0:
        return pulse, owner
    waiting, _, over = _burst(p, "waiting", pulse, owner, clocks)
    return over.only, waiting.only


def _banks(
    p: Pipeline, name: str, enable: Staged, address: Staged, words: Staged, read_address: Staged
) -> Staged:
    """One RAM for each of `words`. Their outputs come a clock after `read_address`."""
    count = len(words.values)
    enables, addresses, reads = (
        s.values * (count // len(s.values)) for s in (enable, address, read_address)
    )
    outputs = []
    for bank, word in enumerate(words.values):
        ram = p.ram(f"{name}{bank}", len(word), 1 << len(addresses[bank]))
        p.write(ram, f"{name}{bank}", addresses[bank], word, enables[bank])
        outputs.append(p.read(ram, f"{name}{bank}", reads[bank]))
    return p.input(name, outputs, read_address.time + 1)
