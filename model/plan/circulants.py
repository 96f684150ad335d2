"""Finds the quasi-cyclic structure of a parity-check matrix, whatever the order of its rows."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..codes.code import Code
from .routing import Indices


@dataclass(frozen=True, eq=False)
class Circulants:
    """Check i of block row r has variable (i + shifts[r, j]) mod `size` of block column j."""

    size: int
    shifts: Indices
    """-1 for a block of zeros."""
    block_row: Indices
    """Of each check."""


@lru_cache(maxsize=8)
def find_circulants(code: Code) -> tuple[Circulants, ...]:
    """Every way to see H as shifted identities of 2 or more rows, the largest first."""
    row_of = {check: row for row, check in enumerate(code.checks)}
    if len(row_of) < code.m:
        return ()
    common = np.gcd(code.n, code.m).item()
    sizes = (size for size in range(common, 1, -1) if common % size == 0)
    return tuple(filter(None, (_of_size(code, row_of, size) for size in sizes)))


def _of_size(code: Code, row_of: dict[tuple[int, ...], int], size: int) -> Circulants | None:
    block_row = np.full(code.m, -1)
    shifts: list[Indices] = []
    for row, check in enumerate(code.checks):
        if block_row[row] >= 0:
            continue
        blocks, offsets = np.divmod(check, size)
        if len(set(blocks.tolist())) < len(check):
            return None
        turned = blocks * size + (offsets + np.arange(size)[:, None]) % size
        orbit = [row_of.get(tuple(columns), -1) for columns in turned.tolist()]
        if -1 in orbit:
            return None
        block_row[orbit] = len(shifts)
        shifts.append(np.full(code.n // size, -1))
        shifts[-1][blocks] = offsets
    return Circulants(size, np.array(shifts), block_row)
