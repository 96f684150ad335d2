"""What a block asks of the checks, and what passes between the parts of the graph."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.integers import tree_depth
from ipdec.model.plan.blocks.tanner_graph import CheckLatency
from ipdec.model.plan.timing import Timing

from ..lib.beats import VERDICT, Control
from ..lib.pipeline import Pipeline, Staged, exactly


class CheckNode(ABC):
    """A check as a *state* that sums up its edges, which may be merged in any order.

    That leaves each graph free to take the edges one a clock, all at once, or as they come by.
    An edge's *place* is the rank of its column within the check.
    """

    name: str
    latency: CheckLatency
    to_check: data.StructLayout
    """The variable-to-check message."""
    state: data.StructLayout
    summary: data.StructLayout
    """What a whole check's messages are made from."""
    from_check: data.StructLayout
    """The check-to-variable message."""
    no_edge: data.Const
    """The message to a check that changes no state."""

    def __init__(self, timing: Timing) -> None:
        self.timing, self.most_edges = timing, int(timing.code.row_weights.max())
        self.place_bits = max(1, tree_depth(self.most_edges))

    @abstractmethod
    def state_of(self, to_check: Value, place: Value) -> Value:
        """The state of a check with just this edge."""

    @abstractmethod
    def merge(self, first: Value, second: Value) -> Value:
        """The state of a check with the edges of both."""

    @abstractmethod
    def summarize(self, p: Pipeline, state: Staged, has_barrier: Staged) -> tuple[Staged, Staged]:
        """From a whole check's state: the summary that `message_to` takes, and if it is violated.

        `has_barrier` says that the check has 3 or more edges, and so bounds the polytope.
        """

    @abstractmethod
    def message_to(self, summary: Value, place: Value) -> Value:
        """What goes back along one edge."""

    def conclude(self, p: Pipeline, state: Staged, has_barrier: Staged) -> tuple[Staged, Staged]:
        """`summarize`, held to the node's `latency`."""
        summary, violated = self.summarize(p, state, has_barrier)
        return (
            exactly(summary, state.time + self.latency.summary),
            exactly(violated, state.time + self.latency.violation),
        )

    @property
    def port(self) -> wiring.Signature:
        """A block's connection to the graph. Each pass is `Routing.cycles` clocks long.

        After `to_checks`, the verdict follows by `GraphLatency.verdict` and `at_variables` by
        `Timing.return_latency`. A socket with no edge gets a message of zero.
        """
        return wiring.Signature(
            {
                "to_checks": Out(edge_stream(self.timing, self.to_check)),
                "verdict": In(VERDICT),
                "at_variables": In(edge_stream(self.timing, self.from_check)),
            }
        )


@dataclass(frozen=True)
class Traffic:
    """A pass in the graph. `owner` has a bit for each check node, set for the one it is for."""

    owner: Staged
    last: Staged
    words: Staged
    """One for each socket of each lane, lane by lane."""


@dataclass(frozen=True)
class Findings:
    """For each check node, the units whose check is violated. The flags mark the pass's checks."""

    owner: Staged
    last: Staged
    violated: Sequence[Staged]
    clocks: int
    """That the pass's checks take."""


def edge_stream(timing: Timing, shape: Any, *, whole_beats: bool = False) -> wiring.Signature:
    """A word for each socket of each of the graph's lanes, or for each edge of the ring's."""
    sockets, lanes = timing.routing.sockets, timing.graph_lanes
    if whole_beats:
        sockets, lanes = timing.plan.words.column_weight, timing.config.lanes
    words = data.ArrayLayout(data.ArrayLayout(shape, sockets), lanes)
    return wiring.Signature({"valid": Out(1), "last": Out(1), "words": Out(words)})


def socket_words(stream: Any) -> list[Value]:
    """An `edge_stream`'s words in the order of `Traffic.words`."""
    return [Value.cast(word) for lane in stream.words for word in lane]


def send(control: Control, stream: Any, by_socket: Sequence[Staged], time: int) -> None:
    """Put a pass out on an `edge_stream` at `time`, which is just when its words are ready."""
    p = control.p
    for socket, words in enumerate(by_socket):
        p.output((lane[socket] for lane in stream.words), exactly(words, time), time)
    p.output([stream.valid], control.valid, time)
    p.output([stream.last], control.last, time)


def of_owner(p: Pipeline, name: str, owner: Staged, options: Sequence[Staged], time: int) -> Staged:
    """The words of the node that owns the pass, at `time`. A choice takes the last clock."""
    if len(options) == 1:
        return p.at(options[0], time)

    def owned(bits: Value, *words: Value) -> Value:
        return reduce(or_, (Mux(bit, word, 0) for bit, word in zip(bits, words, strict=True)))

    return p.stage(name, owned, p.at(owner, time - 1), *options)
