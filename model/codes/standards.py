"""The codes of IEEE 802.11n and 5G NR, by name."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import IpdecError
from .code import Code
from .lifting import lift
from .nr_tables import NR_TABLES
from .wifi_tables import WIFI_TABLES

_NR_SET_OF = {
    first << doublings: index
    for index, first in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for doublings in range(8)
    if first << doublings <= 384
}
NR_LIFTING_SIZES = tuple(sorted(_NR_SET_OF))
NR_SETS = 8
_NR_PUNCTURED_BLOCKS = 2
_WIFI_BLOCKS = 24

_WIFI = {f"wifi-{n}-r{rate}": (n, rate) for n, rate in WIFI_TABLES}
_NR = {f"nr-bg{graph}-z{z}": (graph, z) for graph in NR_TABLES for z in NR_LIFTING_SIZES}


def is_standard_name(text: str) -> bool:
    """Whether `text` is meant as one, so that a wrong size gets the list of right ones."""
    return bool(re.fullmatch(r"(wifi|nr-bg\d)(-\w+)*", text, re.I | re.A))


@lru_cache(maxsize=4)
def standard_code(name: str) -> Code:
    """The code as published, with the standard's puncturing."""
    name = name.lower()
    if name in _WIFI:
        z = _WIFI[name][0] // _WIFI_BLOCKS
        return Code.from_matrix(lift(_base(WIFI_TABLES[_WIFI[name]]), z), name)
    if name in _NR:
        graph, z = _NR[name]
        return replace(
            Code.from_matrix(lift(_nr_base(graph, z), z), name), punctured=nr_punctured(z)
        )
    raise IpdecError(f"{name}: no such file or standard code; {_choices(name)}")


def _choices(name: str) -> str:
    if name.startswith("wifi"):
        return f"802.11n has {', '.join(_WIFI)}"
    sizes = ", ".join(map(str, NR_LIFTING_SIZES))
    return f"5G NR has nr-bg1-zZ and nr-bg2-zZ, where Z is one of {sizes}"


def nr_set_index(z: int) -> int:
    if z not in _NR_SET_OF:
        sizes = ", ".join(map(str, NR_LIFTING_SIZES))
        raise IpdecError(f"5G NR has no lifting size {z}; it has {sizes}")
    return _NR_SET_OF[z]


def nr_punctured(z: int) -> tuple[int, ...]:
    return tuple(range(_NR_PUNCTURED_BLOCKS * z))


def _nr_base(graph: int, z: int) -> NDArray[np.int32]:
    return _base(NR_TABLES[graph], nr_set_index(z))


def has_nr_shifts(base: NDArray[np.integer], graph: int, z: int) -> bool:
    return z in _NR_SET_OF and not ((base - _nr_base(graph, z)) % z).any()


def nr_graph_of(base: NDArray[np.integer]) -> int | None:
    """The base graph of 5G NR that has the same blocks of zeros, whatever the shifts."""
    same = (g for g, table in NR_TABLES.items() if np.array_equal(_base(table) < 0, base < 0))
    return next(same, None)


def list_standard_codes() -> list[dict[str, Any]]:
    """Each code's name and sizes. Every one of these matrices has full rank."""
    shapes = {graph: _base(table).shape for graph, table in NR_TABLES.items()}
    listed = [
        (name, "IEEE 802.11n", _base(WIFI_TABLES[key]).shape, key[0] // _WIFI_BLOCKS, 0)
        for name, key in _WIFI.items()
    ]
    listed += [
        (name, "5G NR", shapes[graph], z, _NR_PUNCTURED_BLOCKS) for name, (graph, z) in _NR.items()
    ]
    return [
        {
            "name": name,
            "standard": standard,
            "n": columns * z,
            "k": (columns - rows) * z,
            "n_sent": (columns - punctured) * z,
            "lifting_size": z,
        }
        for name, standard, (rows, columns), z, punctured in listed
    ]


def _base(table: str, set_index: int = 0) -> NDArray[np.int32]:
    blocks = {}
    for row, line in enumerate(table.split(";")):
        for block in line.split():
            column, *shifts = map(int, re.split("[:,]", block))
            blocks[row, column] = shifts[set_index % len(shifts)]
    places = np.array(list(blocks))
    base = np.full(places.max(axis=0) + 1, -1, np.int32)
    base[*places.T] = list(blocks.values())
    return base
