"""Sets of columns as users write them: `0:32`, `3,7,9` or `0:32,100:132`."""

import re
from collections.abc import Iterable
from itertools import groupby
from typing import Any

from ..errors import IpdecError

_HOW = "give columns from 0 as START:END with the end excluded, or a list, such as 0:32,40,41"


def runs(rising: Iterable[int]) -> list[range]:
    """1, 2, 3, 7 as range(1, 4) and range(7, 8)."""
    groups = groupby(enumerate(rising), key=lambda pair: pair[1] - pair[0])
    return [range(run[0][1], run[-1][1] + 1) for run in (list(group) for _, group in groups)]


def columns_text(rising: Iterable[int]) -> str:
    """Text that `parse_columns` reads back."""
    return ",".join(f"{r.start}:{r.stop}" if len(r) > 1 else f"{r.start}" for r in runs(rising))


def parse_columns(value: Any, n: int) -> tuple[int, ...]:
    """The columns that text, or a list of numbers and text, names in a code of n bits.

    A range may leave out either end. `none` and an empty list name no column.
    """
    items = value if isinstance(value, list) else [value]
    if any(type(item) not in (int, str) for item in items):
        raise IpdecError(f"{value!r:.60} names no columns; {_HOW}")
    text = re.sub(r"\s*:\s*", ":", ",".join(map(str, items)))
    words = re.findall(r"[^,\s]+", text.strip().removeprefix("[").removesuffix("]"))
    if not items or [word.lower() for word in words] == ["none"]:
        return ()
    if not words:
        raise IpdecError(f"is empty; {_HOW}, or none")
    columns: set[int] = set()
    for word in words:
        columns.update(_span(word, n))
    return tuple(sorted(columns))


def _span(word: str, n: int) -> range:
    if re.fullmatch(r"[0-9]{1,9}", word):
        span = range(int(word), int(word) + 1)
    elif ends := re.fullmatch(r"([0-9]{0,9}):([0-9]{0,9})", word):
        span = range(int(ends[1] or 0), int(ends[2] or n))
    else:
        raise IpdecError(f"{word[:40]!r} is no column or range; {_HOW}")
    if span.start >= n or span.stop > n:
        raise IpdecError(f"{word} reaches past the code's {n} columns, which are 0:{n}")
    if not span:
        raise IpdecError(f"{word} holds no column; {_HOW}")
    return span
