"""A set of loadable taps as the core holds it."""

from collections.abc import Sequence
from typing import Any

from amaranth import Mux, Shape, Value, unsigned
from amaranth.lib import data
from amaranth.lib.wiring import In, Member

from ipdec.model.design.config import Config
from ipdec.model.plan.registers import Registers, register_map
from ipdec.model.plan.tables import tables_for

from ..lib.arithmetic import constant_at, select
from ..lib.block import Block

FRONT = ("front", "gain", "offset")
"""The front filter's share of a set. The ring needs the rest."""


def bias(group: Registers) -> int:
    """B's taps are held less their lowest value, which makes each pair of bits one digit."""
    return group.values.start if group.name == "cancel" else 0


def held_shape(group: Registers) -> Shape:
    return (
        unsigned(Shape.cast(range(len(group.values))).width)
        if bias(group)
        else Shape.cast(group.values)
    )


def set_part(config: Config, in_front: bool) -> tuple[data.StructLayout, dict[str, list[int]]]:
    """A layout, and its value for the design's own channel."""
    groups = [group for group in register_map(config) if (group.name in FRONT) == in_front]
    taps = tables_for(config).tap_set
    assert taps is not None
    fields = {g.name: data.ArrayLayout(held_shape(g), len(g.addresses)) for g in groups}
    return data.StructLayout(fields), {g.name: [v - bias(g) for v in g.of(taps)] for g in groups}


def front_port(config: Config) -> Member:
    layout, first = set_part(config, in_front=True)
    return In(layout, init=first)


def banks_port(config: Config) -> Member:
    """The ring's share of two sets, because frames of the last set may still be in it."""
    layout, first = set_part(config, in_front=False)
    return In(data.ArrayLayout(layout, 2), init=[first, first])


def from_bank(block: Any, tag: Value, name: str, index: int) -> Value:
    """Element `index` of `name`, in the set of the frame that has this `tag`."""
    return Mux(block.beats.tag(tag).bank, block.banks[1][name][index], block.banks[0][name][index])


def gain_of_round(block: Block, tag: Value, name: str) -> Value:
    """The momentum, extrinsic share or damping for the pass that has this `tag`."""
    index, gains = block.beats.tag(tag).round, block.tables.gains(name)
    if not block.config.loadable_taps:
        return constant_at(index, gains)
    rounds: Sequence[int] = range(len(block.tables.rounds))
    return select(index, [from_bank(block, tag, name, round_) for round_ in rounds])
