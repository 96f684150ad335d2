"""The one list of numbers that a table is meant to give, and an account of the rest."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...errors import IpdecError
from ...integers import ceil_div
from ..tables import Table
from ..text_files import shown

INDEX_NAME = re.compile(r"(n|k|i|index|idx|lag|delay|tap|cursor|ui)( ?(no\.?|number|index))?", re.I)
AXIS_NAME = re.compile(
    r"(t|time\w*|x|x-axis|n|k|i|index|idx|lag|delay|ui|seconds?|sequence)\b|$", re.I
)
_ANALYSER_NAMES = ("Sample in Buffer", "Sample in Window", "TRIGGER")
_PART_NAMES = (r"(i|re|real|in-?phase)", r"(q|im|imag|imaginary|quadrature)")
_MOST_TRACES = 16


@dataclass(frozen=True)
class Series:
    """A rectangle of a table, read row after row. `axis` is a column of times or indices.

    With `word`, a width and whether it is signed, the numbers are bit patterns.
    """

    table: Table
    rows: range
    columns: range
    axis: int | None = None
    word: tuple[int, bool] | None = None

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)

    def read(self, first: int, last: int) -> NDArray[np.float64]:
        """Numbers `first` up to `last`, or as many of them as there are."""
        first, last, width = max(first, 0), min(last, self.size), len(self.columns)
        if last <= first:
            return np.empty(0)
        rows = range(first // width, ceil_div(last, width))
        if width > last - first:
            parts = [
                self._read(row, row + 1, max(first - row * width, 0), last - row * width)
                for row in rows
            ]
            values = np.concatenate(parts)
        else:
            values = self._read(rows.start, rows.stop, 0, width)[first % width :][: last - first]
        return values if self.word is None else as_words(values, *self.word)

    def _read(self, top: int, bottom: int, left: int, right: int) -> NDArray[np.float64]:
        return self.table.read(
            _slice(self.rows[top:bottom]), _slice(self.columns[left:right])
        ).ravel()

    def axis_values(self, first: int, last: int) -> NDArray[np.float64]:
        assert self.axis is not None
        return Series(_real(self.table), self.rows, range(self.axis, self.axis + 1)).read(
            first, last
        )

    def check(self) -> None:
        self.table.check(_slice(self.rows), _slice(self.columns))

    def without_blank_ends(self) -> "Series":
        """Oscilloscopes write the times of the whole screen, and leave cells without data empty."""
        start, stop = self.rows.start, self.rows.stop
        if len(self.columns) == 1 and (self.table.flipped, self.table.columns > 1) == (False, True):
            for gap in self.table.gaps.get(self.columns[0], ()):
                if gap.blank and gap.start == 0:
                    start = gap.stop
                elif gap.blank and gap.stop == self.table.rows:
                    stop = gap.start
        return replace(self, rows=range(start, stop))

    def account(self, what: str) -> str:
        """How many of `what` were read, from where, and what was skipped."""
        table, details = self.table, [self.table.source] if self.table.source else []
        others = [place for place in range(table.columns) if place not in self.columns]
        if table.part is not None:
            details.append(f"the {'IQ'[table.part]} part of complex IQ samples")
        if len(self.columns) > 1 and len(self.rows) > 1:
            details.append(f"{len(self.rows):,} lists of {len(self.columns):,}")
        elif len(self.columns) == 1 and (others or table.names):
            details.append(f"column {column_name(table, self.columns[0])}")
        if self.word:
            details.append(f"{'signed' if self.word[1] else 'unsigned'} {self.word[0]}-bit words")
        skipped = list(table.skipped)
        if others:
            listed = ", ".join(column_name(table, place) for place in others[:6])
            skipped.append(f"column{'s' * (len(others) > 1)} {listed}{', ...' * (len(others) > 6)}")
        if empty := table.rows - len(self.rows):
            skipped.append(f"{empty:,} empty cell{'s' * (empty > 1)} at the ends")
        text = f"{self.size:,} {what}" + (f" ({', '.join(details)})" if details else "")
        return text + (f"; skipped {'; '.join(skipped)}" if skipped else "")


@dataclass(frozen=True, kw_only=True)
class ComplexSeries(Series):
    """The real and the imaginary part of each sample, in turn."""

    parts: tuple[Series, Series]

    @classmethod
    def of(cls, real: Series, imaginary: Series) -> "ComplexSeries":
        if real.size != imaginary.size:
            raise IpdecError(
                f"has {real.size:,} values of I and {imaginary.size:,} of Q; give one of each"
            )
        return cls(real.table, real.rows, real.columns, parts=(real, imaginary))

    @property
    def size(self) -> int:
        return 2 * self.parts[0].size

    def read(self, first: int, last: int) -> NDArray[np.float64]:
        first = max(first, 0)
        pairs = np.column_stack([part.read(first // 2, ceil_div(last, 2)) for part in self.parts])
        return pairs.ravel()[first % 2 :][: max(0, last - first)]

    def account(self, what: str) -> str:
        source = f" ({self.table.source})" if self.table.source else ""
        return f"{self.size // 2:,} complex {what}{source}, both parts"


def _slice(span: range) -> slice:
    return slice(span.start, span.stop)


def _real(table: Table) -> Table:
    return table if table.part is None else replace(table, part=0)


def as_words(values: NDArray[np.float64], bits: int, signed: bool) -> NDArray[np.float64]:
    span = 2.0**bits
    for value in values[(values < -span / 2) | (values >= span) | (values != np.floor(values))][:1]:
        raise IpdecError(f"{value:g} is no word of {bits} bits; check --word")
    return (values + span / 2) % span - span / 2 if signed else values % span


def column_name(table: Table, place: int) -> str:
    return shown(table.names[place]) if table.names and table.names[place] else str(place + 1)


def iq_columns(table: Table) -> tuple[int, int] | None:
    """The columns headed as the two parts of complex numbers."""
    found = [
        [at for at, name in enumerate(table.names) if re.match(rf"(.*[ _])?{part}\b", name, re.I)]
        for part in _PART_NAMES
    ]
    return (found[0][-1], found[1][-1]) if all(found) else None


def has_two_traces(table: Table) -> bool:
    """Whether it is two columns, of which neither is time or an index."""
    return table.columns == 2 and not any(_is_axis(table, place, False) for place in (0, 1))


def find_series(
    table: Table, length: int | None, column: str | None, advice: str, bits: bool = False
) -> Series:
    """Find the numbers in a table: along its rows, down its columns, or in one column.

    `length` is that of a frame: 0 if there are none, and None if it is not known.
    """

    def take(table: Table, first: int, last: int, axis: int | None = None) -> Series:
        return Series(
            table, range(table.rows), range(first, last), axis if last - first == 1 else None
        )

    turned = replace(table, flipped=not table.flipped, names=())
    if column == "all" or 0 in table.shape:
        return take(table, 0, table.columns)
    axes = 0
    while axes < min(3, table.columns - 1) and _is_axis(table, axes, bits):
        axes += 1
    axis = 0 if axes else None
    if column is not None:
        place = _find_column(table, str(column))
        return take(table, place, place + 1, axis if place else None)
    heading = table.names[0] if len(table.names) == 1 else ""
    if heading and AXIS_NAME.match(heading) and _is_axis(table, 0, bits):
        raise IpdecError(
            f"its only column of numbers is the axis {shown(heading)}; export it again"
        )
    if table.columns in (1, length) or (table.rows == 1 and not axes):
        return take(table, 0, table.columns)
    width = table.columns - axes
    if width in (1, length):
        return take(table, axes, table.columns, axis)
    if table.columns == 2 and _is_axis(table, 1, bits):
        return take(table, 0, 1, 1)
    if table.rows == length and not axes and not (table.names and width <= 8):
        return take(turned, 0, turned.columns)
    if table.rows == 2 and _is_axis(turned, 0, bits):
        return take(turned, 1, 2, 0)
    if length is None and width > _MOST_TRACES:
        return take(table, axes, table.columns)
    headings = f" ({', '.join(map(shown, table.names[:8]))})" if table.names else ""
    fit = f", and a frame has {length}" if length else ""
    raise IpdecError(
        f"has {table.rows:,} rows and {table.columns:,} columns of numbers{headings}{fit}; {advice}"
    )


def _find_column(table: Table, column: str) -> int:
    kind, _, key = column.partition(":")
    if kind not in ("heading", "position"):
        kind, key = "", column
    names, wanted = [name.casefold() for name in table.names], key.casefold()
    # A probe's name may be given without its path or its bit range, and a trace without its unit.
    short = [re.sub(r"^.*/(?=\w+\[)|\s*[\[(].*", "", name) for name in names]
    headed = [at for at, name in enumerate(names if wanted in names else short) if name == wanted]
    placed = [int(key) - 1] if key.isdecimal() and 1 <= int(key[:18]) <= table.columns else []
    found = {*headed * (kind != "position"), *placed * (kind != "heading")}
    if len(found) == 1:
        return found.pop()
    if found and placed and len(headed) == 1:
        raise IpdecError(
            f"--column {key} has two readings: position {key} is headed "
            f"{column_name(table, placed[0])}, and the heading {shown(key)} is at position "
            f"{headed[0] + 1}; pass --column position:{key} or --column heading:{key}"
        )
    choices = [*map(shown, table.names[:8]), f"1 to {table.columns}"]
    raise IpdecError(f"has no single column {shown(column)}; choose from {', '.join(choices)}")


def _is_axis(table: Table, place: int, bits: bool) -> bool:
    """Whether a column is time or an index: it rises all the way, or in equal steps if short."""
    name = table.names[place] if table.names else None
    if name in _ANALYSER_NAMES:
        return True
    values = _real(table).read(slice(4096), slice(place, place + 1)).ravel()
    values = values[np.isfinite(values)]
    with np.errstate(all="ignore"):
        steps = np.diff(values)
    distinct = len(set(values.tolist())) == table.rows and not (values % 1).any()
    # Beside a column headed as an index, "tap" heads the values.
    indices = [heading for heading in table.names if INDEX_NAME.fullmatch(heading)]
    indices = [heading for heading in indices if heading.lower() != "tap"] or indices
    if distinct and table.columns > 1 and name in indices and not iq_columns(table):
        return True  # indices in any order
    if not ((steps >= 0).all() and steps.any()) or (bits and values.max() <= 1):
        return False
    if len(set(values.tolist())) >= 12 or (name is not None and AXIS_NAME.match(name)):
        return True
    even = np.allclose(steps, steps[0], rtol=1e-3, atol=0) and (len(steps) > 2 or steps[0] == 1)
    return bool(values[0] in (0, 1) and even)
