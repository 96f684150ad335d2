"""RAM with one port to write and any to read, made of what suits its size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from amaranth import Array, Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib.memory import Memory, WritePort

from ipdec.model.integers import ceil_div, tree_depth

RAM_SUFFIX = "_ram"
MOST_DISTRIBUTED_DEPTH = 16
MOST_SPILLED_DEPTH = 128
"""Of a RAM that may be made of LUTs instead, on a device that has too few block RAMs."""
_SPILLED_WIDTH = 8 * 36
_MOST_DISTRIBUTED_BITS = 512
_MOST_REGISTER_DEPTH = 2
_BLOCK_SHAPES = ((36, 512), (18, 1024), (9, 2048), (4, 4096), (2, 8192), (1, 16384))
_MOST_BITS_A_SAVED_BLOCK = 96
"""A spare stripe costs two multiplexers for each bit of the word."""

Collision = Literal["old", "new", "old, at once"] | None
"""The word that a read sees if its address is written on the same clock. None: it is not used.

"At once" is a read that takes no clock, as block RAM cannot do.
"""


def read_port(
    m: Module,
    memory: Memory,
    name: str,
    address: Value,
    enable: Any = 1,
    seeing: Sequence[WritePort] = (),
) -> Value:
    """The word at `address`, a clock later."""
    port = memory.read_port(transparent_for=seeing)
    port.addr.name, port.data.name = f"{name}_read_address", f"{name}_read"
    port.en.name = f"{name}_reading"
    m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
    return port.data


def _write_port(m: Module, memory: Memory, name: str, address: Any, word: Any, enable: Any) -> None:
    port = memory.write_port()
    port.addr.name, port.data.name = f"{name}_write_address", f"{name}_written"
    port.en.name = f"{name}_writing"
    m.d.comb += [port.addr.eq(address), port.data.eq(word), port.en.eq(enable)]


def _style(width: int, depth: int) -> str | None:
    if depth > MOST_DISTRIBUTED_DEPTH and depth * width > _MOST_DISTRIBUTED_BITS:
        return "block"
    return "registers" if depth <= _MOST_REGISTER_DEPTH else None


def block_rams(width: int, depth: int) -> int:
    """Synthesis gives all the block RAMs of one memory the same shape."""
    return min(ceil_div(width, bits) * ceil_div(depth, words) for bits, words in _BLOCK_SHAPES)


@cache
def _column_widths(width: int, depth: int) -> tuple[int, ...]:
    """Memories side by side, where the bits left over from one shape take fewer of another."""
    if depth <= MOST_SPILLED_DEPTH and width > _SPILLED_WIDTH:  # Part of it may then spill.
        return _SPILLED_WIDTH, *_column_widths(width - _SPILLED_WIDTH, depth)
    options: list[tuple[int, ...]] = [(width,)]
    for bits, _ in _BLOCK_SHAPES:
        if bits < width and (left_over := width % bits):
            options.append((width - left_over, *_column_widths(left_over, depth)))
    return min(options, key=lambda parts: (sum(block_rams(w, depth) for w in parts), len(parts)))


@dataclass(frozen=True)
class _Stripes:
    """Memories side by side, which are `body` words deep and so fill their block RAMs.

    The few words beyond that are the *tail*. Stripe k keeps its part of them in its k-th `run` of
    addresses, and the words that belong there go to a spare stripe. Only one stripe needs the spare
    at a time, so it takes the place of a whole row of block RAMs that would be nearly empty.
    """

    widths: tuple[int, ...]
    body: int
    run: int

    @property
    def spare(self) -> tuple[int, int]:
        return self.widths[0], len(self.widths) * self.run

    @property
    def blocks(self) -> int:
        return sum(block_rams(width, self.body) for width in self.widths) + block_rams(*self.spare)


@cache
def _stripes(width: int, depth: int) -> _Stripes | None:
    """The fewest that take the fewest block RAMs, if that is worth their multiplexers."""
    options = []
    for body in sorted({depth - depth % words for _, words in _BLOCK_SHAPES} - {0, depth}):
        run = 1 << tree_depth(depth - body)
        for bits in range(9, width, 9):
            widths = tuple(min(bits, width - low) for low in range(0, width, bits))
            options += [_Stripes(widths, body, run)] * (len(widths) * run <= body)
    best = min(options, key=lambda each: (each.blocks, len(each.widths)), default=None)
    plain = sum(block_rams(bits, depth) for bits in _column_widths(width, depth))
    return best if best and (plain - best.blocks) * _MOST_BITS_A_SAVED_BLOCK >= width else None


class Ram:
    def __init__(
        self,
        m: Module,
        add: Callable[[str, str, Memory], Memory],
        name: str,
        width: int,
        depth: int,
        on_collision: Collision = None,
    ) -> None:
        style = _style(width, depth)

        def memory(name: str, width: int, depth: int) -> Memory:
            attrs: dict[str, Any] = {} if on_collision else {"no_rw_check": 1}
            attrs |= {"ram_style": style} if style else {}
            return add(name, RAM_SUFFIX, Memory(shape=width, depth=depth, init=[], attrs=attrs))

        self._m, self._on_collision, self._address_bits = m, on_collision, tree_depth(depth)
        self._stripes = None if on_collision else _stripes(width, depth)
        widths = _column_widths(width, depth) if style == "block" else (width,)
        if self._stripes:
            widths, depth = self._stripes.widths, self._stripes.body
            self._spare = memory(f"{name}_spare", *self._stripes.spare)
        self._columns = [memory(name, bits, depth) for bits in widths]

    def write(self, name: str, address: Value, word: Value, enable: Any) -> None:
        parts: list[Value] = []
        word = Value.cast(word)
        for column in self._columns:
            width = Shape.cast(column.shape).width
            parts, word = [*parts, word[:width]], word[width:]
        if not self._stripes:
            for column, part in zip(self._columns, parts, strict=True):
                _write_port(self._m, column, name, address, part, enable)
            return
        run, places = self._places(self._stripes, address)
        for index, (column, place) in enumerate(zip(self._columns, places, strict=True)):
            _write_port(self._m, column, name, place, parts[index], enable & (run != index))
        displaced = Array(parts)[run[: tree_depth(len(parts))]]
        writing = enable & (run < len(parts))
        _write_port(self._m, self._spare, f"{name}_spare", address, displaced, writing)

    def read(self, name: str, address: Value, enable: Any = 1) -> Value:
        """The word at `address`, a clock later unless it is read at once."""
        m = self._m
        if self._stripes:
            return self._read_stripes(self._stripes, name, address, enable)
        if self._on_collision == "old, at once":
            assert isinstance(enable, int), "a read that takes no clock has nothing to hold"
            (memory,) = self._columns
            port = memory.read_port(domain="comb")
            port.addr.name, port.data.name = f"{name}_read_address", f"{name}_read"
            m.d.comb += port.addr.eq(address)
            return port.data
        parts = []
        for column in self._columns:
            seeing = column.write_ports if self._on_collision == "new" else ()
            parts.append(read_port(m, column, name, address, enable, seeing))
        return Cat(parts) if len(parts) > 1 else parts[0]

    def _read_stripes(self, stripes: _Stripes, name: str, address: Value, enable: Any) -> Value:
        m, (run, places) = self._m, self._places(stripes, address)
        displaced = Signal(len(places), name=f"{name}_displaced", reset_less=True)
        with m.If(enable):
            m.d.sync += displaced.eq(Cat(run == index for index in range(len(places))))
        spare = read_port(m, self._spare, f"{name}_spare", address, enable)
        parts = [
            Mux(moved, spare[:width], read_port(m, column, name, place, enable))
            for moved, width, column, place in zip(
                displaced, stripes.widths, self._columns, places, strict=True
            )
        ]
        word = Signal(sum(stripes.widths), name=f"{name}_whole")
        m.d.comb += word.eq(Cat(parts))
        return word

    def _places(self, stripes: _Stripes, address: Value) -> tuple[Value, list[Value]]:
        """Which run `address` is in, and where each stripe has that word."""
        low = tree_depth(stripes.run)
        run = address[low : self._address_bits]
        in_tail = run == stripes.body // stripes.run
        return run, [Cat(address[:low], Mux(in_tail, k, run)) for k in range(len(stripes.widths))]
