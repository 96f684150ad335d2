"""Any file of numbers as a table on disk, which is read a block at a time."""

import io
import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import IpdecError
from .array_files import array_variables, npy_header
from .number_text import NumberText
from .octave_text import is_octave_text, octave_variables
from .text_files import (
    check_bytes,
    decode_text,
    open_bytes,
    peek,
    read_whole,
    text_encoding,
    text_stream,
    warn,
)
from .variables import (
    BLOCK_VALUES,
    Variable,
    check_real,
    named,
    split_variable,
    which_of,
)

RAW_TYPES = {"float32": "<f4", "float64": "<f8", "int16": "<i2", "int8": "i1"}
RAW_SUFFIXES = {f".{name}": name for name in RAW_TYPES} | {
    ".f32": "float32",
    ".f64": "float64",
    ".i16": "int16",
    ".s16": "int16",
    ".i8": "int8",
    ".s8": "int8",
}
AXIS_NAME = re.compile(r"(t|time\w*|x|x-axis|n|k|i|index|lag|delay|seconds?|sequence)\b|$", re.I)


@dataclass(frozen=True)
class Table:
    """Numbers stored row after row. `flipped` if the user knows the rows as columns."""

    file: IO[bytes]
    dtype: np.dtype[Any]
    shape: tuple[int, int]
    offset: int = 0
    flipped: bool = False
    names: tuple[str, ...] = ()

    @property
    def rows(self) -> int:
        return self.shape[self.flipped]

    @property
    def columns(self) -> int:
        return self.shape[not self.flipped]

    def read(self, rows: slice, columns: slice) -> NDArray[np.float64]:
        """A rectangle of the table as the user knows it."""
        if self.flipped:
            return replace(self, flipped=False).read(columns, rows).T
        height, width = self.shape
        wanted, across = range(height)[rows], range(width)[columns]
        block = np.empty((len(wanted), len(across)))
        # Narrow rows are read many at once, and wide ones only in the part that is wanted.
        step = max(1, BLOCK_VALUES // width) if width <= max(1024, len(across)) else 1
        for at in range(0, len(wanted), step):
            count, start = min(step, len(wanted) - at), wanted[at] * width
            if step > 1:
                values = self._run(start, count * width).reshape(count, width)
                block[at : at + count] = values[:, columns]
            else:
                block[at] = self._run(start + across.start, len(across))
        return block

    def _run(self, start: int, count: int) -> NDArray[Any]:
        self.file.seek(self.offset + start * self.dtype.itemsize)
        data = self.file.read(count * self.dtype.itemsize)
        if len(data) < count * self.dtype.itemsize:
            raise IpdecError("the file shrank while it was read; wait until it is complete")
        with np.errstate(invalid="ignore"):
            return np.frombuffer(data, self.dtype).astype(np.float64)


def open_table(
    path: str | Path,
    likely_names: str,
    raw: str | None = None,
    column: str | None = None,
    whole: bool = False,
) -> Table:
    """The caller closes `Table.file`. Of several variables, `likely_names` matches the one meant.

    With `whole`, the caller will hold it all in memory, so its size is limited.
    """
    file, name = split_variable(path)
    with open_bytes(
        file, decompress=raw is None or file.suffix in (".gz", ".bz2", ".xz")
    ) as stream:
        if whole:
            read_whole(stream)
            stream.seek(0)
        head = peek(stream)
        variables = None if raw else array_variables(stream)
        suffixes = (RAW_SUFFIXES.get(suffix.lower()) for suffix in file.suffixes[::-1])
        raw_by_name = next(filter(None, suffixes), None)
        encoding = None if raw or variables is not None else text_encoding(head)
        if encoding == "utf-8" or (encoding and not raw_by_name):
            if not is_octave_text(decode_text(head)):
                if name is not None:
                    raise IpdecError(f"has no variables; leave out :{name}")
                with text_stream(stream) as lines:
                    text = NumberText(lines, column == "all", column is not None)
                    return replace(spool(text.blocks(), len(text.columns)), names=text.names)
            variables = octave_variables(decode_text(read_whole(stream)))
        if variables is None:
            if whole and not raw_by_name:
                raise IpdecError("is in no known format; save it as text, .npy or .mat")
            return _raw_table(file, stream, raw or raw_by_name or _guess_raw(file, head))
        chosen = named(variables, name) if name else _likeliest(variables, likely_names)
        if whole:
            check_bytes(chosen.size * 8)
        return _variable_table(file, stream, chosen)


def spool(blocks: Iterable[NDArray[Any]], width: int = 1) -> Table:
    """What cannot be read in place goes through a temporary file, never through memory."""
    file = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        count, dtype = 0, np.dtype(np.float64)
        for block in blocks:
            check_real(block.dtype)
            count, dtype = count + block.size, block.dtype
            file.write(block.tobytes())
    except BaseException:
        file.close()
        raise
    return Table(file, dtype, (count // width, width))


def _in_place(stream: IO[bytes]) -> bool:
    return isinstance(stream, io.BufferedReader)


def _likeliest(variables: list[Variable], likely_names: str) -> Variable:
    arrays = [variable for variable in variables if variable.size > 1] or variables
    if not arrays:
        raise IpdecError("holds no numeric array; save the numbers as one")
    last = {variable.name: variable.name.rpartition(".")[2] for variable in arrays}
    likely = [v for v in arrays if re.fullmatch(likely_names, last[v.name], re.I)]
    likely = likely or [v for v in arrays if not re.fullmatch("t|time", last[v.name], re.I)]
    if len(likely or arrays) > 1:
        raise which_of(likely or arrays, "meant")
    return (likely or arrays)[0]


def _variable_table(file: Path, stream: IO[bytes], variable: Variable) -> Table:
    sizes = [size for size in variable.shape if size != 1]
    if len(sizes) > 2:
        raise IpdecError(f"holds an array of shape {variable.shape}; give a vector or a matrix")
    flipped = len(sizes) == 2 and variable.column_major
    height, width = sizes[:: -1 if flipped else 1] if len(sizes) == 2 else (variable.size, 1)
    stream.seek(0)
    if _in_place(stream) and peek(stream).startswith(np.lib.format.MAGIC_PREFIX):
        dtype, offset = npy_header(stream)[2], stream.tell()
        check_real(dtype)
        if offset + variable.size * dtype.itemsize > stream.seek(0, io.SEEK_END):
            raise IpdecError(f"is cut short of its shape, {variable.shape}; save or copy it again")
        return Table(file.open("rb"), dtype, (height, width), offset, flipped)
    if variable.stream:
        table = spool(variable.stream())
    else:
        check_bytes(variable.size * 8)
        array = variable.load()
        table = spool([array.toarray() if hasattr(array, "toarray") else array])
    return replace(table, shape=(height, width), flipped=flipped)


def _raw_table(file: Path, stream: IO[bytes], raw: str) -> Table:
    if raw not in RAW_TYPES:
        raise IpdecError(f"unknown raw format {raw!r}; choose from {', '.join(RAW_TYPES)}")
    dtype = np.dtype(RAW_TYPES[raw])
    source: IO[bytes]
    if _in_place(stream):
        size, source = stream.seek(0, io.SEEK_END), file.open("rb")
    else:
        copy = spool(byte_blocks(stream))
        size, source = copy.rows, copy.file
    if size % dtype.itemsize:
        source.close()
        raise IpdecError(
            f"{size:,} bytes are no whole number of {raw} samples; the file is cut short, has a "
            "header, or needs another --format"
        )
    return Table(source, dtype, (size // dtype.itemsize, 1))


def byte_blocks(stream: IO[bytes]) -> Iterator[NDArray[np.uint8]]:
    while data := stream.read(BLOCK_VALUES):
        yield np.frombuffer(data, np.uint8)


def _guess_raw(file: Path, head: bytes) -> str:
    """Bytes of another type, read as floats, span hundreds of orders of magnitude."""
    guess = "int16"
    head = head[: len(head) // 8 * 8]
    for name in ("float64", "float32"):
        with np.errstate(invalid="ignore"):
            values = np.frombuffer(head, RAW_TYPES[name])
            sizes = np.abs(values[values != 0].astype(np.float64))
        if sizes.size and np.mean((sizes > 1e-12) & (sizes < 1e9)) > 0.9:
            halves_used = np.frombuffer(head, "<u4")[::2].any()
            guess = name if name == "float64" or halves_used else guess
    warn(f"{file}: read as raw little-endian {guess}; pass --format to say otherwise")
    return guess
