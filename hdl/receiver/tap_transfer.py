"""Between the adaptation's F and target, and a set in the core's registers."""

import operator
from enum import IntEnum, auto
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.adaptation import SCALE_BITS, STEP_CLOCKS, AdaptationPlan
from ipdec.model.plan.registers import COMMIT, CONTROL, register_map
from ipdec.model.plan.tap_set import INPUT_GAIN_BITS, INPUT_GAIN_FRACTION

from ..lib.arithmetic import select
from ..lib.fixed_point import Fixed, narrow, saturate, saturate_unsigned
from ..lib.pipeline import Pipeline, Staged, exactly
from .block_lms import convolved, tap_access
from .shared_bus import OWN_ACCESS

_QUOTIENT_BITS = INPUT_GAIN_FRACTION + 2
"""Of the gain 2/Σtarget², which is at most 2."""


class Action(IntEnum):
    REST = 0
    SQUARE = auto()  # (target∗s)² of a branch. Their mean is Σtarget².
    DIVIDE = auto()  # for one bit of the gain
    READ = auto()
    TAKE_TARGET = auto()
    TAKE_GAIN = auto()
    TAKE_FRONT = auto()
    WRITE_GAIN = 8
    WRITE_OFFSET = auto()
    WRITE_TARGET = auto()
    WRITE_ENERGY = auto()
    WRITE_FRONT = auto()
    WRITE_COMMIT = auto()


class Step(NamedTuple):
    action: Action
    item: int = 0
    address: int = 0


def programs(plan: AdaptationPlan) -> tuple[list[Step], list[Step]]:
    """The steps that commit a set, and those that fetch one."""
    places = {group.name: group.addresses for group in register_map(plan.config)}
    squares = [Step(Action.SQUARE, branch) for branch in range(plan.trellis.states)]

    def writes(name: str) -> list[Step]:
        action = Action[f"WRITE_{name.upper()}"]
        return [Step(action, i * (name == "target"), at) for i, at in enumerate(places[name])]

    def reads(name: str) -> list[Step]:
        taking = Step(Action[f"TAKE_{name.upper()}"])
        return [step for at in places[name] for step in (Step(Action.READ, 0, at), taking)]

    commit = [*squares, *[Step(Action.DIVIDE)] * _QUOTIENT_BITS]
    commit += [step for name in places for step in writes(name)]
    commit.append(Step(Action.WRITE_COMMIT, 0, CONTROL))
    return commit, [*reads("target"), *squares, *reads("gain"), *reads("front")]


