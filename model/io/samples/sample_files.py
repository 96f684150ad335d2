"""A capture in a file, as one stream of samples that is cut into frames."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...errors import IpdecError
from ...integers import ceil_div
from ..tables import Table
from ..text_files import naming, note, warn
from ..variables import BLOCK_VALUES
from .number_files import open_table
from .series import ComplexSeries, Series, as_words, find_series, has_two_traces, iq_columns

Reals = NDArray[np.float64]

_SAMPLE_NAMES = "samples?|r|rx|received|y|data"
_WORD = re.compile(r"(s|signed|int|u|unsigned|uint)(\d\d?)?")
_MOST_PHASES = 16
PARTS = ("i", "q", "both")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Where a file keeps its samples, and the samples their symbols.

    `start` and `phase` count the file's samples. `phase` is the one taken of each symbol's, or
    their mean; None leaves it to be found.
    """

    raw: str | None = None
    column: str | None = None
    part: str | None = None
    word: str | None = None
    samples_per_symbol: float = 1
    start: float | Literal["auto"] | None = None
    phase: int | Literal["mean"] | None = None
    drop_partial: bool = False

    def __post_init__(self) -> None:
        step, start, phase = self.samples_per_symbol, self.start, self.phase
        # A little under 1 is a clock that runs slower than the sender's.
        if not 0.998 <= step <= 1e5:
            raise IpdecError(f"--samples-per-symbol must be from 1 to 100,000, not {step:g}")
        if start not in (None, "auto") and (isinstance(start, str) or not abs(start or 0) < 1e15):
            raise IpdecError(f"--start must be auto or a sample's number, not {start}")
        if step == 1 and isinstance(start, float) and not start.is_integer():
            raise IpdecError(f"--start {start} lies between samples; give --samples-per-symbol too")
        if phase not in (None, "mean") and phase not in range(math.ceil(step)):
            raise IpdecError(
                f"--phase must be mean, or from 0 to under --samples-per-symbol, not {phase}"
            )
        if self.part is not None and self.part.lower() not in PARTS:
            raise IpdecError(f"--part must be i, q or both, not {self.part!r}")
        word = _WORD.fullmatch(self.word or "s")
        if not word or not 2 <= int(word[2] or 2) <= 48:
            raise IpdecError(
                "--word must be signed or unsigned, with any width from 2 to 48 as in signed12, "
                f"not {self.word!r}"
            )


