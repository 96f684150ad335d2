"""Between a pass's beats and its cycles, which differ where the graph is folded.

In a folded graph a beat of heavy columns takes several cycles. The filters need their beats with
no holes, so a queue stands at each crossing. Times on the graph's side are those of cycle 0.
Shift registers on both sides of a queue are the gearbox of a graph that has more lanes.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from amaranth import Cat, Const, Mux, Signal, signed

from ipdec.model.plan.blocks.tanner_graph import collect_latency, unfold_latency
from ipdec.model.plan.folding import Folding
from ipdec.model.plan.routing import variable_sockets
from ipdec.model.plan.timing import Timing

from ..lib.beats import Control
from ..lib.bursts import burst, counter, later, queue
from ..lib.fixed_point import narrow
from ..lib.pipeline import Pipeline, Staged, exactly
from ..lib.switching import switch
from .check_node import socket_words


def spread(control: Control, staged: Staged) -> tuple[Control, Staged]:
    """`staged` in the graph's beats, each on all its cycles, and the pass's flags for those."""
    p, timing = control.p, control.beats.timing
    routing, start, name = timing.routing, control.valid.time, staged.name
    if not routing.folded:
        return control, staged
    folding, under_way = Folding(routing), Signal(name=f"{name}_under_way")
    p.m.d.sync += under_way.eq(control.valid.only & ~control.last.only)
    first, tag = p.flag("first", control.valid.only & ~under_way, start), control.tag.only
    for wait in filter(None, (folding.lead, timing.spread_wait)):  # Each is shorter than a slot.
        with p.m.If(first.only):
            tag = p.register("waiting_tag", tag)
        first = later(p, "spread_waiting", first, first.time + wait, timing.slot)
    cycles = burst(p, "cycling", first, routing.cycles)
    cycle_tag = Signal(len(tag), name="cycle_tag")
    with p.m.If(first.only):
        p.m.d.sync += cycle_tag.eq(tag)

    def on(label: str, chosen: np.ndarray) -> Staged:
        table = p.timetable(label, [np.isin(range(routing.cycles), chosen).tolist()], cycles.index)
        return p.flag(label, table.only & p.at(cycles.owner, table.time).only, table.time)

    words = _side_by_side(p, p.at(staged, start + 2), folding.beats_a_word)
    whole = _every(p, f"{name}_whole", control.valid, folding.beats_a_word, last=True)
    depth = folding.spread_depth(timing.spread_wait, timing.slot)
    fetching = on("fetching", folding.fetching)
    beat = _side_by_side(p, queue(p, words, whole, fetching, depth), folding.parts)
    fetched = _every(p, "fetched", fetching, folding.parts, last=True)
    with p.m.If(p.at(fetched, beat.time).only):
        held = [p.register(f"{name}_held{lane}", word) for lane, word in enumerate(beat.values)]
    tagged = p.flag("cycle_tag", cycle_tag, first.time + 1)
    repeated = p.input(name, held, beat.time + folding.parts)
    return Control(p, control.beats, cycles.owner, cycles.last, tagged), repeated


def _side_by_side(p: Pipeline, staged: Staged, count: int) -> Staged:
    """The last `count` clocks' lanes as one vector, the oldest first."""
    earlier = reversed(p.earlier_beats(staged, count - 1))
    return replace(staged, values=tuple(word for each in earlier for word in each.values))


def _one_by_one(p: Pipeline, staged: Staged, load: Staged, count: int) -> Staged:
    """What `staged` holds at `load`, in `count` parts, one a clock. Parting it takes a clock."""
    if count == 1:
        return staged
    width, name = len(staged.values) // count, staged.name
    shifting = p.carried(f"{name}_shifting", staged.values[0].shape(), width * count, staged.time)
    moved = replace(staged, values=shifting.values[width:] + staged.values[-width:])
    shifted = p.stage(f"{name}_parts", Mux, load, staged, moved)
    p.output(shifting.values, shifted, shifted.time)
    return p.input(name, shifted.values[:width], shifted.time)


def _every(p: Pipeline, name: str, flag: Staged, count: int, *, last: bool) -> Staged:
    """The first, or the last, of each `count` clocks on which `flag` is set."""
    if count == 1:
        return flag
    place = counter(p, f"{name}_place", flag.only, count)
    return p.flag(name, p.let(name, flag.only & (place == last * (count - 1))), flag.time)


