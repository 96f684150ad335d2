"""A design's memories on an ECP5, and which of them give way when it has too few block RAMs."""

from collections.abc import Iterator
from typing import Any

# Amaranth has no public way to walk a design, short of the slow conversion to a netlist.
from amaranth.hdl import Fragment, MemoryInstance, Shape

from ..lib.ram import MOST_SPILLED_DEPTH, block_rams

_MOST_UNMARKED_DEPTH = 64
"""Synthesis makes a deeper RAM of blocks, unless it is told otherwise."""
_SPARE_SHARE = 0.02
"""Of the block RAMs. Synthesis may take a few more than are counted here."""


def size_of(memory: Any) -> tuple[int, int]:
    """Its width and depth."""
    return Shape.cast(memory._data.shape).width, memory._data.depth


def style_of(memory: Any) -> str | None:
    style: str | None = memory._attrs.get("ram_style") or memory._attrs.get("rom_style")
    return style


def blocks_in(memory: Any) -> int:
    (width, depth), style = size_of(memory), style_of(memory)
    is_deep = style is None and memory._write_ports and depth > _MOST_UNMARKED_DEPTH
    return len(memory._read_ports) * block_rams(width, depth) if style == "block" or is_deep else 0


def spill_block_rams(design: Fragment, available: int) -> None:
    """If there are too few, makes distributed RAM of those that hold the least. No clock changes.

    A design that would not fit even so stays as it is.
    """
    memories = [each for each in _memories(design) if blocks_in(each)]
    used = sum(map(blocks_in, memories))
    shallow = [m for m in memories if m._write_ports and size_of(m)[1] <= MOST_SPILLED_DEPTH]
    if not used - sum(map(blocks_in, shallow)) <= available < used:
        return
    for memory in sorted(shallow, key=lambda m: size_of(m)[0] * size_of(m)[1] / blocks_in(m)):
        if used > (1 - _SPARE_SHARE) * available:
            used -= blocks_in(memory)
            memory._attrs["ram_style"] = "distributed"


def _memories(fragment: Fragment) -> Iterator[Any]:
    if isinstance(fragment, MemoryInstance):
        yield fragment
    for child, *_ in fragment.subfragments:
        yield from _memories(child)