@dataclass(frozen=True)
class Frames:
    """Frames of `length` symbols, left on disk until they are asked for.

    Symbol j is the mean of `width` samples from `start + phase + j·step` on, interpolated.
    """

    series: Series
    length: int
    start: float = 0
    step: float = 1
    phase: int = 0
    width: int = 1

    @property
    def size(self) -> int:
        """The number of symbols."""
        room = self.series.size - self.width - self.start - self.phase
        return max(0, math.floor(room / self.step + 1e-9) + 1)

    @property
    def count(self) -> int:
        """The number of whole frames."""
        return self.size // self.length

    @property
    def first_sample(self) -> float:
        """`start` as --start counts it, where a complex sample is one."""
        start = round(self.start / (1 + isinstance(self.series, ComplexSeries)), 3)
        return int(start) if start == int(start) else start

    def symbols(self, first: int, last: int) -> Reals:
        """Symbols `first` up to `last`, or as many as there are, also before the start."""
        origin = self.start + self.phase
        known = -math.floor(origin / self.step)
        first, last = max(first, min(known, 0)), min(last, self.size)
        if first < known:  # Frames begin before the file does, and its mean stands for silence.
            silence = np.full(max(min(known, last) - first, 0), self.series.read(0, 1024).mean())
            return np.concatenate([silence, self.symbols(known, max(known, last))])
        if self.step == 1:
            return self.series.read(int(origin) + first, int(origin) + last)
        parts, stride = [np.empty(0)], max(1, int(BLOCK_VALUES / self.step))
        for at in range(first, last, stride):
            times = origin + np.arange(at, min(at + stride, last)) * self.step
            low = int(times[0])
            samples = self.series.read(low, int(times[-1]) + self.width + 1)
            places = (times - low)[:, None] + np.arange(self.width)
            parts.append(np.interp(places, np.arange(len(samples)), samples).mean(axis=1))
        return np.concatenate(parts)

    def read(self, start: int, stop: int) -> Reals:
        """Frames `start` to `stop`, as (frames, length). A short last one is filled with zeros."""
        values = self.symbols(start * self.length, stop * self.length)
        return np.pad(values, (0, -len(values) % self.length)).reshape(-1, self.length)

    def blocks(self, values: int = BLOCK_VALUES, pad: bool = False) -> Iterator[tuple[int, Reals]]:
        """The number of each block's first frame, and the block. `pad` adds a short last frame."""
        step = max(1, values // self.length)
        count = ceil_div(self.size, self.length) if pad else self.count
        for start in range(0, count, step):
            yield start, self.read(start, min(start + step, count))

    def samplings(self, phase: int | str | None) -> list["Frames"]:
        """The ways to take one value a symbol that `phase` leaves open."""
        mean = replace(self, phase=0, width=max(int(self.step), 1))
        if phase is not None:
            return [mean if isinstance(phase, str) else replace(self, phase=phase, width=1)]
        phases = range(0, math.ceil(self.step), math.ceil(self.step / _MOST_PHASES))
        return [replace(self, phase=at, width=1) for at in phases] + [mean] * (mean.width > 1)

    def check_whole(self, what: str, advice: str, may_drop: bool = False) -> None:
        if not self.series.size:
            raise IpdecError(f"holds no {what}; check the file")
        after = f" from sample {self.first_sample:,} on" if self.start else ""
        what = f"{what if self.step == 1 else 'symbols'}{after}"
        if may_drop and not self.count:
            raise IpdecError(
                f"{self.size:,} {what} are less than a frame of {self.length}; check --code"
            )
        if not may_drop and (spare := self.size % self.length):
            raise IpdecError(
                f"{self.size:,} {what} are no whole number of frames of {self.length}: "
                f"{self.count:,} frames and {spare} left over; {advice}"
            )

    def account(self) -> str:
        """What was read, and what of it makes no frame."""
        text = self.series.account("samples")
        if self.start:
            text += f"; frames start at sample {self.first_sample:,}"
        if self.step != 1:
            taken = "their mean" if self.width > 1 else f"phase {self.phase}"
            text += f"; {self.step:g} samples a symbol, taking {taken}"
        return text


@contextmanager
def open_capture(
    path: str | Path, length: int | None, layout: Layout, margin: int = 0, is_complex: bool = False
) -> Iterator[Frames]:
    """A capture as frames of `length`, or of one symbol if that is None. Every sample is checked.

    A start or a phase that `layout` leaves to be found is 0. Rows that are longer than a
    frame by `margin` on each side, as saved failures are, stay whole. Of complex samples, a
    channel that `is_complex` takes both parts.
    """
    with naming(path):
        table = open_table(path, _SAMPLE_NAMES, layout.raw, layout.column)
    if is_complex and layout.part is None and _has_parts(path, table, layout.column, length):
        layout = replace(layout, part="both")
    if length and table.columns == length + 2 * margin and layout.column is None:
        length = table.columns
    with table.file:
        with naming(path):
            series = _series(path, table, length, layout)
            _check_samples(path, series, length)
        start = 0 if isinstance(layout.start, str) else layout.start or 0
        start *= 1 + isinstance(series, ComplexSeries)
        if start < 0:  # Frames that lie mostly before the file are skipped.
            start = round(math.remainder(start, (length or 1) * layout.samples_per_symbol), 3)
        start = int(start) if start == int(start) else start
        frames = Frames(series, length or 1, start, layout.samples_per_symbol)
        yield frames.samplings(layout.phase)[0]


def _has_parts(path: str | Path, table: Table, column: str | None, length: int | None) -> bool:
    """Two columns without headings, or a stereo recording, are I and Q if they are nothing else."""
    if table.part is not None or (column is None and iq_columns(table)):
        return True
    if column is not None or not has_two_traces(table):
        return False
    if table.rows == length:
        note(f"{path}: took its two columns as two frames; if they are I and Q, pass --part both")
    return table.rows != length


def check_frames(frames: Frames, layout: Layout, has_tail: bool = False) -> None:
    """A capture that starts anywhere ends anywhere, so a start drops the partial frame too."""
    advice = (
        "pass --drop-partial to drop them, or --start auto if the first frame starts later, "
        "or check --code"
    )
    frames.check_whole(
        "samples", advice, has_tail or layout.drop_partial or layout.start is not None
    )


def load_samples(
    path: str | Path,
    length: int | None,
    *,
    margin: int = 0,
    is_complex: bool = False,
    raw: str | None = None,
    column: str | None = None,
    part: str | None = None,
    word: str | None = None,
    samples_per_symbol: float = 1,
    start: float | None = None,
    phase: int | Literal["mean"] | None = None,
    drop_partial: bool = False,
) -> Reals:
    """A whole capture in memory, as (frames, length), or with None as one stream of symbols.

    Rows that are longer than a frame by `margin` on each side stay whole. `raw` is the flag
    --format, and the other keywords are the flags of their names. Without a `phase`, the one of
    most power is taken. With `is_complex`, complex samples give both their parts, in turn.
    """
    chosen = Layout(
        raw=raw,
        column=column,
        part=part,
        word=word,
        samples_per_symbol=samples_per_symbol,
        start=start,
        phase=phase,
        drop_partial=drop_partial,
    )
    if chosen.start == "auto":
        raise IpdecError("only decoding can find the start; give --start a number")
    with open_capture(path, length, chosen, margin, is_complex) as frames, naming(path):
        check_frames(frames, chosen, has_tail=length is None)
        frames = strongest_sampling(frames, chosen.phase)
        if length is None:
            note(f"{path}: read {frames.account()}")
        return frames.read(0, frames.count).reshape((-1, frames.length) if length else -1)


def strongest_sampling(frames: Frames, phase: int | str | None) -> Frames:
    return max(frames.samplings(phase), key=lambda f: _spread(f.symbols(0, 1 << 14)))


def _spread(values: Reals) -> float:
    with np.errstate(all="ignore"):
        return float(values.std()) if values.size else 0.0


def _glimpse(series: Series) -> Reals:
    """Stretches from all over the capture, which may begin with silence."""
    starts = range(0, series.size, max(1024, series.size // 32))
    return np.concatenate([np.empty(0), *(series.read(at, at + 1024) for at in starts)])


def _series(path: str | Path, table: Table, length: int | None, layout: Layout) -> Series:
    def real(length: int | None, layout: Layout) -> Series:
        return _with_sign(path, _real_series(path, table, length, layout), layout.word)

    if (layout.part or "").lower() != "both":
        return real(length, layout)
    if layout.samples_per_symbol != 1:
        raise IpdecError("both parts of complex samples are read at one sample a symbol only")
    half = length and ceil_div(length, 2)
    return ComplexSeries.of(*(real(half, replace(layout, part=part)) for part in "iq"))


def _real_series(path: str | Path, table: Table, length: int | None, layout: Layout) -> Series:
    """The trace that is meant and, if that is complex, its I or its Q."""

    def find(table: Table, column: str | None) -> Series:
        advice = "check --code, or choose with --column"
        series = find_series(table, length, column, advice).without_blank_ends()
        series.check()
        return series

    if table.part is not None:
        parts = [find(replace(table, part=part), layout.column) for part in (0, 1)]
    elif layout.column is None and (pair := iq_columns(table)):
        parts = [find(table, f"position:{place + 1}") for place in pair]
    elif layout.part and layout.column is None and table.columns == 2:
        parts = [find(table, f"position:{place}") for place in (1, 2)]
    elif layout.part:
        raise IpdecError(
            "its samples are real, so --part has nothing to choose; raw IQ samples need "
            "--format complex64 or cint16"
        )
    else:
        return find(table, layout.column)
    if layout.part:
        return parts["iq".index(layout.part.lower())]
    i, q = (_spread(_glimpse(part)) for part in parts)
    if 1.6 * min(i, q) > max(i, q):
        raise IpdecError(
            f"holds complex IQ samples with an RMS of {i:.3g} in I and {q:.3g} in Q, and the "
            "channel is real; pass --part i or --part q, or --part both for a matrix that has a "
            "row for each part"
        )
    note(
        f"{path}: holds complex IQ samples; took {'IQ'[q > i]}, which has most of the power "
        "(--part chooses)"
    )
    return parts[q > i]


def _with_sign(path: str | Path, series: Series, word: str | None) -> Series:
    """Bit patterns are two's complement or offset binary: the wrong reading tears the signal."""
    width = series.table.words.get(series.columns.start)
    if (width is None and not word) or not series.size:
        return series
    values = _glimpse(series)
    values = values[np.isfinite(values)]
    given = _WORD.fullmatch(word or "")
    if series.table.dtype.kind in "iu":
        width = 8 * series.table.dtype.itemsize
    bits = int((given and given[2]) or width or max(2, int(values.max(initial=0)).bit_length()))
    if given:
        return replace(series, word=(bits, given[1][0] != "u"))
    if bits > 48 or values.max(initial=0) < 2 ** (bits - 1):
        return series
    signed, unsigned = (_spread(as_words(values, bits, sign)) for sign in (True, False))
    if 1.3 * min(signed, unsigned) > max(signed, unsigned):
        raise IpdecError(
            f"its {bits}-bit words may be two's complement or offset binary; pass --word "
            f"signed{bits} or --word unsigned{bits}"
        )
    reading, other = (
        ("two's complement", "unsigned") if signed < unsigned else ("offset binary", "signed")
    )
    note(f"{path}: read as {bits}-bit {reading}; if that is wrong, pass --word {other}{bits}")
    return replace(series, word=(bits, signed < unsigned))


def _check_samples(path: str | Path, series: Series, length: int | None) -> None:
    """Look at every sample before any is used, so that a long run cannot fail at its end."""
    jumped = series.axis is None
    for start in range(0, series.size, BLOCK_VALUES):
        block = series.read(start, start + BLOCK_VALUES)
        for at in np.flatnonzero(~np.isfinite(block))[:1]:
            frame, place = divmod(start + at, length or series.size)
            raise IpdecError(
                f"sample {place}{f' of frame {frame}' if length else ''} (counting from 0) is "
                f"{'NaN' if np.isnan(block[at]) else 'infinite'}; put a number there (0 for a "
                "lost sample), or check --format if the file is raw"
            )
        if not jumped and (at := _jump(series.axis_values(start, start + BLOCK_VALUES + 1))):
            jumped = True
            warn(
                f"{path}: its times or indices jump before sample {start + at:,} (counting from "
                "0), so samples may be missing; they are read as evenly spaced"
            )


def _jump(axis: Reals) -> int:
    """Where an axis first leaves its step, or 0. Rounded times repeat, and tell nothing."""
    with np.errstate(all="ignore"):
        steps = np.diff(axis)
    known = steps[np.isfinite(steps)]
    if not known.size or not known.all():
        return 0
    usual = np.median(known)
    return int(np.argmax(np.r_[False, np.abs(steps - usual) > 0.75 * abs(usual)]))
