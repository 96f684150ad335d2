"""Removes the ADC's offset, and sets the signal's RMS to that of the core's own channel."""

import operator
from typing import Any

from amaranth import Mux, Shape, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ipdec.model.integers import tree_depth
from ipdec.model.link.receiver_plan import (
    ADC_BITS,
    FIRST_GAIN,
    GAIN_FRACTION,
    GAINS,
    LEVEL_BLOCK,
    LEVEL_LATENCY,
    OFFSET_FRACTION,
)

from ..lib.pipeline import Pipeline, Staged, exactly
from .line_stage import LineStage, from_reset, samples_of

_BLOCK_BITS = tree_depth(LEVEL_BLOCK)


class Level(LineStage):
    """o = gain·(i - offset). Both follow from a block's sums while the next block passes."""

    def ports(self) -> dict[str, Any]:
        return super().ports() | {
            "i": In(data.ArrayLayout(signed(ADC_BITS), self.plan.width)),
            "o": Out(samples_of(self.plan, self.plan.width)),
            "gain": Out(range(GAINS.stop), init=FIRST_GAIN),
            "offset": Out(signed(ADC_BITS + 1)),
        }

    def build(self, p: Pipeline) -> None:
        m, formats = p.m, self.plan.config.formats
        top, shift = (1 << formats.sample_bits - 1) - 1, GAIN_FRACTION - formats.sample_fraction
        centred = p.stage("centred", lambda x: x - self.offset, from_reset("adc", self.i))
        product = p.stage("product", lambda x: x * self.gain, centred)
        # Hard multipliers lie far from the logic, so the way back gets a clock.
        rounded = p.stage(
            "rounded", lambda x: (x.shift_right(shift - 1) + 1)[1:].as_signed(), p.at(product, 3)
        )
        levelled = p.stage(
            "levelled",
            lambda x: Mux(x > top, top, Mux(x < -top, -top, x))[: formats.sample_bits].as_signed(),
            rounded,
        )
        p.output(self.o, exactly(levelled, LEVEL_LATENCY), LEVEL_LATENCY)

        count = Signal(range(LEVEL_BLOCK // self.plan.width))
        ending = Signal()
        m.d.sync += [count.eq(count + 1), ending.eq(count == (1 << len(count)) - 2)]
        last = p.flag("ending", ending)
        squares = p.stage("square", lambda x: (x * x).as_unsigned(), levelled)
        excess = _block_sum(p, "excess", centred, last)
        total = _block_sum(p, "total", levelled, last)
        energy = _block_sum(p, "energy", p.at(squares, squares.time + 1), last)
        self._follow_offset(p, excess, total, ending)
        self._follow_gain(p, energy, p.at(last, 1).only)

    def _follow_offset(self, p: Pipeline, excess: Value, total: Value, load: Value) -> None:
        fine = Signal(signed(len(self.offset) + OFFSET_FRACTION))
        mean = total.shift_right(_BLOCK_BITS + self.plan.config.formats.sample_fraction - 1)
        change = p.register("offset_change", Mux((mean == 0) | (mean == -1), excess, excess << 2))
        p.m.d.comb += self.offset.eq(fine[OFFSET_FRACTION:])
        with p.m.If(load):
            p.m.d.sync += fine.eq(fine + change)

    def _follow_gain(self, p: Pipeline, energy: Value, load: Value) -> None:
        target_bits = 1 + 2 * self.plan.config.formats.sample_fraction + _BLOCK_BITS
        power = (energy << 6)[target_bits:]  # 64 is right.
        change = Mux(power < 32, 256, Mux(power >= 128, -256, 64 - power[:7]))
        product = p.register("gain_product", self.gain * p.register("gain_change", change))
        rounded = p.register("gain_step", (p.register("gain_back", product) + 512).shift_right(10))
        wanted = p.register("gain_wanted", self.gain + rounded)
        allowed = Mux(wanted < GAINS[0], GAINS[0], Mux(wanted > GAINS[-1], GAINS[-1], wanted))
        following = p.register("gain_next", allowed[: len(self.gain)])
        with p.m.If(load):
            p.m.d.sync += self.gain.eq(following)


def _block_sum(p: Pipeline, name: str, terms: Staged, last: Staged) -> Value:
    """Over the latest whole block, whose `last` step is marked."""
    lanes = [from_reset(name, [value], terms.time) for value in terms.values]
    step = p.tree(f"{name}_step", operator.add, lanes)
    shape = terms.values[0].shape()
    running = Signal(Shape(shape.width + _BLOCK_BITS, shape.signed), name=f"{name}_so_far")
    whole = Signal.like(running, name=name)
    with p.m.If(p.at(last, step.time + 1).only):
        p.m.d.sync += [whole.eq(running), running.eq(step.only)]
    with p.m.Else():
        p.m.d.sync += running.eq(running + step.only)
    return whole
