"""Quasi-cyclic base matrices: -1 is a block of zeros, s the identity shifted right by s."""

import re

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from ..errors import IpdecError
from ..limits import check_code_size
from .matrix_text import Row, rectangle, refuse_entries, sparse_ones
from .text_files import naming, warn

_BLOCK_SIZE = re.compile(
    r"\b(?:z_?c?|(?:lifting|expansion|circulant|block)[ _]?(?:size|factor)?)\s*[=:]\s*(\d{1,12})",
    re.I,
)


def expand(base: NDArray[np.integer], z: int) -> coo_array:
    """The matrix of z × z blocks."""
    block_rows, block_columns = np.nonzero(base >= 0)
    m, n = (size * z for size in base.shape)
    check_code_size(m, n, len(block_rows) * z)
    if base.max() > z:
        warn(f"the base matrix has shifts up to {base.max()}; they are taken modulo Z = {z}")
    shifts = base[block_rows, block_columns].astype(np.int64)
    within = np.arange(z)
    rows = block_rows[:, None] * z + within
    columns = block_columns[:, None] * z + (within + shifts[:, None]) % z
    return sparse_ones(rows.ravel(), columns.ravel(), m, n)


def read_quasi_cyclic(rows: list[Row], text: str) -> tuple[coo_array, tuple[int, ...]] | None:
    """The matrix and its punctured columns, or None if this is no base matrix with a block size."""
    width = len(rows[-1])
    header_rows = next(i for i, row in enumerate(rows) if len(row) > 3 or len(row) == width)
    header = [value for row in rows[:header_rows] for value in row.values.tolist()]
    body = rows[header_rows:]
    if not header and width == 3 and sorted(rows[0].values[:2]) == [len(rows) - 1, 3]:
        header, body = rows[0].values.tolist(), rows[1:]
    shifted = any(row.values.min() < 0 or row.values.max() > 1 for row in body)
    if len(header) in (0, 2) and shifted and (said := _BLOCK_SIZE.search(text)):
        header.append(int(said[1]))
    if len(header) not in (1, 3) or (len(header) == 1 and not shifted):
        return None
    base = rectangle(body)
    with naming(f"line {rows[0].line}"):
        z, height = _read_header(header, base)
    refuse_entries(body, base < -1, "but a base matrix holds shifts, and -1 for a block of zeros")
    pattern = base[height:]
    refuse_entries(
        body[height:],
        (pattern != 0) & (pattern != 1),
        f"but the header has {height} rows, so this is a puncturing pattern, of 0 and 1",
    )
    with naming(f"line {rows[0].line}"):
        matrix = expand(base[:height], z)
    return matrix, tuple(np.flatnonzero(np.repeat(pattern == 0, z)).tolist())


def _read_header(header: list[int], base: NDArray[np.integer]) -> tuple[int, int]:
    """The block size and the number of base rows. One more row is a puncturing pattern."""
    lines, width = base.shape
    if len(header) == 1:
        if lines > 1 and set(base[-1].tolist()) == {0, 1}:
            raise IpdecError(
                "the last row may be a puncturing pattern or a row of shifts; "
                "start the file with the line 'columns rows Z'"
            )
        return header[0], lines
    for *sizes, z in (header, header[::-1]):
        for height in (lines, lines - 1):
            for unit in (1, z):
                if sorted(sizes) == sorted([width * unit, height * unit]):
                    return z, height
    raise IpdecError(
        f"the header {' '.join(map(str, header))} does not fit the {lines} rows of {width} "
        "entries below it; a quasi-cyclic file starts with 'columns rows Z'"
    )
