"""Trivium (De Cannière and Preneel, 2005), 64 bits a step, for many keys at once.

A linear generator's bits obey short equations, which a run of 10¹⁴ samples may feel. A stream
cipher has no such known flaw, and this one needs no adder.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

_Words = NDArray[np.uint64]
_IDLE_STEPS = 4 * 288 // 64


class _Register:
    """The last 128 bits that were shifted in. The top bit of `_newer` is the paper's first."""

    def __init__(self, histories: Sequence[int]) -> None:
        self._newer = np.array([history >> 64 for history in histories], np.uint64)
        self._older = np.array([history % 2**64 for history in histories], np.uint64)

    def __getitem__(self, place: int) -> _Words:
        """What that place holds on each of the next 64 ticks."""
        return self._older >> np.uint64(128 - place) | self._newer << np.uint64(place - 64)

    def shift_in(self, words: _Words) -> None:
        self._older, self._newer = self._newer, words


def key_stream(keys: Sequence[int], ivs: Sequence[int]) -> Iterator[_Words]:
    """A word for each pair of key and IV. All are eSTREAM's bytes as little-endian numbers."""
    a, b = _Register([key << 48 for key in keys]), _Register([iv << 48 for iv in ivs])
    c, step = _Register([0b111 << 17] * len(keys)), 0
    while True:
        t1, t2, t3 = a[66] ^ a[93], b[69] ^ b[84], c[66] ^ c[111]
        if (step := step + 1) > _IDLE_STEPS:
            yield t1 ^ t2 ^ t3
        into_a, into_b = t3 ^ c[109] & c[110] ^ a[69], t1 ^ a[91] & a[92] ^ b[78]
        c.shift_in(t2 ^ b[82] & b[83] ^ c[87])
        a.shift_in(into_a)
        b.shift_in(into_b)
