"""Codes in files. The format is told from the content, never from the name."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..codes.code import Code, ones_of
from ..codes.standards import is_standard_name, standard_code
from ..errors import IpdecError
from ..files import atomic_path
from ..limits import check_code_size
from . import alist, matrix_tables
from .array_files import array_variables
from .matrix_text import Row, integer_rows
from .octave_text import is_octave_text, octave_variables
from .quasi_cyclic import expand, read_quasi_cyclic
from .text_files import (
    decode_text,
    naming,
    open_bytes,
    peek,
    read_whole,
    shown,
    text_encoding,
    warn,
)
from .variables import Variable, listing, named, split_variable, which_of

NO_LIFTING = "lifting_size (--lifting-size) is for a base matrix in a file; leave it out"
_FORMATS = "alist, quasi-cyclic, dense text or CSV, Octave, MATLAB, Matrix Market or NumPy"


def names_standard_code(text: str, folder: Path) -> bool:
    """A file in `folder` wins over the name. A folder, such as a design's output, does not."""
    path = folder / text
    return is_standard_name(text) and (not os.path.exists(path) or os.path.isdir(path))


def load_code(path: str | Path, lifting_size: int | None = None) -> Code:
    """Read a parity-check matrix, or give a standard's by name unless a file is so named.

    `FILE:NAME` picks one variable of a file that has several.
    """
    if names_standard_code(str(path), Path()):
        return standard_code(str(path))
    file, name = split_variable(path)
    with naming(file), open_bytes(file) as stream:
        text = ""
        variables = array_variables(stream)
        if variables is None:
            if text_encoding(peek(stream)) is None:
                raise IpdecError(f"is in no known format; save the matrix as {_FORMATS}")
            text = decode_text(read_whole(stream))
            variables = octave_variables(text) if is_octave_text(text) else None
        punctured: tuple[int, ...] = ()
        if variables is not None:
            matrix = _matrix_among(variables, name, file)
        elif name is not None:
            raise IpdecError(f"has no variables; leave out :{name}")
        else:
            matrix, punctured = _matrix_in_text(text)
        m, n = ones_of(matrix)[0]
        if m > n and alist.KEEP_SHAPE not in text and not punctured:
            warn(f"{file}: the matrix has {m} rows and {n} columns, so it is read as transposed")
            matrix, m = matrix.T, n
        code = Code.from_matrix(matrix, file.stem)
        if code.m < m:
            warn(f"{file}: {m - code.m} rows of all zeros check nothing and are left out")
        punctured = tuple({*punctured, *alist.unsent_in_comment(text, "punctured", code.n)})
        shortened = alist.unsent_in_comment(text, "shortened", code.n)
        if punctured or shortened:
            return replace(code, punctured=punctured, shortened=shortened)
        return code


def save_alist(code: Code, path: str | Path) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(alist.alist_text(code).encode())


def _matrix_in_text(text: str) -> tuple[Any, tuple[int, ...]]:
    if (matrix := matrix_tables.read_matrix_market(text)) is not None:
        return matrix, ()
    rows = integer_rows(text)
    if not rows:
        raise IpdecError(f"holds no matrix; give a parity-check matrix as {_FORMATS}")
    dense = matrix_tables.dense_rows(rows)
    if all(_is_binary(row) for row in dense) and [len(row) for row in rows[:3]] != [2, 2, 1]:
        return matrix_tables.read_dense(dense), ()
    alist.refuse_non_binary(rows)
    if matrix_tables.looks_like_triplets(rows):
        with suppress(IpdecError):
            return alist.read_alist(rows), ()
        return matrix_tables.read_triplets(rows), ()
    alist_error = None
    if alist.looks_like_alist(rows):
        try:
            return alist.read_alist(rows), ()
        except IpdecError as error:
            alist_error = error
    if alist_error and len(rows[0]) == 2 and len(rows[1]) == 2:
        raise alist_error
    if found := read_quasi_cyclic(rows, text):
        return found
    if alist_error and len(rows[0]) == 2 and len(dense) == len(rows):
        raise alist_error
    return matrix_tables.read_dense(dense), ()


def _is_binary(row: Row) -> bool:
    return bool(((row.values == 0) | (row.values == 1)).all())


def _matrix_among(variables: list[Variable], name: str | None, file: Path) -> Any:
    chosen = named(variables, name) if name is not None else _likeliest(variables)
    if _last_name(chosen) in ("g", "gen", "generator") and name is None:
        raise IpdecError(
            f"{shown(chosen.name)} is the name of a generator matrix; give the parity-check "
            "matrix, or put :NAME after the file name if this is it"
        )
    for variable in variables:
        if "punct" in _last_name(variable) and variable.size:
            pattern = f"the puncturing pattern {shown(variable.name)}"
            if name is None:
                raise IpdecError(
                    f"{pattern} has no agreed meaning in this format; to take the matrix alone "
                    "and send every bit, put :NAME after the file name"
                )
            warn(f"{file}: {pattern} is ignored")
    if len(chosen.shape) == 2:
        check_code_size(*chosen.shape)
    matrix = chosen.load()
    if isinstance(matrix, np.ndarray) and _is_base_matrix(matrix):
        sizes = [v for v in variables if v.size == 1 and _last_name(v) in ("z", "zc")]
        if len(sizes) != 1 or (z := sizes[0].load().item()) not in range(1, 1 << 20):
            raise IpdecError(
                "holds a quasi-cyclic base matrix; save its block size beside it, as Z"
            )
        return expand(matrix.astype(np.int64), int(z))
    return matrix


def _is_base_matrix(matrix: Any) -> bool:
    if matrix.ndim != 2 or matrix.dtype.kind not in "if":
        return False
    return bool(matrix.min() == -1 and matrix.max() < 2**31 and (matrix % 1 == 0).all())


def _last_name(variable: Variable) -> str:
    return variable.name.rpartition(".")[2].lower()


def _likeliest(variables: list[Variable]) -> Variable:
    if len(variables) == 1:
        return variables[0]
    matrices = [v for v in variables if len(v.shape) == 2 and min(v.shape) > 1]
    if not matrices:
        raise IpdecError(f"holds no matrix; its numeric variables are {listing(variables)}")
    for pattern in ("h", "h.*|pcm|parity.*", "(?!g$|gen).*"):
        if matching := [v for v in matrices if re.fullmatch(pattern, _last_name(v))]:
            matrices = matching
            break
    if len(matrices) > 1:
        raise which_of(matrices, "the parity-check matrix")
    return matrices[0]
