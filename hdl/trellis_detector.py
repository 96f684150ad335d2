"""The trellis detector."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ipdec.model.plan import trellis as planned
from ipdec.model.plan.passes import Operation

from .channel.filters import earlier_variables, with_later_variables
from .channel.kinds import channel_operator
from .channel.line_signs import LineSigns, line_signs
from .lib.arithmetic import select, weighted_sum
from .lib.beats import Control
from .lib.block import Block
from .lib.fixed_point import Fixed, narrow, packed, saturate_evenly, saturate_unsigned
from .lib.pacing import narrowed, widened
from .lib.pipeline import Pipeline, Staged, exactly, next_in_cycle

Metrics = list[Staged]
"""For each state, or each branch, a cost in every window unit."""


class TrellisDetector(Block):
    """Max-log forward and backward over the target that the front filter has left:

        LLR = the best cost with a 1 - the best cost with a 0 - the prior

    `plan.trellis` gives the costs. Each window of a beat has a unit, in which the steps are stages.

    A folded detector has fewer units, and spreads the pass over the clocks that the graph takes.

    In: the samples F·r, which are y/2, and min-sum's `prior`, Σ from_check, which a START ignores.
    Out: the LLRs. A SWEEP must follow its frame's last pass by `Timing.period`.
    """

    def ports(self) -> dict[str, Any]:
        beats, trellis = self.beats, self.plan.equalizer
        assert isinstance(trellis, planned.Trellis)
        self._trellis, self._channel = trellis, channel_operator(self)
        return {
            "i": In(beats.stream(**beats.samples, prior=beats.posterior)),
            "o": Out(beats.stream(llr=beats.message)),
            **self._channel.ports(),
        }

    def elaborate(self, platform: Any) -> Module:
        p, slot = Pipeline(Module()), self.timing.routing.clocks
        control = Control.of(p, self.beats, self.i)
        vectors = control.samples(self.i) | {"prior": p.numbers("prior", self.i.prior)}
        if pacing := self._trellis.pacing(slot):
            folded, vectors = narrowed(control, pacing, vectors)
            llr = widened(control, folded, pacing, self._detect(folded, vectors))
        else:
            llr = self._detect(control, vectors)
        control.deliver(self.o, self._trellis.ring_latency(self.plan.channel, slot), llr=llr)
        return p.m

    def _detect(self, control: Control, vectors: Mapping[str, Staged]) -> Staged:
        p, length = control.p, self._trellis.window
        windows, signs = planned.Windows(length, control.beats.lanes), line_signs(p, vectors)
        y, prior, sent = self._inputs(control, vectors, signs, windows.to_units)

        def by_step(vector: Staged) -> list[Staged]:
            return [replace(vector, values=vector.values[step::length]) for step in range(length)]

        costs = list(zip(*map(by_step, self._costs(control, y, prior, sent)), strict=True))
        forward = self._search(control, "forward", costs, windows.from_earlier)
        backward = self._search(control, "backward", costs[::-1], windows.from_later)
        llrs = [
            self._llr(p, *metrics)
            for metrics in zip(forward[1:], backward[-2::-1], by_step(prior), strict=True)
        ]
        ready = max(llr.time for llr in llrs)
        by_unit = zip(*(p.at(llr, ready).values for llr in llrs), strict=True)
        llr = p.input("llr", (word for unit in by_unit for word in unit), ready)
        llr = replace(
            _regroup(control, llr, windows.to_lanes), fraction=self.formats.message_fraction
        )
        return signs.code_llr(llr)

    def _inputs(
        self,
        control: Control,
        vectors: Mapping[str, Staged],
        signs: LineSigns,
        to_units: planned.Regrouping,
    ) -> list[Staged]:
        """y, the prior in the line's signs, and whether the bit was sent, by unit and step."""
        p, formats = control.p, self.formats
        shapes = {"y": self.beats.sample.shape, "prior": self.beats.message.shape, "sent": 1}
        layout = data.StructLayout(shapes)

        def clipped(sweeping: Value, prior: Fixed) -> Fixed:
            units = saturate_evenly(prior.units, formats.message_bits)
            return Fixed(Mux(sweeping, units, 0), prior.fraction)

        def word(sent: Value, sample: Fixed, prior: Fixed) -> Value:
            return Mux(sent, packed(layout, y=sample.units, prior=prior.units, sent=1), 0)

        y, prior = vectors["samples"], vectors["prior"]
        prior = signs.signed(
            "line_prior", p.stage("prior", clipped, control.doing(Operation.SWEEP), prior)
        )
        words = p.wire("input", word, control.live(prior.time, self.timing.code.n_sent), y, prior)
        words = _regroup(control, words, to_units)
        fractions = {"y": self._trellis.fraction, "prior": prior.fraction, "sent": None}
        return [
            p.input(name, (layout(each)[name] for each in words.values), words.time, fraction)
            for name, fraction in fractions.items()
        ]

    def _costs(self, control: Control, y: Staged, prior: Staged, sent: Staged) -> Metrics:
        """Each branch's, in units of y."""
        p, trellis = control.p, self._trellis
        products = [self._product(control, y, tap) for tap in range(trellis.memory)]
        newest = p.units(p.stage("y_and_prior", operator.add, y, prior))
        # Each bit doubles the sums: those without its term, and those with it.
        sums = [p.input("none", [Const(0, signed(1))], y.time), newest]
        for product in products:
            sums += [product, *(p.stage("sum", operator.add, each, product) for each in sums[1:])]

        ready = y.time + trellis.product_latency + trellis.memory
        tag = p.at(control.tag, ready - 1)
        energies = [
            p.stage(f"energy{index}", partial(self._channel.tap, name="energy", index=index), tag)
            for index in range(trellis.states)
        ]

        def cost(total: Value, energy: Value, is_sent: Value) -> Value:
            return narrow(total + Mux(is_sent, energy, 0), trellis.metric_bits(1))

        return [
            p.stage(f"cost{branch}", cost, total, energy, sent)
            for branch, (total, energy) in enumerate(
                zip(sums, energies + energies[::-1], strict=True)
            )
        ]

    def _product(self, control: Control, y: Staged, index: int) -> Staged:
        """target[index + 1]·y, rounded to nearest, in units of y."""
        p, trellis = control.p, self._trellis
        held = partial(self._channel.tap, name="target", index=index)
        tap = p.stage(f"target{index}", held, p.at(control.tag, y.time - 1))
        half = 1 << trellis.target_fraction - 1
        if isinstance(tap.only, Const):
            ones = p.input("half", [Const(1)] * len(y.values), y.time)
            terms = [(ones, half), (p.units(y), tap.only.value)]
        else:
            # The lowest row takes the half along, which saves each lane an adder.
            raised = p.stage("raised", lambda tag: held(tag) + half, p.at(control.tag, y.time - 1))
            terms = [(p.stage("row", lambda v, t: Mux(v[0], t, half), p.units(y), raised), 1)]
            for place in range(1, trellis.term_bits):
                row = p.stage("row", lambda v, t, at=place: Mux(v[at], t, 0), p.units(y), tap)
                terms.append((row, -1 << place if place == trellis.term_bits - 1 else 1 << place))
        exact = weighted_sum(p, f"product{index}", terms, trellis.target_fraction)
        ready = y.time + trellis.product_latency - 1  # A constant has fewer rows, and waits.
        exact = p.at(exact, ready) if isinstance(tap.only, Const) else exactly(exact, ready)
        return p.stage(
            f"term{index}", lambda v: v.floor(0).saturated(trellis.term_bits).units, exact
        )

    def _search(
        self,
        control: Control,
        name: str,
        costs: Sequence[Sequence[Staged]],
        hand_on: planned.Regrouping,
    ) -> list[Metrics]:
        """The metrics at the windows' boundary and after each of `costs`, going `name`."""
        p, trellis, start = control.p, self._trellis, costs[0][0].time
        states, boundary_bits = trellis.states, trellis.boundary_limit.bit_length()
        boundary = data.ArrayLayout(boundary_bits, states)
        last = p.carried(f"last_{name}", boundary.size, hand_on.width, start - 1)
        first = p.stage(
            name, lambda on, word: Mux(on, word, 0), control.doing(Operation.SWEEP), last
        )
        metrics = [
            [p.wire(f"{name}{s}", lambda w, s=s: boundary(w)[s], first) for s in range(states)]
        ]
        ends = [(branch >> 1, branch % states) for branch in range(2 * states)]
        ends = ends if name == "forward" else [pair[::-1] for pair in ends]
        for step, branches in enumerate(costs, start=1):
            bits = trellis.metric_bits(step)
            paths: list[Metrics] = [[] for _ in range(states)]
            for cost, (source, to) in zip(branches, ends, strict=True):
                path = p.stage(
                    "path", lambda a, b, n=bits: narrow(a + b, n), metrics[-1][source], cost
                )
                paths[to].append(path)
            metrics.append([p.stage(f"{name}{step}", _lesser, *two) for two in paths])

        def above_the_best(best: Value, *costs: Value) -> Value:
            return Cat(saturate_unsigned((cost - best)[:-1], boundary_bits) for cost in costs)

        ended = p.stage(
            f"{name}_boundary", above_the_best, p.tree("best", _lesser, metrics[-1]), *metrics[-1]
        )
        control.carry(_regroup(control, ended, hand_on), last)
        return metrics

    def _llr(self, p: Pipeline, forward: Metrics, backward: Metrics, prior: Staged) -> Staged:
        """Of the bit that is lowest in the states of both."""
        bits = self._trellis.metric_bits(self._trellis.window)

        def less_prior(one: Value, zero: Value, own: Fixed) -> Value:
            return (Fixed(one - zero, self._trellis.fraction) - own).units

        def as_message(units: Value) -> Value:
            """Halves go towards 0, so that rounding favours neither bit."""
            return saturate_evenly((units + units[-1]).shift_right(1), self.formats.message_bits)

        whole = [
            p.stage("whole", lambda a, b: narrow(a + b, bits), *two)
            for two in zip(forward, backward, strict=True)
        ]
        one, zero = (p.tree(f"best_with_{bit}", _lesser, whole[bit::2]) for bit in (1, 0))
        return p.stage("llr", as_message, p.stage("gap", less_prior, one, zero, prior))


def _lesser(a: Value, b: Value) -> Value:
    return Mux(b < a, b, a)


def _regroup(control: Control, staged: Staged, plan: planned.Regrouping) -> Staged:
    """Words from outside the pass are 0."""
    p, phases = control.p, len(plan.sources[0])
    later, time = with_later_variables(control, staged, plan.later)
    line = [*earlier_variables(control, p.at(staged, time), plan.earlier), *later]
    if phases == 1:
        return p.input(
            staged.name, (line[plan.earlier + (row[0] or 0)] for row in plan.sources), time
        )
    phase = Signal(range(phases), name=f"{staged.name}_phase", reset_less=True)
    going_on = p.at(control.valid, time).only & ~p.at(control.last, time).only
    p.m.d.sync += phase.eq(Mux(going_on, next_in_cycle(phase, phases), 0))

    def chosen(row: Sequence[int | None]) -> Value:
        anything = next(word for word in row if word is not None)
        return select(phase, [line[plan.earlier + (anything if w is None else w)] for w in row])

    return p.stage(
        staged.name, lambda word: word, p.input(staged.name, map(chosen, plan.sources), time)
    )
