"""The arithmetic of the tap adaptation. `plan.adaptation` gives its equations."""

import operator
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.adaptation import (
    BLOCK,
    ERROR_INTEGER_BITS,
    ERROR_LATENCY,
    GEARS,
    AdaptationPlan,
)

from ..lib.arithmetic import select
from ..lib.bursts import at_end, burst
from ..lib.fixed_point import Fixed, narrow, saturate
from ..lib.pipeline import Pipeline, Staged, exactly


def pair_stream(plan: AdaptationPlan) -> wiring.Signature:
    """A `sample` and the line's `bit` of the same number. `first` begins a run of such pairs."""
    sample = signed(plan.config.formats.sample_bits)
    payload = {"sample": Out(sample), "bit": Out(1), "first": Out(1)}
    return wiring.Signature({"valid": Out(1), "ready": In(1), **payload})


def tap_access(plan: AdaptationPlan) -> wiring.Signature:
    """From the side that holds the taps, between blocks. F shows one tap, and `turn`s to the next.

    `load_front` puts `new` in that tap's place as it does so. `load_target` shifts `new` in.
    """
    return wiring.Signature(
        {
            "front": Out(signed(plan.front_bits)),
            "target": Out(data.ArrayLayout(signed(plan.target_bits), plan.trellis.memory)),
            "new": In(signed(max(plan.front_bits, plan.target_bits))),
            **dict.fromkeys(("turn", "load_front", "load_target"), In(1)),
        }
    )


