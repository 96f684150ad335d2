"""Small arrays of real or complex gains, in a file or written out."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import IpdecError
from ..arrays.array_files import array_variables
from ..samples.number_files import likeliest, open_table
from ..samples.series import iq_columns
from ..tables import EVERYTHING
from ..text_files import check_bytes, naming, open_bytes, shown
from ..variables import check_numeric, named, split_variable

_LIKELY_NAMES = "h|taps?|gains?|kernel"


def load_gains(path: str | Path) -> NDArray[Any]:
    """The array as it is stored. Columns headed as the two parts are one complex column."""
    file, name = split_variable(path)
    with naming(path):
        with open_bytes(file) as stream:
            if variables := array_variables(stream):
                chosen = named(variables, name) if name else likeliest(variables, _LIKELY_NAMES)
                check_bytes(chosen.size * 16)
                array = chosen.load()
                check_numeric(array.dtype)
                return array.toarray() if hasattr(array, "toarray") else np.asarray(array)
        table = open_table(path, _LIKELY_NAMES, whole=True)
        with table.file:
            table.check(EVERYTHING, EVERYTHING)
            values = table.read(EVERYTHING, EVERYTHING)
            if pair := iq_columns(table):
                return values[:, [pair[0]]] + 1j * values[:, [pair[1]]]
            if table.part is None:
                return values
            return values + 1j * replace(table, part=1).read(EVERYTHING, EVERYTHING)


def parse_gains(text: str) -> NDArray[Any]:
    """Rows parted by semicolons or else by lines, and their numbers by commas or else by spaces."""
    cleaned = re.sub(r"\]\s*,?\s*\[", ";", text.replace("\N{MINUS SIGN}", "-"))
    rows = re.split(";" if ";" in cleaned else "\n", cleaned.strip().strip("[]"))
    lines = [line for line in rows if line.strip()]
    separator = "," if "," in cleaned else None
    if separator is None:
        for line in lines:
            _refuse_split_number(line.split())
    return gains_of([line.strip().removesuffix(",").split(separator) for line in lines])


def gains_of(rows: list[list[Any]]) -> NDArray[Any]:
    """From numbers, and from text such as 1-0.5j. It is real unless an imaginary part is there."""
    if len({len(row) for row in rows}) != 1 or not rows[0]:
        raise IpdecError("give rows of one length, as 1,0.5;0.2,1")
    gains = np.array([[_number(entry) for entry in row] for row in rows])
    is_complex = any(isinstance(entry, str) and _imaginary(entry) for row in rows for entry in row)
    return gains if is_complex else gains.real


def listed(gains: NDArray[Any]) -> list[Any]:
    """What `gains_of` turns back into these very numbers, in TOML's types."""
    if gains.ndim > 1:
        return [listed(row) for row in gains]
    if np.iscomplexobj(gains):
        return [f"{gain.real}{gain.imag:+}j" for gain in gains.tolist()]
    return gains.tolist()


def _refuse_split_number(words: list[str]) -> None:
    """NumPy prints one number as `1. +0.5j`, which is two to MATLAB."""
    for real, other in pairwise(words):
        if not _imaginary(real) and re.fullmatch(r"[-+][\d.]+(e[-+]?\d+)?[ij]", other, re.I):
            raise IpdecError(
                f"{shown(f'{real} {other}')} may be one number or two; put commas between numbers"
            )


def _imaginary(text: str) -> bool:
    return text.strip(" ()").lower().endswith(("i", "j"))


def _number(entry: Any) -> complex:
    try:
        if isinstance(entry, str):
            text = re.sub(r"\s*([-+])\s*", r"\1", entry.strip(" ()"))
            return complex(text[:-1] + "j" if _imaginary(text) else text)
        if type(entry) in (int, float):
            return complex(entry)
    except (ValueError, OverflowError):
        pass
    raise IpdecError(f"{shown(str(entry))} is no number; write one as 0.5 or 0.5-0.2j")
