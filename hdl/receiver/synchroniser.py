"""Finds where the sync word lies, and keeps watch on it."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.integers import tree_depth
from ipdec.model.link.receiver_plan import (
    MISSES_TO_UNLOCK,
    VERDICT_STEP,
    WINS_TO_LOCK,
    ReceiverPlan,
)

from ..lib.arithmetic import select
from ..lib.pipeline import Pipeline, next_in_cycle
from .correlator import match_layout
from .line_stage import Stage


def frame_marks(plan: ReceiverPlan) -> wiring.Signature:
    """A frame begins in `lane` of a step with `start`. The last sync word was an `idle` one."""
    flags = {name: Out(1) for name in ("locked", "inverted", "start", "idle")}
    return wiring.Signature({**flags, "lane": Out(range(plan.width))})


class Synchroniser(Stage):
    """As the model's. A pulse of `decoded` or `relock` counts for the next verdict.

    `o` marks the samples that go into the correlator, whose matches come on `i`.
    """

    def ports(self) -> dict[str, Any]:
        return {
            **{name: In(1) for name in ("step", "decoded", "relock")},
            "i": In(data.ArrayLayout(match_layout(self.plan), self.plan.width)),
            "o": Out(frame_marks(self.plan)),
        }

    def elaborate(self, platform: Any) -> Module:
        p, plan = Pipeline(Module()), self.plan
        m, lane_bits = p.m, tree_depth(plan.width)
        now = Signal(range(plan.steps))
        place = Signal(lane_bits + len(now))  # Of the sync word's peak, in a period.
        judging = Signal()
        was_decoded = Signal()
        must_relock = Signal()
        for held, pulse in ((was_decoded, self.decoded), (must_relock, self.relock)):
            m.d.sync += held.eq(held & ~(self.step & judging) | pulse)

        with m.If(self.step):
            m.d.sync += now.eq(next_in_cycle(now, plan.steps))
            ended = p.flag("ended", now == plan.steps - 1)
            winner = self._winner(p, now, p.at(ended, lane_bits + 1).only)
            own = self._own(p, now, place, p.at(ended, 2).only)
            m.d.sync += judging.eq(p.at(ended, lane_bits + VERDICT_STEP).only)

            least, best = plan.least_score, winner.match.score
            hears = p.register("hears", (own.score >= least) & (own.inverted == self.o.inverted))
            needed = p.register("needed", best - (best >> 3))
            holds = p.register("holds", hears & (own.score >= needed))
            strong = p.register("strong", best >= least)
            again = (winner.place == place) & (winner.match.inverted == self.o.inverted)
            again = p.register("again", again)
            wins = Signal(range(WINS_TO_LOCK + 1))
            misses = Signal(range(MISSES_TO_UNLOCK))
            with m.If(judging & self.o.locked):
                missed = ~holds & ~was_decoded
                m.d.sync += misses.eq(Mux(missed, misses + 1, 0))
                with m.If(must_relock | missed & (misses == MISSES_TO_UNLOCK - 1)):
                    m.d.sync += [self.o.locked.eq(0), wins.eq(0), misses.eq(0)]
            with m.Elif(judging):
                m.d.sync += [
                    place.eq(winner.place),
                    self.o.inverted.eq(winner.match.inverted),
                    wins.eq(Mux(strong, Mux(again, wins + 1, 1), 0)),
                    self.o.locked.eq(strong & again & (wins == WINS_TO_LOCK - 1)),
                ]
            self._mark(p, now, place)
        return m

    def _winner(self, p: Pipeline, now: Value, beginning: Value) -> Any:
        """The best match of the last period, and its place. The earliest wins a tie."""
        m, plan, lane_bits = p.m, self.plan, tree_depth(self.plan.width)
        match = match_layout(plan)
        layout = data.StructLayout({"match": match, "place": lane_bits + len(now)})
        level = [layout(Cat(self.i[at], Const(at, lane_bits), now)) for at in range(plan.width)]
        while len(level) > 1:
            pairs = list(zip(level[::2], level[1::2], strict=True))
            level = [Signal(layout, name=f"of{len(pairs)}_{at}") for at in range(len(pairs))]
            for better, (early, late) in zip(level, pairs, strict=True):
                m.d.sync += better.eq(Mux(late.match.score > early.match.score, late, early))
        best = Signal(layout)
        winner = Signal(layout)
        with m.If(beginning | (level[0].match.score > best.match.score)):
            m.d.sync += best.eq(level[0])
        with m.If(beginning):
            m.d.sync += winner.eq(best)
        return winner

    def _own(self, p: Pipeline, now: Value, place: Value, beginning: Value) -> Any:
        """The last period's match at `place`."""
        m, layout, lane_bits = p.m, match_layout(self.plan), tree_depth(self.plan.width)
        in_lane = Signal(layout)
        latest = Signal(layout)
        own = Signal(layout)
        there = Signal()
        m.d.sync += [
            in_lane.eq(select(place[:lane_bits], [match.as_value() for match in self.i])),
            there.eq(now == place[lane_bits:]),
        ]
        with m.If(there):
            m.d.sync += latest.eq(in_lane)
        with m.If(beginning):
            m.d.sync += own.eq(latest)
        heard = (latest.score >= self.plan.least_score) & (latest.inverted == self.o.inverted)
        m.d.sync += self.o.idle.eq(heard & latest.idle)
        return own

    def _mark(self, p: Pipeline, now: Value, place: Value) -> None:
        m, plan, lane_bits = p.m, self.plan, tree_depth(self.plan.width)
        length = plan.steps * plan.width
        back = (plan.width - plan.first_sample(0)) % length  # A step early, for the register.
        first = Signal.like(place)
        m.d.sync += [
            first.eq(Mux(place >= back, place - back, place + (length - back))),
            self.o.start.eq(now == first[lane_bits:]),
        ]
        m.d.comb += self.o.lane.eq(first[:lane_bits])