class TapTransfer(wiring.Component):
    """Runs one of the two `programs`, from a pulse on `commit` or `fetch` until `done`.

    A step lets its operands settle through one multiplier, and then may use the bus. A commit
    has the bus from its first write to its last. It does not take it during `hold`, and until
    it has, `cancel` ends it.
    """

    def __init__(self, plan: AdaptationPlan) -> None:
        self.plan = plan
        controls = dict.fromkeys(("commit", "fetch", "hold", "cancel"), In(1))
        controls |= {"busy": Out(1), "done": Out(1)}
        super().__init__({"taps": In(tap_access(plan)), "bus": Out(OWN_ACCESS), **controls})

    def elaborate(self, platform: Any) -> Module:
        p, plan, taps = Pipeline(Module()), self.plan, self.taps
        m, trellis, fraction = p.m, plan.trellis, 2 * plan.trellis.target_fraction
        action, item, ending = self._sequence(p)

        def ends(wanted: Action) -> Value:
            return p.let(f"{wanted.name.lower()}_ends", ending & (action.only == wanted))

        square_bits = ((1 + 4 * trellis.memory) ** 2 << fraction).bit_length()
        squares = [
            Signal(square_bits, name=f"square{i}", reset_less=True) for i in range(trellis.states)
        ]
        least = Signal(square_bits, reset_less=True)
        total = Signal(square_bits + trellis.memory, reset_less=True)
        remainder = Signal(len(total) + 1, reset_less=True)
        gain = Signal(_QUOTIENT_BITS, reset_less=True)
        fetched = Signal(signed(INPUT_GAIN_BITS + 1), reset_less=True)
        scale = Signal(signed(SCALE_BITS), reset_less=True)

        bits = [
            item.only[lag] if lag < len(item.only) else Const(0) for lag in range(trellis.memory)
        ]
        branch = convolved(p, plan, taps.target, p.input("branch", [*bits, Const(0)], item.time))
        above = p.register("above_least", (squares[0] - least)[:square_bits])
        product = self._product(
            p,
            action.only,
            branch,
            {
                Action.WRITE_ENERGY: (above, gain),
                Action.TAKE_GAIN: (total[trellis.memory :], fetched),
                Action.TAKE_FRONT: (scale, fetched),
            },
        )
        square, left = product.only[:square_bits], p.register("left", remainder - total)
        is_less = p.register("is_less", square < least)
        with m.If(~self.busy):
            m.d.sync += [total.eq(0), least.eq(-1), remainder.eq(trellis.states << fraction)]
        with m.If(ends(Action.SQUARE)):
            m.d.sync += [total.eq(total + square), least.eq(Mux(is_less, square, least))]
        with m.If(ends(Action.SQUARE) | ends(Action.WRITE_ENERGY)):
            m.d.sync += Cat(squares).eq(Cat(squares[1:], square))
        with m.If(ends(Action.DIVIDE)):
            m.d.sync += remainder.eq(Mux(left < 0, remainder, left) << 1)
            m.d.sync += gain.eq(Cat(left >= 0, gain))
        with m.If(self.bus.read.answered):
            m.d.sync += fetched.eq(self.bus.fetched)
        with m.If(ends(Action.TAKE_GAIN)):
            m.d.sync += scale.eq(saturate(product.only.shift_right(fraction), SCALE_BITS))

        front = saturate(product.only.shift_right(INPUT_GAIN_FRACTION + 1), plan.front_bits)
        m.d.comb += [
            taps.new.eq(p.register("new", Mux(action.only == Action.TAKE_FRONT, front, fetched))),
            taps.load_target.eq(ends(Action.TAKE_TARGET)),
            taps.load_front.eq(ends(Action.TAKE_FRONT)),
            taps.turn.eq(ends(Action.WRITE_FRONT)),
        ]
        self._write(p, action.only, item.only, gain, product)
        return m

    def _sequence(self, p: Pipeline) -> tuple[Staged, Staged, Value]:
        """The step's action and item, and a flag for its last clock."""
        m, bus, (commit, fetch) = p.m, self.bus, programs(self.plan)
        steps = [Step(Action.REST), *commit, *fetch]
        is_last = [at in (len(commit), len(steps) - 1) for at in range(len(steps))]
        place, waited = Signal(range(len(steps))), Signal(range(STEP_CLOCKS))
        settled, ending, committing = Signal(), Signal(), Signal()
        columns = [*zip(*steps, strict=True), is_last]
        action, item, address, last = p.timetable("step", columns, p.input("place", [place])).values

        writes, reads = action >= Action.WRITE_GAIN, action == Action.READ
        may_begin = settled & writes & ~self.hold & ~self.cancel
        m.d.comb += [
            bus.address.eq(address),
            bus.write.wanted.eq(self.busy & (bus.write.owned | may_begin)),
            bus.write.asking.eq(settled & writes),
            bus.read.wanted.eq(settled & reads),
            bus.read.asking.eq(settled & reads),
            self.done.eq(ending & last),
        ]
        over = settled & (~writes & ~reads | bus.write.answered | bus.read.answered)
        m.d.sync += ending.eq(over)
        with m.If(over):
            m.d.sync += settled.eq(0)
        with m.If(self.busy & (waited != STEP_CLOCKS - 1)):
            m.d.sync += [waited.eq(waited + 1), settled.eq(waited == STEP_CLOCKS - 2)]
        with m.If(ending):
            m.d.sync += [place.eq(place + 1), waited.eq(0)]
        with m.If(self.done | self.cancel & committing & ~bus.write.owned):
            m.d.sync += [each.eq(0) for each in (self.busy, committing, settled, ending, waited)]
        with m.If(self.commit | self.fetch):
            m.d.sync += [self.busy.eq(1), committing.eq(self.commit)]
            m.d.sync += place.eq(Mux(self.commit, 1, 1 + len(commit)))
        return p.input("action", [action], 2), p.input("item", [item], 2), ending

    def _product(
        self, p: Pipeline, action: Value, branch: Staged, pairs: dict[Action, tuple[Value, Value]]
    ) -> Staged:
        """Of the action's pair. Any other action squares the `branch`."""
        a = b = branch.only
        for wanted, (first, second) in pairs.items():
            a, b = Mux(action == wanted, first, a), Mux(action == wanted, second, b)
        operands = (p.at(p.input("operand", [v], branch.time), branch.time + 1) for v in (a, b))
        product = p.stage("product", operator.mul, *operands)
        return p.at(product, product.time + 1)

    def _write(self, p: Pipeline, action: Value, item: Value, gain: Value, product: Staged) -> None:
        trellis = self.plan.trellis

        def energy(units: Value) -> Value:
            exact = Fixed(units, 2 * trellis.target_fraction + INPUT_GAIN_FRACTION + 2)
            return (exact.floor(trellis.fraction + 1).units + 1)[1:]

        rounded = p.stage("energy", energy, product)
        words = {
            Action.WRITE_GAIN: gain,
            Action.WRITE_OFFSET: Const(0),
            Action.WRITE_TARGET: select(item, list(self.taps.target)),
            Action.WRITE_ENERGY: saturate_unsigned(
                rounded.only, trellis.boundary_limit.bit_length()
            ),
            Action.WRITE_FRONT: self.taps.front,
            Action.WRITE_COMMIT: Const(COMMIT),
        }
        chosen = narrow(select(action[:3], list(words.values())), INPUT_GAIN_BITS + 1)
        written = p.at(p.input("written", [chosen], rounded.time), rounded.time + 1)
        p.m.d.comb += self.bus.written.eq(exactly(written, STEP_CLOCKS - 1).only)
