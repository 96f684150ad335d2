"""Feed-forward pipelines in which every value knows its clock, so delays match themselves."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, unsigned
from amaranth.lib.memory import Memory

RAM_SUFFIX = "_ram"
_MOST_REGISTER_DELAY = 4
_MOST_DISTRIBUTED_DEPTH = 32
_MOST_DISTRIBUTED_BITS = 512


@dataclass(frozen=True, eq=False)
class Staged:
    """One value a lane, or a single one for all lanes, `time` clocks after its beat came in."""

    name: str
    values: tuple[Value, ...]
    time: int
    is_control: bool = False
    """Control is reset, and so stays out of RAM."""

    @property
    def only(self) -> Value:
        (value,) = self.values
        return value


def shape_of(table: Sequence[int]) -> Shape:
    return unsigned(max(1, *table).bit_length())


def next_in_cycle(counter: Value, length: int) -> Value:
    return Mux(counter == length - 1, 0, counter + 1)


class Pipeline:
    """Builds stages into a module. Only `flag`s are reset; data is ignored until they are set."""

    def __init__(self, m: Module) -> None:
        self.m = m
        self._delayed: dict[Staged, dict[int, Staged]] = {}
        self._ring_addresses: dict[int, tuple[Signal, Signal]] = {}
        self._memory_names: set[str] = set()

    def input(self, name: str, values: Iterable[Any], time: int = 0) -> Staged:
        return Staged(name, tuple(Value.cast(value) for value in values), time)

    def flag(self, name: str, value: Any, time: int = 0) -> Staged:
        return Staged(name, (Value.cast(value),), time, is_control=True)

    def output(self, targets: Iterable[Any], staged: Staged, time: int) -> None:
        for target, value in zip(targets, self.at(staged, time).values, strict=True):
            self.m.d.comb += Value.cast(target).eq(value)

    def wire(self, name: str, function: Callable[..., Any], *inputs: Staged) -> Staged:
        """Apply `function` lane by lane, on the clock of the latest input."""
        return self._assign(self._apply(function, inputs), name, "comb")

    def stage(self, name: str, function: Callable[..., Any], *inputs: Staged) -> Staged:
        """Like `wire`, with a register after it."""
        return self._register(replace(self._apply(function, inputs), name=name), name)

    def tree(self, name: str, function: Callable[..., Any], leaves: Sequence[Staged]) -> Staged:
        """Combine `leaves` two at a time, one level a clock."""
        level = list(leaves)
        while len(level) > 1:
            level.sort(key=lambda leaf: leaf.time)
            level = [*level[2:], self.stage(name, function, *level[:2])]
        return level[0]

    def at(self, staged: Staged, time: int) -> Staged:
        """`staged`, delayed to `time`. Long delays go through RAM."""
        assert time >= staged.time, f"{staged.name} is ready at {staged.time}, needed at {time}"
        taps = self._delayed.setdefault(staged, {staged.time: staged})
        latest = taps[max(tap for tap in taps if tap <= time)]
        wait = time - latest.time
        width = sum(map(len, staged.values))
        if wait > _MOST_REGISTER_DELAY and wait * width > 64 and not staged.is_control:
            # A block RAM's output is slow, so a register follows it.
            latest = self._ring(latest, wait - (wait > _MOST_DISTRIBUTED_DEPTH), staged.name)
            taps[latest.time] = latest
        while latest.time < time:
            latest = self._register(latest, f"{staged.name}_at{latest.time + 1}")
            taps[latest.time] = latest
        return latest

    def earlier_beats(self, staged: Staged, count: int) -> list[Staged]:
        """`staged` as it was 0, 1, ... `count` beats ago."""
        return [
            replace(self.at(staged, staged.time + age), time=staged.time)
            for age in range(count + 1)
        ]

    def carried(self, name: str, shape: Shape, lanes: int, time: int) -> Staged:
        """A value from the frame's previous pass, which `carry` later supplies."""
        return self.input(name, (Signal(shape, name=f"{name}_{i}") for i in range(lanes)), time)

    def carry(self, staged: Staged, into: Staged, period: int) -> None:
        self.output(into.values, staged, into.time + period)

    def beat_index(self, valid: Staged, beats: int) -> Staged:
        """Counts the clocks of each burst of `valid`."""
        index = Signal(range(max(2, beats)), name=f"{valid.name}_index")
        with self.m.If(valid.only):
            self.m.d.sync += index.eq(next_in_cycle(index, beats))
        return self.input(index.name, [index], valid.time)

    def ram(self, name: str, width: int, depth: int) -> Memory:
        """A RAM that is never read and written at one address on one clock."""
        attrs: dict[str, Any] = {"no_rw_check": 1}
        if depth > _MOST_DISTRIBUTED_DEPTH and depth * width > _MOST_DISTRIBUTED_BITS:
            attrs["ram_style"] = "block"
        return self._add_memory(
            name, RAM_SUFFIX, Memory(shape=width, depth=depth, init=[], attrs=attrs)
        )

    def lookup(self, name: str, table: Sequence[int], index: Staged) -> Staged:
        """table[index] in logic, one clock later."""
        rom = self._rom(name, table, shape_of(table), "logic")
        return self.input(name, (self.read(rom, name, i) for i in index.values), index.time + 1)

    def big_lookup(self, name: str, table: Sequence[int], index: Staged) -> Staged:
        """table[index] two clocks later, from block RAM if the table is deep."""
        style = "block" if len(table) > _MOST_DISTRIBUTED_DEPTH else "logic"
        reads = [
            self.read(self._rom(name, table, shape_of(table), style), name, address)
            for address in index.values
        ]
        return self._register(self.input(name, reads, index.time + 1), name)

    def timetable(self, name: str, columns: Sequence[Sequence[int]], index: Staged) -> Staged:
        """column[index] for each column, two clocks later. Constant columns cost nothing."""
        words, width, fields = [0] * len(columns[0]), 0, []
        for column in columns:
            bits = shape_of(column).width if len(set(column)) > 1 else 0
            if bits:
                words = [w | int(entry) << width for w, entry in zip(words, column, strict=True)]
            fields.append(slice(width, width + bits) if bits else Const(int(column[0])))
            width += bits
        word = self.big_lookup(name, words, index).only if width else Const(0)
        padded = Cat(word, Const(0, width - len(word))) if len(word) < width else word
        values = (padded[field] if isinstance(field, slice) else field for field in fields)
        return self.input(name, values, index.time + 2)

    def _apply(self, function: Callable[..., Any], inputs: Sequence[Staged]) -> Staged:
        time, lanes = max(i.time for i in inputs), max(len(i.values) for i in inputs)
        columns = [self.at(i, time).values * (lanes // len(i.values)) for i in inputs]
        values = tuple(Value.cast(function(*row)) for row in zip(*columns, strict=True))
        return Staged("", values, time, all(i.is_control for i in inputs))

    def _register(self, staged: Staged, name: str) -> Staged:
        return replace(self._assign(staged, name, "sync"), name=staged.name, time=staged.time + 1)

    def _assign(self, staged: Staged, name: str, domain: str) -> Staged:
        """Named signals, which waves can show. Amaranth would repeat an expression at each use."""
        signals: list[Value] = []
        for lane, value in enumerate(staged.values):
            if isinstance(value, Const):
                signals.append(value)
                continue
            label = f"{name}_{lane}" if len(staged.values) > 1 else name
            signals.append(Signal(value.shape(), name=label, reset_less=not staged.is_control))
            self.m.d[domain] += signals[-1].eq(value)
        return replace(staged, name=name, values=tuple(signals))

    def _ring(self, staged: Staged, depth: int, name: str) -> Staged:
        if depth not in self._ring_addresses:
            oldest = Signal(range(depth), init=1, name=f"ring{depth}_oldest")
            newest = Signal(range(depth), name=f"ring{depth}_newest")
            self.m.d.sync += [oldest.eq(next_in_cycle(oldest, depth)), newest.eq(oldest)]
            self._ring_addresses[depth] = oldest, newest
        oldest, newest = self._ring_addresses[depth]
        word = Cat(staged.values)
        ram = self.ram(name, len(word), depth)
        self.write(ram, name, newest, word, enable=1)
        outputs = [
            Signal(value.shape(), name=f"{name}_at{staged.time + depth}_{lane}")
            for lane, value in enumerate(staged.values)
        ]
        self.m.d.comb += Cat(outputs).eq(self.read(ram, name, oldest))
        return replace(staged, values=tuple(outputs), time=staged.time + depth)

    def _rom(self, name: str, table: Sequence[int], shape: Shape, style: str) -> Memory:
        # Filled to a power of two, so that no address reads as unknown.
        depth = 1 << max(1, (len(table) - 1).bit_length())
        init = [*table, *[table[-1]] * (depth - len(table))]
        rom = Memory(shape=shape, depth=depth, init=init, attrs={"rom_style": style})
        return self._add_memory(name, "_rom", rom)

    def read(self, memory: Memory, name: str, address: Value, enable: Any = 1) -> Value:
        """The word at `address`, a clock later."""
        port = memory.read_port()
        port.addr.name, port.data.name = f"{name}_read_address", f"{name}_read"
        port.en.name = f"{name}_reading"
        self.m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
        return port.data

    def write(self, memory: Memory, name: str, address: Any, word: Any, enable: Any) -> None:
        port = memory.write_port()
        port.addr.name, port.data.name = f"{name}_write_address", f"{name}_written"
        port.en.name = f"{name}_writing"
        self.m.d.comb += [port.addr.eq(address), port.data.eq(word), port.en.eq(enable)]

    def _add_memory(self, name: str, suffix: str, memory: Memory) -> Memory:
        label, count = name, 1
        while label in self._memory_names:
            label, count = f"{name}_{count}", count + 1
        self._memory_names.add(label)
        self.m.submodules[label + suffix] = memory
        return memory
