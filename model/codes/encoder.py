"""Systematic encoding for any parity-check matrix, by elimination over GF(2)."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..integers import ceil_div

_MOST_CACHED_TERMS = 1 << 23


class Encoder:
    """H in echelon form. Pivots are taken from the right, so the message comes first if it can."""

    def __init__(self, n: int, checks: Iterable[Iterable[int]]) -> None:
        # A row is one integer with column j in bit j, filed under its highest column.
        rows: dict[int, int] = {}
        for check in checks:
            row = sum(1 << column for column in check)
            while row and (pivot := row.bit_length() - 1) in rows:
                row ^= rows[pivot]
            if row:
                rows[pivot] = row
        self._n = n
        self._rows = [rows[pivot] for pivot in sorted(rows)]
        self.information_bits: NDArray[np.intp] = np.setdiff1d(np.arange(n), list(rows))
        self.information_bits.flags.writeable = False

    def encode(self, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Codewords for messages of shape (frames, k), by substitution on eight frames a byte."""
        frames = len(messages)
        packed = np.zeros((self._n, ceil_div(frames, 8)), dtype=np.uint8)
        packed[self.information_bits] = np.packbits(messages.T, axis=1)
        for columns in self._cached_equations or self._equations():
            packed[columns[-1]] = np.bitwise_xor.reduce(packed[columns[:-1]], axis=0)
        return np.ascontiguousarray(np.unpackbits(packed, axis=1, count=frames).T)

    def _equations(self) -> Iterator[NDArray[np.intp]]:
        for row in self._rows:
            data = np.frombuffer(row.to_bytes(ceil_div(row.bit_length(), 8), "little"), np.uint8)
            yield np.flatnonzero(np.unpackbits(data, bitorder="little").view(np.bool_))

    @cached_property
    def _cached_equations(self) -> list[NDArray[np.intp]]:
        """Empty where elimination filled the rows in so far that only packed ones fit memory."""
        terms = sum(row.bit_count() for row in self._rows)
        return list(self._equations()) if terms <= _MOST_CACHED_TERMS else []
