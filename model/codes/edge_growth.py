"""Progressive edge growth (Hu, Eleftheriou and Arnold), with the row weights held exact."""

import random
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

_WIDEST_SEARCH = 200
"""The search for distant checks stops at a level this wide, which keeps long codes quick."""

_SWAP_TRIES = 2000
"""For one column, before the next has its turn."""

_SWAP_EFFORT = 4_000_000
"""Tries in all, times the squared column weight that each costs: a few seconds."""


def grow_checks(
    column_weights: Sequence[int], m: int, seed: int
) -> tuple[tuple[int, ...], ...] | None:
    """The rows of a matrix whose row weights differ by one at most, or None if growth jams."""
    # Of Python's random methods, only random() is promised never to change between versions.
    rng = random.Random(seed)
    columns = _grow(column_weights, m, rng)
    _swap_out_short_cycles(columns, m, rng)
    if any(len(set(rows)) < len(rows) for rows in columns):
        return None
    checks: list[list[int]] = [[] for _ in range(m)]
    for column, rows in enumerate(columns):
        for row in rows:
            checks[row].append(column)
    return tuple(map(tuple, checks))


def _below(limit: int, rng: random.Random) -> int:
    return int(rng.random() * limit)


def _members(mask: int) -> Iterator[int]:
    while mask:
        member = mask.bit_length() - 1
        yield member
        mask ^= 1 << member


def _grow(column_weights: Sequence[int], m: int, rng: random.Random) -> list[list[int]]:
    """Join each column to the checks farthest from it. Sets of checks are bit masks."""
    weight, heavier = divmod(sum(column_weights), m)
    room = [weight + (row < heavier) for row in range(m)]
    with_room = [0] * (weight + 2)
    for row in range(m):
        with_room[room[row]] |= 1 << row
    everything = (1 << m) - 1
    neighbours = [0] * m
    columns: list[list[int]] = []
    for column_weight in column_weights:
        rows: list[int] = []
        joined = 0
        for _ in range(column_weight):
            far = _farthest(joined, everything & ~with_room[0], neighbours)
            emptiest = next(far & level for level in reversed(with_room) if far & level)
            row = _random_member(emptiest, rng)
            with_room[room[row]] ^= 1 << row
            room[row] -= 1
            with_room[room[row]] |= 1 << row
            rows.append(row)
            joined |= 1 << row
        for row in rows:
            neighbours[row] |= joined
        columns.append(rows)
    return columns


def _random_member(mask: int, rng: random.Random) -> int:
    skip = _below(mask.bit_count(), rng)
    base = 0
    while (half := mask.bit_length() // 2) > 32:
        upper = mask >> half
        if skip < upper.bit_count():
            mask, base = upper, base + half
        else:
            mask, skip = mask ^ (upper << half), skip - upper.bit_count()
    return base + next(islice(_members(mask), skip, None))


def _farthest(start: int, candidates: int, neighbours: list[int]) -> int:
    reached = frontier = start
    while frontier and candidates & ~reached:
        candidates &= ~reached
        if frontier.bit_count() > _WIDEST_SEARCH:
            break
        beyond = 0
        for row in _members(frontier):
            beyond |= neighbours[row]
        frontier = beyond & ~reached
        reached |= beyond
    return candidates


def _swap_out_short_cycles(columns: list[list[int]], m: int, rng: random.Random) -> None:
    """The last columns take whichever checks have room. Trade away the edges that hurt."""
    pairs = Counter(pair for rows in columns for pair in combinations(sorted(rows), 2))

    def count(rows: list[int], step: int) -> int:
        """Add or remove a column. Returns its 4-cycles, with a doubled edge as far worse."""
        harm = 0
        for pair in combinations(sorted(rows), 2):
            harm += pairs[pair] - (step < 0) + (len(columns) if pair[0] == pair[1] else 0)
            pairs[pair] += step
        return harm

    def harm(rows: list[int]) -> int:
        count(rows, -1)
        return count(rows, 1)

    def try_swap(rows: list[int], other: list[int]) -> None:
        i, j = _below(len(rows), rng), _below(len(other), rng)
        before = count(rows, -1) + count(other, -1)
        rows[i], other[j] = other[j], rows[i]
        if count(rows, 1) + count(other, 1) > before:
            count(rows, -1)
            count(other, -1)
            rows[i], other[j] = other[j], rows[i]
            count(rows, 1)
            count(other, 1)

    # With more pairs of checks in use than exist, 4-cycles are certain and effort is wasted.
    effort = _SWAP_EFFORT if pairs.total() <= m * (m - 1) // 2 else _SWAP_EFFORT // 20
    tries = min(effort // max(map(len, columns)) ** 2, _SWAP_TRIES * len(columns))
    while tries and (harmed := [rows for rows in reversed(columns) if harm(rows)]):
        for rows in harmed:
            for _ in range(min(tries, _SWAP_TRIES)):
                if not harm(rows):
                    break
                tries -= 1
                if (other := columns[_below(len(columns), rng)]) is not rows:
                    try_swap(rows, other)
