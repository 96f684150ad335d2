"""A probe names a port of a block, and says what the model expects on it during each pass."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ipdec.model.design.config import Config
from ipdec.model.fixed.blocks import FixedBlocks
from ipdec.model.plan.blocks.tanner_graph import unfold_latency
from ipdec.model.plan.passes import Operation, Pass
from ipdec.model.plan.routing import variable_sockets
from ipdec.model.plan.timing import Timing

Bits = NDArray[np.uint8]
TOP = "top"
"""In place of a block: the design's own ports."""
ANY = 2
"""Among expected bits: one that may be anything."""


@dataclass(frozen=True)
class Visit:
    """One pass of one frame, with its neighbours. The hardware overlaps their work."""

    frame: int
    previous: Pass | None
    current: Pass
    following: Pass | None

    def doing(self, *operations: Operation) -> bool:
        return self.current.operation in operations


Values = Callable[[Visit], np.ndarray | None]
"""A value for each variable; masked entries, or None for them all, are not checked."""


@dataclass(frozen=True)
class Part:
    name: str
    bits: int
    values: Values
    signed: bool = False


@dataclass(frozen=True)
class Field:
    """A signal of `lanes` words side by side, each made of `parts` from the low bit up."""

    signal: str
    lanes: int
    parts: Sequence[Part]

    @property
    def bits(self) -> int:
        return self.lanes * sum(part.bits for part in self.parts)

    def expected(self, visit: Visit, beats: int) -> Bits:
        """Shape (beats, bits)."""
        words = np.full((beats * self.lanes, self.bits // self.lanes), ANY, dtype=np.uint8)
        low = 0
        for part in self.parts:
            if (values := part.values(visit)) is not None:
                span = words[: len(values), low : low + part.bits]
                span[:] = np.asarray(values)[:, None] >> np.arange(part.bits) & 1
                if np.ma.is_masked(values):
                    span[np.ma.getmaskarray(values)] = ANY
            low += part.bits
        return words.reshape(beats, self.bits)


@dataclass(frozen=True)
class Probe:
    """`port` of the instance `block` is valid for `beats` clocks from `time`, if `active`."""

    block: str
    port: str
    time: int
    beats: int
    active: Callable[[Visit], bool]
    fields: Sequence[Field]
    driven: bool = False
    """An input, which a block's own testbench drives."""

    @property
    def bits(self) -> int:
        return 1 + sum(field.bits for field in self.fields)

    @property
    def signals(self) -> list[str]:
        """From the low bit up."""
        return [f"{self.port}__{name}" for name in ("valid", *(f.signal for f in self.fields))]

    def expected(self, visit: Visit) -> Bits:
        valid = np.ones((self.beats, 1), dtype=np.uint8)
        return np.hstack([valid, *(field.expected(visit, self.beats) for field in self.fields)])


def next_vector(name: str) -> Values:
    """What this pass leaves for the next, which matters only if the next has a use for it."""
    return lambda visit: visit.following.vectors.get(name) if visit.following else None


def during(*operations: Operation) -> Callable[[Visit], bool]:
    return lambda visit: visit.doing(*operations)


def vector(name: str) -> Values:
    return lambda visit: visit.current.vectors.get(name)


SEARCHING = during(Operation.PROBE, Operation.NEWTON, Operation.HALVE)
ATTEMPTING = during(Operation.START, Operation.SWEEP)


class ProbeKit:
    """Makes the probes of one design: for the core, or with `alone` for a `Standalone` block."""

    def __init__(self, config: Config, alone: bool = False) -> None:
        self.config, self.formats, self.alone = config, config.formats, alone
        self.timing, self.model = Timing(config), FixedBlocks(config)
        self.words = self.model.words

    def stream(
        self,
        block: str,
        port: str,
        time: int,
        active: Callable[[Visit], bool],
        *fields: Field,
        driven: bool = False,
        clocks: int | None = None,
    ) -> Probe:
        beats = clocks or self.timing.beats
        last = Part("last", 1, lambda _: np.arange(beats) == beats - 1)
        return Probe(block, port, time, beats, active, [Field("last", 1, [last]), *fields], driven)

    def answers(self, active: Callable[[Visit], bool], parts: Sequence[Part]) -> list[Probe]:
        """What a block's checks send back, on the port that it has when it is alone."""
        timing, words = self.timing, self.edge_field("words", parts, whole_beats=True)
        unfolding = unfold_latency(timing.routing, self.words.column_weight)
        time = timing.period + timing.graph_output + unfolding
        return [self.stream(TOP, "answers", time, active, words)] * self.alone

    def verdict(self, block: str, active: Callable[[Visit], bool]) -> Probe:
        def passed(visit: Visit) -> np.ndarray | None:
            return None if visit.current.verdict is None else np.array([visit.current.verdict])

        field = Field("passed", 1, [Part("verdict", 1, passed)])
        return Probe(block, "verdict", self.timing.verdict, 1, active, [field])

    def field(
        self, signal: str, bits: int, values: Values | None = None, signed: bool = True
    ) -> Field:
        return Field(
            signal, self.config.lanes, [Part(signal, bits, values or vector(signal), signed)]
        )

    def edge_field(
        self, signal: str, parts: Sequence[Part], absent: int | None = 0, whole_beats: bool = False
    ) -> Field:
        """`parts` give (socket, n) arrays in the model's order. Unused sockets hold `absent`.

        The words are those of the graph's cycles, or with `whole_beats` of the ring's beats.
        """
        code, routing, lanes = self.timing.code, self.timing.routing, self.timing.graph_lanes
        if whole_beats:
            lanes = self.config.lanes
            shape = self.words.column_weight, code.n
            at = variable_sockets(code, routing), code.edge_columns
        else:
            shape = routing.sockets, routing.cycles * lanes
            at = routing.edge_socket, routing.edge_cycle * lanes + code.edge_columns % lanes
        edge = np.full(shape, -1)
        edge[at] = self.model.min_sum_decoder.graph.edge_socket * code.n + code.edge_columns

        def in_socket(part: Part, edges: np.ndarray) -> Values:
            def values(visit: Visit) -> np.ndarray | None:
                if (in_model := part.values(visit)) is None:
                    return None
                chosen = np.where(edges < 0, absent or 0, in_model.ravel()[edges])
                return np.ma.masked_array(chosen, edges < 0) if absent is None else chosen

            return values

        per_socket = [
            Part(f"{part.name} of socket {socket}", part.bits, in_socket(part, edges), part.signed)
            for socket, edges in enumerate(edge)
            for part in parts
        ]
        return Field(signal, lanes, per_socket)

    def tag(self) -> Field:
        timing = self.timing

        def part(name: str, most: int, value: Callable[[Visit], int]) -> Part:
            return Part(name, max(1, most.bit_length()), lambda v: np.full(timing.beats, value(v)))

        def accepts(visit: Visit) -> bool:
            last = visit.previous
            tried = last is not None and last.operation in (Operation.NEWTON, Operation.HALVE)
            return bool(tried and last and last.verdict)

        parts = [
            part("operation", max(Operation), lambda v: v.current.operation),
            part("round", len(timing.plan.rounds) - 1, lambda v: v.current.round_index),
            part("fresh", 1, lambda v: v.previous is None),
            part("accept", 1, accepts),
            part("page", timing.result_pages - 1, lambda v: v.frame % timing.result_pages),
        ]
        if timing.plan.channel.tap_banks > 1:
            parts.append(part("bank", 1, lambda v: int(v.current.vectors.get("bank", 0))))
        return Field("tag", 1, parts)

    def sample_fields(self) -> list[Field]:
        plan = self.timing.plan
        line = [self.field(name, 1, signed=False) for name in plan.line.vectors]
        return [self.field("samples", plan.channel.sample_bits), *line]

    def barrier_fields(self) -> list[Field]:
        """What the gradient and Hessian units are told about x."""
        bits = self.words.log_inverse_bits

        def box(name: str) -> Values:
            return lambda visit: getattr(self.model.box_distance(visit.current.vectors["x"]), name)

        bounds = [
            Part("box log_inverse", bits, box("log_inverse")),
            Part("upper bound", 1, box("upper")),
        ]
        slacks = [
            Part("log_inverse", bits, vector("log_inverse")),
            Part("flipped", 1, vector("flipped")),
        ]
        return [
            Field("box", self.config.lanes, bounds),
            self.edge_field("slacks", slacks, whole_beats=True),
        ]