class Cycles:
    """The cycles of a pass that comes out of the graph, flagged by `valid`."""

    def __init__(self, p: Pipeline, timing: Timing, valid: Staged) -> None:
        self._p, self._timing, self._routing, self._valid = p, timing, timing.routing, valid
        self._index, self._folding = (
            p.beat_index(valid, timing.routing.cycles),
            Folding(timing.routing),
        )

    def summed(self, staged: Staged, bits: int) -> Staged:
        """The sum of `staged` over each beat's cycles. It must fit `bits` bits, with its sign."""
        if not self._routing.folded:
            return staged
        p, lanes = self._p, len(staged.values)
        so_far = p.carried(f"{staged.name}_so_far", signed(bits), lanes, staged.time)
        total = p.wire(f"{staged.name}_sum", lambda a, b: narrow(a + b, bits), so_far, staged)
        going_on = p.wire("going_on", lambda on, ending: on & ~ending, self._valid, self._ending)
        kept = p.stage(f"{staged.name}_kept", lambda on, sum_: Mux(on, sum_, 0), going_on, total)
        p.output(so_far.values, kept, kept.time)
        return self._collected(replace(p.at(total, total.time + 1), name=staged.name))

    def unfolded(self, words: Staged) -> Staged:
        """`words`, one a socket of the graph, as whole beats with one for each edge of a lane."""
        p, timing, routing, code = self._p, self._timing, self._routing, self._timing.code
        lanes, sockets = timing.graph_lanes, timing.plan.words.column_weight
        if unfold_latency(routing, sockets) == 0:
            return words
        lane, closing = code.edge_columns % lanes, np.flatnonzero(routing.ends_beat)
        edge_closing = closing[code.edge_columns // lanes]
        age = edge_closing - routing.edge_cycle
        history = p.earlier_beats(p.at(words, self._valid.time + 2), int(age.max()))
        options = [word for cycle in history for word in cycle.values]
        source = np.full((lanes * sockets, routing.cycles), -1)
        source[:, closing] = len(options)
        source[lane * sockets + variable_sockets(code, routing), edge_closing] = (
            age * lanes + lane
        ) * routing.sockets + routing.edge_socket
        options.append(Const(0, words.values[0].shape()))
        return self._collected(switch(p, words.name, options, source, self._index))

    def _collected(self, staged: Staged) -> Staged:
        """What `staged` holds on each beat's last cycle, as the ring's beats with no holes."""
        p, routing, folding = self._p, self._routing, self._folding
        if not routing.folded:
            return staged
        words = _one_by_one(p, staged, self._ending, folding.parts)
        since = p.earlier_beats(p.at(self._ending, words.time), folding.parts - 1)
        write = p.flag("collect", Cat(each.only for each in since).any(), words.time)
        due = _every(p, "due", self._delivering, folding.beats_a_word, last=False)
        depth = folding.collect_depth(self._timing.slot)
        stored = queue(p, words, write, p.at(due, words.time + 1), depth)
        beats = _one_by_one(p, p.at(stored, stored.time + 1), due, folding.beats_a_word)
        return exactly(
            replace(beats, time=beats.time + folding.lag), staged.time + collect_latency(routing)
        )

    @cached_property
    def _ending(self) -> Staged:
        """The last cycle of each beat."""
        p = self._p
        table = p.timetable("ending", [self._routing.ends_beat.tolist()], self._index)
        return p.flag("ending", table.only & p.at(self._valid, table.time).only, table.time)

    @cached_property
    def _delivering(self) -> Staged:
        """The ring's beats, whose times are `Folding.lag` later than stated."""
        p, valid = self._p, self._valid
        start = p.flag("deliver", valid.only & (self._index.only == self._folding.lag), valid.time)
        return burst(p, "delivering", start, self._timing.beats).owner

    def beats_valid(self, time: int) -> Staged:
        """The flag of the whole beats that are there at `time`."""
        flag = self._delivering if self._routing.folded else self._valid
        return replace(self._p.at(flag, time - self._folding.lag), time=time)


def unfold(p: Pipeline, timing: Timing, name: str, stream: Any, time: int) -> tuple[Staged, Staged]:
    """An `edge_stream` that comes at `time`, in whole beats: their flag, and their words."""
    cycles = Cycles(p, timing, p.flag(f"{name}_valid", stream.valid, time))
    words = cycles.unfolded(p.input(name, socket_words(stream), time))
    latency = unfold_latency(timing.routing, timing.plan.words.column_weight)
    return cycles.beats_valid(words.time), exactly(words, time + latency)
