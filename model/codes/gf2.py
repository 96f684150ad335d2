"""Sparse linear equations over GF(2). A vector of bits is one Python integer.

Plain elimination fills a sparse matrix in. Here most unknowns follow one at a time from an
equation that has no other left. Where none does, a few are set aside, and only those are
eliminated densely.
"""

import heapq
from collections.abc import Collection, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..integers import ceil_div

Equations = Sequence[Sequence[int]]
"""Each lists the variables whose sum is 0."""

_Equation = TypeVar("_Equation", bound=Collection[int])
_TRANSPOSED_BYTES = 1 << 19


def as_bytes(vectors: Sequence[int], bits: int) -> NDArray[np.uint8]:
    size = ceil_div(bits, 8)
    data = bytearray().join(vector.to_bytes(size, "little") for vector in vectors)
    return np.frombuffer(data, np.uint8).reshape(len(vectors), size)


def as_vectors(packed: NDArray[np.uint8]) -> list[int]:
    data, size = packed.tobytes(), packed.shape[1]
    return [int.from_bytes(data[i * size : (i + 1) * size], "little") for i in range(len(packed))]


def as_words(bits: NDArray[np.uint8], width: int) -> list[int]:
    """`bits` cut into vectors of `width`, low bit first. The last is filled with zeros."""
    rows = np.pad(bits.ravel(), (0, -bits.size % width)).reshape(-1, width)
    return as_vectors(np.packbits(rows, axis=1, bitorder="little"))


def sums(equations: Iterable[Sequence[int]], values: Sequence[int]) -> list[int]:
    totals = []
    for equation in equations:
        total = 0
        for variable in equation:
            total ^= values[variable]
        totals.append(total)
    return totals


def transposed(equations: Iterable[Iterable[int]], variables: int) -> list[list[int]]:
    """The equations that each variable is in."""
    uses: list[list[int]] = [[] for _ in range(variables)]
    for index, equation in enumerate(equations):
        for variable in equation:
            uses[variable].append(index)
    return uses


def echelon(rows: Iterable[int], above: int = 0) -> dict[int, int]:
    """A basis of the rows, each filed under its highest bit. Bits below `above` are no pivots."""
    basis: dict[int, int] = {}
    for row in rows:
        while (pivot := row.bit_length() - 1) in basis:
            row ^= basis[pivot]
        if pivot >= above:
            basis[pivot] = row
    return basis


def last_independent(vectors: Sequence[int], bits: int) -> list[int]:
    """The places of the vectors that are no sum of later ones."""
    packed, rows = as_bytes(vectors, bits), []
    step = max(1, _TRANSPOSED_BYTES // max(len(vectors), 1))
    for start in range(0, packed.shape[1], step):
        unpacked = np.unpackbits(np.ascontiguousarray(packed[:, start : start + step].T), axis=0)
        rows += as_vectors(np.packbits(unpacked, axis=1, bitorder="little"))
    return sorted(echelon(sorted(rows, key=int.bit_count)))


def null_space(equations: Equations, variables: int) -> tuple[list[int], int]:
    """Each variable's value in every vector of a basis of the solutions, and their number."""
    solver = Solver(equations, variables, range(variables))
    values = [0] * variables
    for place, variable in enumerate(solver.free):
        values[variable] = 1 << place
    solver.solve(values, len(solver.free))
    return values, len(solver.free)


class Solver:
    """Finds the `unknown` variables from the others, but for those that it leaves `free`."""

    def __init__(self, equations: Equations, variables: int, unknown: Iterable[int]) -> None:
        self._steps, self._aside, self._spare = triangulate(equations, variables, unknown)
        values = [0] * variables
        for place, variable in enumerate(self._aside):
            values[variable] = 1 << place
        self._substitute(values)
        # A dense row has a bit for each spare equation's sum, then one for each unknown set aside.
        count = len(self._spare)
        rows = (row << count | 1 << place for place, row in enumerate(sums(self._spare, values)))
        basis = echelon(rows, above=count)
        self._pivots = sorted(basis)
        self._dense = as_bytes([basis[pivot] for pivot in self._pivots], count + len(self._aside))
        self.free = [v for place, v in enumerate(self._aside, count) if place not in basis]

    def solve(self, values: list[int], bits: int) -> None:
        """Fill in the unknowns, which start at 0. Each of the values' `bits` is its own problem."""
        self._substitute(values)
        if not self._pivots or not bits:
            return
        known = as_bytes(sums(self._spare, values) + [0] * len(self._aside), bits)
        for pivot, row in zip(self._pivots, self._dense, strict=True):
            terms = np.unpackbits(row, count=pivot, bitorder="little").view(np.bool_)
            known[pivot] = np.bitwise_xor.reduce(known[:pivot][terms], axis=0)
        for variable, change in zip(
            self._aside, as_vectors(known[len(self._spare) :]), strict=True
        ):
            values[variable] ^= change
        self._substitute(values)

    def as_sums(self, variables: int) -> tuple[list[tuple[int, Sequence[int]]], int]:
        """`solve` as steps that each set one value to a sum of others, and the values in all.

        The first `variables` values are those of `solve`. The others are for its working.
        """
        steps = [(found, [v for v in equation if v != found]) for found, equation in self._steps]
        if not self._pivots:
            return [*steps], variables
        known = np.array([*range(variables, variables + len(self._spare)), *self._aside])
        dense: list[tuple[int, Any]] = [
            (known[pivot], known[np.unpackbits(row, count=pivot, bitorder="little").nonzero()])
            for pivot, row in zip(self._pivots, self._dense, strict=True)
        ]
        spare = enumerate(self._spare, variables)
        return [*steps, *spare, *dense, *steps], variables + len(self._spare)

    def _substitute(self, values: list[int]) -> None:
        for found, equation in self._steps:
            total = values[found]  # It cancels its own term.
            for variable in equation:
                total ^= values[variable]
            values[found] = total


def triangulate(
    equations: Sequence[_Equation], variables: int, unknown: Iterable[int]
) -> tuple[list[tuple[int, _Equation]], list[int], list[_Equation]]:
    """Each unknown with the equation that gives it, those set aside, and the spare equations."""
    uses, open_ = transposed(equations, variables), set(unknown)
    counts = [len(open_.intersection(equation)) for equation in equations]
    queue = [(count, index) for index, count in enumerate(counts) if count]
    heapq.heapify(queue)
    steps, aside, used = [], [], set()
    while queue:
        count, index = heapq.heappop(queue)
        if count != counts[index]:
            continue
        closing = [variable for variable in equations[index] if variable in open_]
        closing.sort(key=lambda variable: len(uses[variable]))
        steps.append((closing[0], equations[index]))
        aside += closing[1:]
        used.add(index)
        for variable in closing:
            open_.remove(variable)
            for other in uses[variable]:
                counts[other] -= 1
                if counts[other]:
                    heapq.heappush(queue, (counts[other], other))
    spare = [equation for index, equation in enumerate(equations) if index not in used]
    return steps, aside + sorted(open_), spare
