"""Control that spans many clocks, kept in counters where a delay line would be long."""

from dataclasses import dataclass

from amaranth import Array, Mux, Signal, Value

from ipdec.model.integers import tree_depth

from .pipeline import Pipeline, Staged, next_in_cycle

_MOST_PLAIN_DELAY = 8


@dataclass(frozen=True)
class Burst:
    """`owner` is not zero for some clocks in a row, which `index` counts."""

    owner: Staged
    index: Staged
    last: Staged


def burst(p: Pipeline, name: str, start: Staged, clocks: int) -> Burst:
    """Holds a `start` that is not zero for the next `clocks` clocks."""
    owner = Signal(len(start.only), name=name)
    index = p.beat_index(p.flag(name, owner.any(), start.time + 1), clocks)
    last = p.let(f"{name}_last", owner.any() & (index.only == clocks - 1))
    with p.m.If(start.only.any() | last):
        p.m.d.sync += owner.eq(start.only)
    return Burst(p.flag(name, owner, index.time), index, p.flag(f"{name}_last", last, index.time))


def at_end(p: Pipeline, name: str, owner: Staged, last: Staged, clocks: int) -> Staged:
    """The `owner` of a burst of `clocks` clocks, on its last clock alone."""
    return p.flag(name, Mux(last.only, owner.only, 0), owner.time + clocks - 1)


def later(p: Pipeline, name: str, pulse: Staged, time: int, spacing: int) -> Staged:
    """`pulse` delayed to `time`, given that pulses are at least `spacing` clocks apart."""
    while (hop := min(time - pulse.time, spacing)) > _MOST_PLAIN_DELAY:
        held = burst(p, name, pulse, hop - 1)
        over = p.stage(f"{name}_over", lambda end, owner: Mux(end, owner, 0), held.last, held.owner)
        pulse = p.flag(over.name, over.only, pulse.time + hop)
    return p.at(pulse, time)


def counter(p: Pipeline, name: str, step: Value, length: int) -> Signal:
    """Counts the clocks with `step`, modulo `length`."""
    count = Signal(range(max(2, length)), name=name)
    with p.m.If(step):
        p.m.d.sync += count.eq(next_in_cycle(count, length))
    return count


def per_pass(
    p: Pipeline, name: str, value: Value, *, write: Value, written: Value, used: Value, passes: int
) -> Value:
    """A queue of one `value` a pass. It shows the oldest from two clocks after its `write`."""
    depth = 1 << tree_depth(passes + 1)
    entries = Array(Signal(len(value), name=f"{name}{i}", reset_less=True) for i in range(depth))
    newest, oldest = (
        counter(p, f"{name}_{end}", step, depth) for end, step in (("in", written), ("out", used))
    )
    with p.m.If(write):
        p.m.d.sync += entries[newest].eq(value)
    shown = Signal(len(value), name=name, reset_less=True)
    p.m.d.sync += shown.eq(entries[(oldest + used)[: len(oldest)]])
    return shown


def queue(p: Pipeline, staged: Staged, write: Staged, step: Staged, depth: int) -> Staged:
    """Stores `staged` on `write`. Gives the oldest word a clock after `step`, which drops it."""
    name = f"{staged.name}_queue"
    newest = counter(p, f"{name}_in", p.at(write, staged.time).only, depth)
    oldest = counter(p, f"{name}_out", step.only, depth)
    return p.through_ram(
        staged, depth, newest, p.at(write, staged.time).only, oldest, step.time + 1
    )