class BlockLms(wiring.Component):
    """A block's samples go round a ring, and so pass each of its bits' multipliers, twice:

        1. F goes round too, and each bit sums its own F·r. The errors then leave one by one.
        2. Each multiplier holds its bit's μ·e, and the sum of their products moves one tap of F.

    `done` marks a block's last clock. `gap` says that pairs were left out, and `clear` zeroes
    the taps.
    """

    def __init__(self, plan: AdaptationPlan) -> None:
        self.plan = plan
        streams = {"i": In(pair_stream(plan)), "taps": Out(tap_access(plan))}
        controls = {"gear": In(range(GEARS)), "gap": In(1), "clear": In(1), "done": Out(1)}
        super().__init__(streams | controls)

    def elaborate(self, platform: Any) -> Module:
        p, plan = Pipeline(Module()), self.plan
        start = self._count_pairs(p)
        filtering = burst(p, "filtering", start, plan.taps)
        filtered = at_end(p, "filtered", filtering.owner, filtering.last, plan.taps)
        erring = burst(p, "erring", p.at(filtered, plan.taps), BLOCK)
        erred = at_end(p, "erred", erring.owner, erring.last, BLOCK)
        learning = p.at(erred, plan.taps + ERROR_LATENCY - 1)
        turns = [burst(p, "going_round", each, plan.window) for each in (start, learning)]
        p.m.d.comb += self.done.eq(turns[1].last.only)

        samples = self._samples(p, turns[0].owner.only | turns[1].owner.only)
        steps = [
            Signal(signed(plan.step_bits), name=f"step{lane}", reset_less=True)
            for lane in range(BLOCK)
        ]
        factors = (Mux(filtering.owner.only, self.taps.front, step) for step in steps)
        operands = (p.at(each, 1) for each in (samples, p.input("factor", factors)))
        # Hard multipliers lie far from the logic, so the way back gets a clock.
        products = p.at(p.stage("product", operator.mul, *operands), 3)

        symbols = self._symbols(p, start, erring.owner)
        sums = self._sums(p, products, filtering.owner, p.at(erring.owner, plan.taps + 3))
        step = exactly(self._step(p, sums, symbols), learning.time - BLOCK + 1)
        stepping = p.at(erring.owner, step.time).only
        with p.m.If(stepping):
            p.m.d.sync += _shifted(steps, step.only)
        self._move_target(p, step, symbols, stepping, p.at(learning, learning.time + 1).only)

        lanes = [p.input("product", [each], products.time) for each in products.values]
        slope = p.tree("slope", operator.add, lanes)
        moving = burst(p, "moving", p.at(learning, learning.time + slope.time), plan.taps).owner
        assert moving.time + plan.taps <= plan.block_clocks == turns[1].owner.time + plan.window
        self._move_front(p, slope.only, moving.only, filtering.owner.only)
        return p.m

    def _count_pairs(self, p: Pipeline) -> Staged:
        """Flags the pair that completes a block, on the clock before the block's time 0."""
        m, i, window = p.m, self.i, self.plan.window
        missing, busy = Signal(range(window + 1), init=window), Signal()
        start = p.let("start", i.valid & i.ready & ~i.first & (missing == 1))
        m.d.comb += i.ready.eq(~busy)
        with m.If(self.gap):
            m.d.sync += missing.eq(window)
        with m.Elif(i.valid & i.ready):
            m.d.sync += missing.eq(Mux(i.first, window - 1, Mux(start, BLOCK, missing - 1)))
        with m.If(start | self.done):
            m.d.sync += busy.eq(start)
        return p.flag("start", start, -1)

    def _samples(self, p: Pipeline, turning: Value) -> Staged:
        """Those at the multipliers: after k turns, the ones that tap k of F reads."""
        ring = [
            Signal.like(self.i.sample, name=f"sample{at}", reset_less=True)
            for at in range(self.plan.window)
        ]
        with p.m.If(turning | self.i.valid & self.i.ready):
            p.m.d.sync += _shifted(ring, Mux(self.i.ready, self.i.sample, ring[0]))
        return p.input("r", ring[:BLOCK])

    def _symbols(self, p: Pipeline, start: Staged, erring: Staged) -> Staged:
        """The bits that the target meets, newest first, for one bit of the block after another."""
        plan, memory = self.plan, self.plan.trellis.memory
        bits = Signal(plan.window + plan.offsets.start + memory, reset_less=True)
        own = Signal(BLOCK + memory, name="block_bits", reset_less=True)
        with p.m.If(self.i.valid & self.i.ready):
            p.m.d.sync += bits.eq(Cat(bits[1:], self.i.bit))
        with p.m.If(p.at(start, 0).only):
            p.m.d.sync += own.eq(bits)
        with p.m.Elif(erring.only):
            p.m.d.sync += own.eq(own[1:])
        return p.input("symbols", own[: memory + 1][::-1], erring.time)

    def _sums(self, p: Pipeline, products: Staged, filtering: Staged, leaving: Staged) -> Staged:
        """F·r, for one bit of the block after another. Zeros move in behind them."""
        plan, formats = self.plan, self.plan.config.formats
        bits = formats.sample_bits + plan.front_bits + (plan.taps - 1).bit_length()
        sums = [Signal(signed(bits), name=f"sum{lane}") for lane in range(BLOCK)]
        with p.m.If(p.at(filtering, products.time).only):
            for total, product in zip(sums, products.values, strict=True):
                p.m.d.sync += total.eq(total + product)
        with p.m.Elif(leaving.only):
            p.m.d.sync += _shifted(sums, 0)
        return p.input("sum", sums[:1], leaving.time, plan.front_fraction + formats.sample_fraction)

    def _step(self, p: Pipeline, sums: Staged, symbols: Staged) -> Staged:
        """μ·e, in units of `step_fraction`."""
        plan, fraction = self.plan, self.plan.trellis.target_fraction

        def error(filtered: Fixed, wanted: Value) -> Value:
            return (filtered.floor(plan.error_fraction) - Fixed(wanted, fraction)).units

        def geared(error: Value) -> Value:
            return select(self.gear, [error.shift_left(GEARS - 1 - gear) for gear in range(GEARS)])

        errors = p.stage("error", error, sums, convolved(p, plan, self.taps.target, symbols))
        bits = ERROR_INTEGER_BITS + plan.error_fraction
        return p.stage("step", geared, p.stage("clipped", lambda e: saturate(e, bits), errors))

    def _move_target(
        self, p: Pipeline, step: Staged, symbols: Staged, stepping: Value, moving: Value
    ) -> None:
        m, plan, guard = p.m, self.plan, self.plan.target_guard
        word = signed(plan.target_bits + guard)
        target = [Signal(word, name=f"target{lag + 1}") for lag in range(plan.trellis.memory)]
        bits = p.at(symbols, step.time).values[1:]
        for tap, shown, bit in zip(target, self.taps.target, bits, strict=True):
            slope = Signal(signed(plan.step_bits + BLOCK.bit_length()), name=f"{tap.name}_slope")
            m.d.comb += shown.eq(tap[guard:])
            with m.If(stepping):
                m.d.sync += slope.eq(Mux(bit, slope - step.only, slope + step.only))
            with m.If(moving):
                m.d.sync += [tap.eq(saturate(p.let("moved", tap + slope), len(tap))), slope.eq(0)]
        with m.If(self.taps.load_target):
            m.d.sync += _shifted(target, self.taps.new.shift_left(guard))
        with m.If(self.clear):
            m.d.sync += [tap.eq(0) for tap in target]

    def _move_front(self, p: Pipeline, slope: Value, moving: Value, filtering: Value) -> None:
        m, plan, taps, guard = p.m, self.plan, self.taps, self.plan.front_guard
        word = signed(plan.front_bits + guard)
        ring = [Signal(word, name=f"front{at}") for at in range(plan.taps)]
        moved = saturate(p.let("moved", ring[0] - slope), word.width)
        kept = Mux(taps.load_front, narrow(taps.new, plan.front_bits).shift_left(guard), ring[0])
        m.d.comb += taps.front.eq(ring[0][guard:])
        with m.If(self.clear):
            m.d.sync += [tap.eq(0) for tap in ring]
        with m.Elif(moving | filtering | taps.turn | taps.load_front):
            m.d.sync += _shifted(ring, Mux(moving, moved, kept))


def convolved(p: Pipeline, plan: AdaptationPlan, target: Any, bits: Staged) -> Staged:
    """target∗s, two clocks after its `bits`, which come newest first."""
    taps = p.input("target", [Const(1 << plan.trellis.target_fraction), *target], bits.time)
    terms = p.stage("term", lambda bit, tap: Mux(bit, -tap, tap), bits, taps)
    total = narrow(Value.cast(sum(terms.values)), plan.target_bits + 2)
    return p.at(p.input("convolved", [total], terms.time), terms.time + 1)


def _shifted(registers: list[Signal], newest: Any) -> list[Any]:
    return [to.eq(word) for to, word in zip(registers, [*registers[1:], newest], strict=True)]
