"""Encoding as sums of rotated blocks, after Richardson and Urbanke (2001).

Most parity blocks follow one at a time, each from a block row that has no other unknown left.
Where none does, a few are set aside: one for 802.11n and 5G NR, and three for 50G-PON. A first
pass takes those for 0, the spare rows then show what they are, and a second pass gives the rest.
A code with no circulants has blocks of one bit.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..codes import gf2
from ..codes.code import Code
from .circulants import find_circulants

MOST_TERMS = 1 << 17


class Term(NamedTuple):
    """Its bit i is bit (i + `shift`) mod Z of `block`."""

    block: int
    shift: int


Row = dict[int, int]
"""A block row of H: the shift of each block column in it."""
Sums = dict[int, list[Term]]
"""Each block to work out, with its terms, in an order in which that can be done."""


@dataclass(frozen=True, eq=False)
class ParityProgram:
    """The codeword's blocks come first, in the order of their columns, and then working ones."""

    size: int
    blocks: int
    sums: Sums


@lru_cache(maxsize=4)
def parity_program(code: Code) -> ParityProgram | None:
    """With the largest circulants whose blocks are all parity or none. None if it is too long."""
    is_parity = np.ones(code.n, bool)
    is_parity[[*code.information_bits, *code.shortened]] = False
    for found in find_circulants(code):
        parity = is_parity.reshape(-1, found.size)
        if (parity == parity[:, :1]).all():
            rows = [{c: s for c, s in enumerate(row) if s >= 0} for row in found.shifts.tolist()]
            return _program(code, found.size, rows, np.flatnonzero(parity[:, 0]).tolist())
    if code.edges > MOST_TERMS:
        return None
    rows = [dict.fromkeys(check, 0) for check in code.checks]
    return _program(code, 1, rows, np.flatnonzero(is_parity).tolist())


def _program(code: Code, size: int, rows: list[Row], parity: list[int]) -> ParityProgram | None:
    columns = code.n // size
    present = {*parity, *(code.information_bits // size).tolist()}
    rows = [{c: shift for c, shift in row.items() if c in present} for row in rows]
    steps, aside, spare = gf2.triangulate(rows, columns, parity)
    if len(aside) ** 2 * size > 4 * MOST_TERMS:
        return None
    solved = {c: _terms(row, size, without=c) for c, row in steps}
    sums = _two_passes(solved, aside, [_terms(row, size) for row in spare], columns, size)
    sums = _needed(sums, (code.sent // size).tolist())
    sums = _with_single_uses_inlined(sums, columns, size)
    if sum(map(len, sums.values())) > MOST_TERMS:
        return None
    working = [block for block in sums if block >= columns]
    place = {block: index for index, block in enumerate([*range(columns), *working])}
    renumbered = {
        place[block]: [Term(place[term.block], term.shift) for term in terms]
        for block, terms in sums.items()
    }
    return ParityProgram(size, len(place), renumbered)


def _terms(row: Row, size: int, without: int = -1) -> list[Term]:
    """The row's sum, or what the row makes the block that it is `without`."""
    turn = row.get(without, 0)
    return [Term(c, (shift - turn) % size) for c, shift in row.items() if c != without]


def _two_passes(
    solved: Sums, aside: list[int], spare: list[list[Term]], columns: int, size: int
) -> Sums:
    """Working blocks are numbered from `columns`."""
    sums: Sums = {}
    second: Sums = {}
    guesses: dict[int, int] = {}
    waiting = set(aside)

    def working(terms: list[Term]) -> int:
        sums[block := columns + len(sums)] = terms
        return block

    def guessed(terms: Iterable[Term]) -> list[Term]:
        known = (term for term in terms if term.block in guesses or term.block not in waiting)
        return [Term(guesses.get(block, block), shift) for block, shift in known]

    for block, terms in solved.items():
        if late := [term for term in terms if term.block in waiting]:
            early = [term for term in terms if term.block not in waiting]
            second[block] = [Term(working(early), 0), *late] if len(early) > 1 else terms
            guesses[block] = working(guessed(second[block]))
            waiting.add(block)
        else:
            sums[block] = terms
    syndromes = [working(guessed(terms)) for terms in spare]
    for block, terms in zip(aside, _inverse(second, aside, spare, size), strict=True):
        sums[block] = [Term(syndromes[row], shift) for row, shift in terms]
    return sums | second


def _inverse(
    solved: Sums, aside: list[int], spare: list[list[Term]], size: int
) -> list[list[Term]]:
    """Each block set aside, as a sum of the spare rows' syndromes."""
    tags = len(spare) * size
    # Each bit of a block is a vector: the bits set aside that it is the sum of.
    bits = {c: [1 << tags + at * size + i for i in range(size)] for at, c in enumerate(aside)}

    def total(terms: Sequence[Term]) -> list[int]:
        result = [0] * size
        for block, shift in terms:
            if own := bits.get(block):
                result = [a ^ b for a, b in zip(result, own[shift:] + own[:shift], strict=True)]
        return result

    for block, terms in solved.items():
        bits[block] = total(terms)
    syndrome = (bit for terms in spare for bit in total(terms))
    basis = gf2.echelon((bit | 1 << tag for tag, bit in enumerate(syndrome)), above=tags)
    inverse = []
    for block in aside:
        rest = bits[block][0]
        while rest >> tags:
            rest ^= basis[rest.bit_length() - 1]
        inverse.append([Term(*divmod(tag, size)) for tag in range(tags) if rest >> tag & 1])
    return inverse


def _needed(sums: Sums, sent: Iterable[int]) -> Sums:
    needed = set(sent)
    for block, terms in reversed(sums.items()):
        if block in needed:
            needed.update(term.block for term in terms)
    return {block: terms for block, terms in sums.items() if block in needed}


def _with_single_uses_inlined(sums: Sums, columns: int, size: int) -> Sums:
    """That saves storing a working block, and waiting for it to be stored."""
    uses = Counter(term.block for terms in sums.values() for term in terms)
    inlined = {b for b in sums if b >= columns and (uses[b] == 1 or len(sums[b]) < 2)}

    def expanded(terms: list[Term]) -> list[Term]:
        found, stack = Counter[Term](), list(terms)
        while stack:
            block, turn = term = stack.pop()
            if block in inlined:
                stack += [Term(inner, (shift + turn) % size) for inner, shift in sums[block]]
            else:
                found[term] += 1
        return [term for term, count in found.items() if count % 2]

    return {block: expanded(terms) for block, terms in sums.items() if block not in inlined}
