"""A binary linear code, given by its parity-check matrix."""

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Code:
    """`checks[i]` lists, in rising order, the columns where row i of H has a one."""

    n: int
    checks: tuple[tuple[int, ...], ...] = field(repr=False)
    name: str = field(default="code", compare=False)

    @property
    def m(self) -> int:
        return len(self.checks)

    @cached_property
    def row_weights(self) -> NDArray[np.intp]:
        return np.array([len(check) for check in self.checks], dtype=np.intp)

    @cached_property
    def edge_rows(self) -> NDArray[np.intp]:
        """The row of each edge. Edges are numbered row by row, columns rising."""
        return np.repeat(np.arange(self.m), self.row_weights)

    @cached_property
    def edge_columns(self) -> NDArray[np.intp]:
        return np.array([column for check in self.checks for column in check], dtype=np.intp)

    @cached_property
    def column_weights(self) -> NDArray[np.intp]:
        return np.bincount(self.edge_columns, minlength=self.n)

    @property
    def edges(self) -> int:
        return len(self.edge_columns)


@cache
def default_code() -> Code:
    """A (204,102) regular (3,6) code."""
    shifts = [[0, 0, 0, 0, 0, 0], [0, 1, 3, 7, 12, 20], [0, 5, 16, 2, 27, 9]]
    checks = tuple(
        tuple(34 * block + (row + shift) % 34 for block, shift in enumerate(layer))
        for layer in shifts
        for row in range(34)
    )
    return Code(204, checks, "default")
