"""Compares the probed signals with the model's record, on every clock."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ipdec.model.plan.passes import Pass

from .probes import ANY, Bits, Probe, Visit

UNKNOWN = 3
"""Among observed bits: X or Z."""


@dataclass(frozen=True, order=True)
class Mismatch:
    clock: int
    block: str
    signal: str
    iteration: str
    index: int | None
    hardware: str
    model: str

    def __str__(self) -> str:
        element = self.signal if self.index is None else f"{self.signal}[{self.index}]"
        return (
            f"clock {self.clock}, {self.block}, {self.iteration}: "
            f"{element} is {self.hardware}, the model has {self.model}"
        )


def to_bits(rows: Sequence[str]) -> Bits:
    """A simulator's bit strings, one a clock, as (clocks, bits) from the low bit up."""
    characters = np.frombuffer("".join(rows).encode(), dtype=np.uint8).reshape(len(rows), -1)
    return np.minimum(characters[:, ::-1] - np.uint8(ord("0")), UNKNOWN)


def to_number(bits: Bits, signed: bool = False) -> int:
    value = int.from_bytes(np.packbits(bits == 1, bitorder="little").tobytes(), "little")
    return value - (1 << len(bits)) if signed and bits[-1] == 1 else value


def shown(bits: Bits, signed: bool = False) -> str:
    return "X" if (bits == UNKNOWN).any() else str(to_number(bits, signed))


@dataclass(frozen=True)
class _Burst:
    probe: int
    start: int
    bits: Bits
    visit: Visit


class Expectations:
    """What each probe should show, worked out a window of clocks at a time."""

    def __init__(self, probes: Sequence[Probe], period: int) -> None:
        self.probes, self._period = probes, period
        self.offsets = np.cumsum([0, *(probe.bits for probe in probes)]).tolist()
        # `valid`, and `last` above it where there is one.
        self._low_when_idle = [
            offset + bit
            for offset, probe in zip(self.offsets, probes, strict=False)
            for bit in range(2 if probe.fields[0].signal == "last" else 1)
        ]
        self._frames: list[tuple[int, Iterator[Visit]]] = []
        self._bursts: list[_Burst] = []

    def add_frame(self, frame: int, admitted: int, passes: Sequence[Pass]) -> None:
        neighbours = zip([None, *passes], passes, [*passes[1:], None], strict=False)
        self._frames.append((admitted, (Visit(frame, *three) for three in neighbours)))

    def window(self, first: int, end: int) -> Bits:
        """The bits of clocks `first` to `end`. Windows must be asked for in order."""
        self._bursts = [burst for burst in self._bursts if burst.start + len(burst.bits) > first]
        self._expand(end)
        expected = np.full((end - first, self.offsets[-1]), ANY, dtype=np.uint8)
        expected[:, self._low_when_idle] = 0
        for burst in self._bursts:
            low, high = max(first, burst.start), min(end, burst.start + len(burst.bits))
            if low < high:
                columns = slice(*self.offsets[burst.probe : burst.probe + 2])
                rows = burst.bits[low - burst.start : high - burst.start]
                expected[low - first : high - first, columns] = rows
        return expected

    def _expand(self, end: int) -> None:
        unfinished = []
        for start, visits in self._frames:
            while start < end and (visit := next(visits, None)):
                self._bursts += [
                    _Burst(index, start + probe.time, probe.expected(visit), visit)
                    for index, probe in enumerate(self.probes)
                    if probe.active(visit)
                ]
                start += self._period
            if start >= end:
                unfinished.append((start, visits))
        self._frames = unfinished

    def compare(self, first: int, observed: Bits, expected: Bits) -> list[Mismatch]:
        """For the latest window: each probe's first mismatch, earliest first."""
        wrong = (observed != expected) & (expected != ANY)
        if not wrong.any():
            return []
        found = []
        for index in range(len(self.probes)):
            columns = slice(*self.offsets[index : index + 2])
            for row, bit in np.argwhere(wrong[:, columns])[:1].tolist():
                rows = observed[row, columns], expected[row, columns]
                found.append(self._explain(index, first + row, bit, *rows))
        return sorted(found, key=lambda mismatch: mismatch.clock)

    def _explain(self, index: int, clock: int, bit: int, seen: Bits, wanted: Bits) -> Mismatch:
        probe, iteration, beat = self.probes[index], "between passes", 0
        for burst in self._bursts:
            if burst.probe == index and 0 <= clock - burst.start < probe.beats:
                iteration = f"frame {burst.visit.frame}, {burst.visit.current}"
                beat = clock - burst.start
        spans = [("valid", 1, False, None)] + [
            (part.name, part.bits, part.signed, beat * field.lanes + lane)
            for field in probe.fields
            for lane in range(field.lanes)
            for part in field.parts
        ]
        ends = np.cumsum([span[1] for span in spans])
        place = int(np.searchsorted(ends, bit, side="right"))
        name, width, signed, element = spans[place]
        hardware, model = (
            shown(row[ends[place] - width : ends[place]], signed) for row in (seen, wanted)
        )
        return Mismatch(
            clock, probe.block, f"{probe.port}.{name}", iteration, element, hardware, model
        )
