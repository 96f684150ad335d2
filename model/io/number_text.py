"""Columns of numbers in text, as people, spreadsheets and oscilloscopes save them. Streamed."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ..errors import IpdecError
from .text_files import COMMENT, MISSING, plain, shown
from .variables import BLOCK_VALUES

_PIECE = 1 << 18
"""Characters read at once. A longer line comes in pieces, and the first sets the dialect."""

_ASSIGNMENT = re.compile(r"^(?:[^=\[]{0,80}[=:])?\s*(?:[\w.]{1,40}\()?(?=[\[{])|^\s*\w+\s*=\s*\(")
_BRACKETS = re.compile(r"[\[{]|[\]}]\)?;?|\);?\s*$")
_NUMBER = re.compile(r"[-+]?(?:(?:\d[\d.,]*|[.,]\d+)(?:[ed][-+]?\d+)?|nan|inf|infinity)", re.I)
_COMMA_DECIMAL = re.compile(r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_ACCOUNTING = re.compile(r"\([\d.,]+\)|[\d.,]+-")
_PLAIN_LINE = re.compile(r"-?[0-9][-+0-9.,;eE \t]*\n")
"""Nearly every line of a long capture, which needs no cleaning."""

_SEPARATORS = (";", "\t", "|", ",")

Piece = tuple[int, str, bool]
"""Line number, text, and whether the line ends here."""


@dataclass(frozen=True)
class _Dialect:
    separator: str | None
    decimal_comma: bool = False

    def split(self, text: str) -> list[str]:
        if self.separator is None:
            return text.replace('"', " ").replace("'", " ").split()
        if '"' in text and len(text) < csv.field_size_limit():
            fields = next(csv.reader([text], delimiter=self.separator, skipinitialspace=True))
        else:
            fields = text.split(self.separator)
        fields = [field.strip(" \t\"'") for field in fields]
        while fields and not fields[-1]:
            fields.pop()
        return fields

    def value(self, field: str) -> float:
        """NaN if the field is no number."""
        if not _NUMBER.fullmatch(field):
            return math.nan
        point, group = ",." if self.decimal_comma else ".,"
        if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{point}]\d*)?", field):
            field = field.replace(group, "")
        try:
            return float(field.replace(point, ".").lower().replace("d", "e"))
        except ValueError:
            return math.nan


class NumberText:
    """Reads the start of the text to find its dialect. `blocks` then gives the numbers.

    `columns` are the places in a line that hold numbers, and `names` their headings, if any.
    With `as_list`, lines may differ in length. `commas_separate` rules out decimal commas where
    nothing else separates fields.
    """

    def __init__(self, text: IO[str], as_list: bool = False, commas_separate: bool = False) -> None:
        pieces = _pieces(text)
        head: list[Piece] = []
        size = 0
        for piece in pieces:
            head.append(piece)
            size += len(piece[1])
            if size > _PIECE or len(head) >= 2000:
                break
        self._dialect = _find_dialect([content for _, content, _ in head], commas_separate)
        rows = [self._dialect.split(content) for _, content, _ in head]
        places = [tuple(i for i, f in enumerate(row) if is_value(f)) for row in rows]
        if not any(places):
            found = f"line {head[-1][0]} is {shown(head[-1][1])}" if head else "it is empty"
            raise IpdecError(f"holds no numbers ({found}); give plain numbers without units")
        late = [numeric for numeric in places if numeric][-200:]
        counts = Counter(late)
        self.columns = max(counts, key=lambda numeric: (counts[numeric] * len(numeric), numeric))
        data = [row for row, numeric in zip(rows, places, strict=True) if numeric == self.columns]
        self._width = Counter(map(len, data)).most_common(1)[0][0]
        units = {row[-1] for row in data if len(row) == self.columns[-1] + 2 == self._width}
        if len(units) > 1 and all(re.fullmatch("[munpkµμ]?[VA]", unit) for unit in units):
            raise IpdecError(f"mixes the units {', '.join(sorted(units))}; give plain numbers")
        self._as_list = as_list or not all(ends for _, _, ends in head)
        start = self._find_start(rows, places)
        if counts[self.columns] < 3:
            # Too few lines to tell a column of words from a damaged number.
            self.columns = tuple(range(self.columns[0], self._width))
        headings = [row for row in rows[:start] if len(row) > self.columns[-1]]
        self.names = tuple(headings[0][i] for i in self.columns) if headings else ()
        self._headings = rows[:start]
        self._pieces = chain(head[start:], pieces)
        if self._as_list:
            self.columns, self.names = (0,), ()

    def _find_start(self, rows: list[list[str]], places: list[tuple[int, ...]]) -> int:
        """Titles and settings come first; they lack a number somewhere that the data have one."""
        for start, (row, numeric) in enumerate(zip(rows, places, strict=True)):
            if self._as_list:
                if 2 * len(numeric) > len(row) and numeric[0] == 0:
                    return start
            elif len(numeric) > 8 and row[-len(numeric) :] == list(map(str, range(len(numeric)))):
                continue  # a data frame's numbered heading
            elif numeric == self.columns and len(row) <= self._width:
                return start
            elif set(numeric) > set(self.columns) and self.columns[0] > 0:
                return start  # settings beside the first samples
            elif numeric[:1] == self.columns[:1] and self._precedes_data(rows, places, start):
                return start  # a first row that lacks a number, which must be reported
            elif len(self.columns) > 3 and len(numeric) > max(3, len(row) // 2):
                return start  # a damaged first row, which must be reported
        return places.index(self.columns)

    def _precedes_data(self, rows: list[list[str]], places: list[tuple[int, ...]], at: int) -> bool:
        return len(rows[at]) <= self._width and places[at + 1 : at + 2] == [self.columns]

    def blocks(self) -> Iterator[NDArray[np.float64]]:
        fields: list[str] = []
        lines: list[int] = []
        stray: IpdecError | None = None
        whole = len(self.columns) == self._width
        for line, content, _ in self._pieces:
            row = self._dialect.split(content)
            if not self._as_list and not (whole and len(row) == self._width):
                fits = len(row) > self.columns[-1] and (not whole or len(row) == self._width)
                if fits:
                    row = [row[i] for i in self.columns]
                elif row and _NUMBER.fullmatch(next(filter(None, row))):
                    raise IpdecError(
                        f"line {line}: has {len(row)} fields where other lines have "
                        f"{self._width}; complete it, or for a plain list of samples over "
                        "several lines pass --column all"
                    )
            if not row:
                continue
            if not is_value(row[0]) and (len(row) < 4 or not is_value(row[-1])):
                # Words below the last number are a footer; before it, they are a lost sample.
                if self._dialect.split(content) not in self._headings:
                    stray = stray or _not_a_number(line, row[0])
                    if not re.match(r"[^\W\d]{2}|[-=*_]{3}", next(filter(None, row), "")):
                        raise stray
                continue
            if stray:
                raise stray
            fields += row
            lines += [line] * len(row)
            if len(fields) >= BLOCK_VALUES // 4:
                yield self._values(fields, lines)
                fields, lines = [], []
        yield self._values(fields, lines)

    def _values(self, fields: list[str], lines: list[int]) -> NDArray[np.float64]:
        values = None
        joined = "\n".join(fields)
        if self._dialect.decimal_comma:
            joined = "_" if "." in joined else joined.replace(",", ".")
        if fields and "_" not in joined:
            with suppress(ValueError):
                values = np.array(joined.split("\n"), dtype=np.float64)
        if values is None:
            values = np.array([self._dialect.value(field) for field in fields])
        for at in np.flatnonzero(~np.isfinite(values))[:1]:
            raise _not_a_number(lines[at], fields[at])
        return values


def is_value(field: str) -> bool:
    """Whether a field is meant as a number, even if it is not a usable one."""
    return bool(
        _NUMBER.fullmatch(field) or MISSING.fullmatch(field) or _ACCOUNTING.fullmatch(field)
    )


def _not_a_number(line: int, field: str) -> IpdecError:
    if field.lower().lstrip("+-") == "nan":
        return IpdecError(f"line {line}: holds a NaN; put a number there (0 for a lost sample)")
    what = f"{shown(field)} is not a finite number" if field else "a field is empty"
    return IpdecError(f"line {line}: {what}; put a plain number there, without units")


def _pieces(text: IO[str]) -> Iterator[Piece]:
    """Lines without comments and brackets. Blank ones are left out."""
    line, carried, in_comment = 1, "", False
    while (piece := text.readline(_PIECE)) or carried:
        if not carried and not in_comment and _PLAIN_LINE.fullmatch(piece):
            yield line, piece[:-1], True
            line += 1
            continue
        ends = len(piece) < _PIECE or piece.endswith("\n")
        content, carried = plain(carried + piece).rstrip("\n"), ""
        if in_comment:
            content = ""
        elif comment := COMMENT.search(content):
            content, in_comment = content[: comment.start()], True
        elif not ends:
            cut = next((at for mark in ";\t|, " if (at := content.rfind(mark)) > 0), 0)
            if cut < len(content) - _PIECE // 2:
                raise IpdecError(f"line {line} has no separators; put commas between the numbers")
            content, carried = content[:cut], content[cut + 1 :]
        if "[" in content or "]" in content or "=" in content or "{" in content or "}" in content:
            content = _BRACKETS.sub(" ", _ASSIGNMENT.sub("", content))
        if content.strip(' \t\f,;"'):
            yield line, content, ends
        if ends:
            line, in_comment = line + 1, False


def _find_dialect(lines: list[str], commas_separate: bool) -> _Dialect:
    data = [line for line in lines if not re.search(r"[^\W\deEdD]", line)][-200:] or lines[-200:]
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in data]
    marks = (mark for mark in _SEPARATORS if 2 * sum(mark in line for line in bare) >= len(bare))
    separator = next(marks, None) if bare else None
    if separator == "\t" and any(re.search(r"\d +[-+.\d]|\t\t", line) for line in bare):
        separator = None
    if separator == ";" and any(re.search(r"\d,? +[-+.\d]", line) for line in bare):
        separator = "," if "," in bare[0] else None
    if separator == "," and not commas_separate and _commas_are_decimal(bare, lines[0]):
        separator = None
    fields = [f for line in data for f in _Dialect(separator).split(line) if _NUMBER.fullmatch(f)]
    marked = [field for field in fields if "," in field or "." in field]
    telling = [field for field in marked if not _GROUPED.fullmatch(field)]
    if marked and not telling:
        if any(re.fullmatch(r"[-+]?\d{2,3}", field) for field in fields):
            raise IpdecError(
                f"{shown(marked[0])} may have a decimal mark or a thousands separator; "
                "save the numbers without thousands separators"
            )
        telling = marked
    commas = sum(field.rfind(",") > field.rfind(".") for field in telling)
    return _Dialect(separator, 2 * commas > len(telling))


def _commas_are_decimal(lines: list[str], first_line: str) -> bool:
    """Whether "1,5" is one number. With nothing else to separate fields, it could be two."""
    words = [line.split() for line in lines]
    if not all(_COMMA_DECIMAL.fullmatch(word) for word in chain(*words)):
        return False
    if any(len(row) > 1 for row in words):
        return True
    if len(lines) == 1:
        return False
    if any(re.match(r"-0,|[-+]?\d+(,0\d|$)", line) for line in lines):
        return True
    firsts = [int(line.split(",")[0][:18]) for line in lines if "," in line]
    counts_up = len(firsts) > 1 and len(set(np.diff(firsts))) == 1 and firsts[1] > firsts[0]
    two_headings = first_line.strip() not in lines and first_line.count(",") == 1
    if counts_up and len(lines) < 8 and not two_headings:
        raise IpdecError(
            f"{shown(lines[0])} may be one number with a decimal comma or two numbers; "
            "use decimal points, or add a heading to each column"
        )
    return not (counts_up or two_headings)
