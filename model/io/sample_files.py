"""Samples, taps and message bits in files, cut into frames."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ..channels.channel import MAX_TAPS
from ..errors import IpdecError
from ..integers import ceil_div
from .array_files import array_variables
from .number_files import AXIS_NAME, Table, byte_blocks, open_table, spool
from .number_text import is_value
from .text_files import (
    COMMENT,
    naming,
    open_bytes,
    peek,
    plain,
    shown,
    text_encoding,
    text_stream,
)
from .variables import BLOCK_VALUES, split_variable

_EVERYTHING = slice(None)
_NOT_BITS = re.compile(r"[^01\s,;\"'\[\]]|[01][,;]{2,}[01]")
_SAMPLE_NAMES = "samples?|r|rx|received|y|data"


@dataclass(frozen=True)
class Frames:
    """`count` frames of `length` numbers, left on disk until they are asked for."""

    table: Table
    length: int
    columns: slice
    size: int

    @property
    def count(self) -> int:
        return ceil_div(self.size, self.length)

    def read(self, start: int, stop: int) -> NDArray[np.float64]:
        """Frames `start` to `stop`, as (frames, length). A short last one is filled with zeros."""
        width = len(range(self.table.columns)[self.columns])
        first, last = start * self.length, min(stop * self.length, self.size)
        if width > last - first:
            parts = [
                self._within_row(row, first - row * width, last - row * width, width)
                for row in range(first // width, ceil_div(last, width))
            ]
            values = np.concatenate(parts)
        else:
            rows = slice(first // width, ceil_div(last, width))
            values = self.table.read(rows, self.columns).ravel()[first % width :][: last - first]
        return np.pad(values, (0, -len(values) % self.length)).reshape(-1, self.length)

    def _within_row(self, row: int, first: int, last: int, width: int) -> NDArray[np.float64]:
        left = self.columns.start or 0
        span = slice(left + max(first, 0), left + min(last, width))
        return self.table.read(slice(row, row + 1), span)[0]

    def blocks(self, values: int = BLOCK_VALUES) -> Iterator[tuple[int, NDArray[np.float64]]]:
        """The number of each block's first frame, and the block."""
        step = max(1, values // self.length)
        for start in range(0, self.count, step):
            yield start, self.read(start, start + step)


@contextmanager
def open_samples(
    path: str | Path, length: int, raw: str | None = None, column: str | None = None
) -> Iterator[Frames]:
    """A capture as frames of `length` samples. `column` is a heading, a number from 1 or "all"."""
    with naming(path):
        table = open_table(path, _SAMPLE_NAMES, raw, column)
    with table.file:
        with naming(path):
            frames = _arrange(table, length, column, "check --code, or choose with --column")
            _check_whole(frames, "samples", "trim the capture to whole frames, or check --code")
        yield frames


def load_samples(
    path: str | Path, length: int, *, raw: str | None = None, column: str | None = None
) -> NDArray[np.float64]:
    """A whole capture in memory, as (frames, length)."""
    with open_samples(path, length, raw, column) as frames, naming(path):
        samples = frames.read(0, frames.count)
        check_finite(samples, 0)
        return samples


def check_finite(samples: NDArray[np.float64], first_frame: int) -> None:
    for frame, place in np.argwhere(~np.isfinite(samples))[:1]:
        what = "NaN" if np.isnan(samples[frame, place]) else "infinite"
        raise IpdecError(
            f"sample {place} of frame {first_frame + frame} (counting from 0) is {what}; put a "
            "number there (0 for a lost sample), or check --format if the file is raw"
        )


def load_taps(path: str | Path) -> tuple[float, ...]:
    """One row or one column of numbers. A column of indices or times beside it is skipped."""
    with naming(path):
        table = open_table(path, "h|taps?", whole=True)
        with table.file:
            frames = _arrange(table, 0, None, "keep only the taps, in one row or one column")
            if not 0 < frames.size <= MAX_TAPS:
                raise IpdecError(f"holds {frames.size:,} taps; give from 1 to {MAX_TAPS}")
            taps = replace(frames, length=frames.size).read(0, 1)[0]
        if not np.isfinite(taps).all():
            raise IpdecError("holds a NaN or an infinity; every tap must be a finite number")
        return tuple(taps.tolist())


@contextmanager
def open_messages(
    path: str | Path, k: int, as_bytes: bool = False, pad: bool = False
) -> Iterator[Frames]:
    """Message bits as frames of `k`. `as_bytes` takes any file, eight bits a byte, high first."""
    with naming(path):
        table = _packed_bits(path, k) if as_bytes else _bit_table(path, k)
    with table.file:
        with naming(path):
            frames = _arrange(table, k, None, f"give {k} bits a row, or one list of bits", True)
            if not pad or not frames.size:
                _check_whole(frames, "bits", "pass --pad to fill the last frame")
            for start, block in frames.blocks():
                for frame, place in np.argwhere((block != 0) & (block != 1))[:1]:
                    raise IpdecError(
                        f"bit {(start + frame) * k + place} (counting from 0) is "
                        f"{block[frame, place]:g}; give only 0 and 1, or pass --bytes"
                    )
        yield frames


def load_bits(path: str | Path) -> NDArray[np.uint8]:
    """All the bits of a file, in one list."""
    with open_messages(path, 1) as frames:
        return frames.read(0, frames.count).ravel().astype(np.uint8)


def _packed_bits(path: str | Path, k: int) -> Table:
    with open_bytes(path, decompress=False) as stream:
        table = spool(np.unpackbits(block) for block in byte_blocks(stream))
    spare = table.rows % k
    # Up to seven zeros only fill the last byte.
    if (
        spare < min(8, table.rows)
        and not table.read(slice(table.rows - spare, None), _EVERYTHING).any()
    ):
        return replace(table, shape=(table.rows - spare, 1))
    return table


def _bit_table(path: str | Path, k: int) -> Table:
    with open_bytes(split_variable(path)[0]) as stream:
        if array_variables(stream) is None:
            stream.seek(0)
            if text_encoding(peek(stream)) is None:
                return _binary_bits(path, stream, k)
            try:
                with text_stream(stream) as text:
                    return spool(_digits(text))
            except ValueError:
                pass
    try:
        return open_table(path, "m|u|msg|messages?|bits|data")
    except IpdecError as error:
        raise IpdecError(f"{error}; to encode any file as it is, pass --bytes") from None


def _binary_bits(path: str | Path, stream: IO[bytes], k: int) -> Table:
    if max(peek(stream)) > 1:
        return _packed_bits(path, k)
    raise IpdecError(
        "its bytes are 0 and 1, so each may be one bit or eight; pass --bytes for eight, "
        "or save the bits as text or .npy"
    )


def _digits(text: IO[str]) -> Iterator[NDArray[np.uint8]]:
    """The bits of a text with nothing but 0 and 1 below its heading. ValueError if it has more."""
    lines = (plain(line) for line in iter(lambda: text.readline(BLOCK_VALUES), ""))
    lines = (COMMENT.split(line, 1)[0] for line in lines)
    first = next((line for line in lines if not _is_heading(line)), None)
    if first is None:
        raise ValueError
    for line in chain([first], lines):
        if _NOT_BITS.search(line):
            raise ValueError
        yield np.frombuffer(re.sub("[^01]+", "", line).encode(), np.uint8) - np.uint8(ord("0"))


def _is_heading(line: str) -> bool:
    if is_value(line.strip()) or len(re.findall(r"\b[01]\b|[01]{8}", line)) > 1:
        return False
    return bool(re.search(r"[^\W\d]{2}|^\W*$", line))


def _check_whole(frames: Frames, what: str, advice: str) -> None:
    if not frames.size:
        raise IpdecError(f"holds no {what}; check the file")
    whole, spare = divmod(frames.size, frames.length)
    if spare:
        raise IpdecError(
            f"{frames.size:,} {what} are no whole number of frames of {frames.length}: "
            f"{whole:,} frames and {spare} left over; {advice}"
        )


def _arrange(
    table: Table, length: int, column: str | None, advice: str, bits: bool = False
) -> Frames:
    """Find the frames in a table: along its rows, down its columns, or in one column."""

    def take(table: Table, first: int, last: int) -> Frames:
        return Frames(table, length, slice(first, last), table.rows * (last - first))

    turned = replace(table, flipped=not table.flipped, names=())
    if column not in (None, "all"):
        place = _find_column(table, str(column))
        return take(table, place, place + 1)
    heading = table.names[0] if len(table.names) == 1 else ""
    if heading and not column and AXIS_NAME.match(heading) and _is_axis(table, 0, bits):
        raise IpdecError(
            f"its only column of numbers is the axis {shown(heading)}; export it again"
        )
    if column == "all" or 1 in table.shape or 0 in table.shape or table.columns == length:
        return take(table, 0, table.columns)
    axes = 0
    while axes < min(2, table.columns - 1) and _is_axis(table, axes, bits):
        axes += 1
    width = table.columns - axes
    if width in (1, length):
        return take(table, axes, table.columns)
    if table.columns == 2 and _is_axis(table, 1, bits):
        return take(table, 0, 1)
    if table.rows == length and not axes and not (table.names and width <= 8):
        return take(turned, 0, turned.columns)
    if table.rows == 2 and _is_axis(turned, 0, bits):
        return take(turned, 1, 2)
    headings = f" ({', '.join(map(shown, table.names[:8]))})" if table.names else ""
    fit = f", and a frame has {length}" if length else ""
    raise IpdecError(
        f"has {table.rows:,} rows and {table.columns:,} columns of numbers{headings}{fit}; {advice}"
    )


def _find_column(table: Table, column: str) -> int:
    names = [name.casefold() for name in table.names]
    if column.isdecimal() and 1 <= int(column[:18]) <= table.columns:
        return int(column) - 1
    if names.count(column.casefold()) == 1:
        return names.index(column.casefold())
    choices = [*map(shown, table.names[:8]), f"1 to {table.columns}"]
    raise IpdecError(f"has no single column {shown(column)}; choose from {', '.join(choices)}")


def _is_axis(table: Table, place: int, bits: bool) -> bool:
    """Whether a column is time or an index: it rises all the way, or in equal steps if short."""
    values = table.read(slice(4096), slice(place, place + 1)).ravel()
    with np.errstate(all="ignore"):
        steps = np.diff(values)
    if not ((steps >= 0).all() and steps.any()) or (bits and values.max() <= 1):
        return False
    if len(set(values.tolist())) >= 12 or (table.names and AXIS_NAME.match(table.names[place])):
        return True
    even = np.allclose(steps, steps[0], rtol=1e-3, atol=0) and (len(steps) > 2 or steps[0] == 1)
    return bool(values[0] in (0, 1) and even)
