"""The feasibility checker."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.timing import Timing

from .graph.check_node import CheckNode, send
from .graph.folding import spread
from .lib.arithmetic import log_inverse
from .lib.beats import VERDICT, Beats, Control
from .lib.block import Block
from .lib.bursts import per_pass
from .lib.fixed_point import saturate_unsigned, widen
from .lib.pipeline import Pipeline, Staged
from .ring.box_distance import nearer_wall


class TightestConstraint(CheckNode):
    """The slack u of the tightest of a check's 2^(weight-1) constraints, and its odd set.

    With near = min(x, 1-x), u = Σnear - 1 if an odd number of the check's x exceed ½. Otherwise
    u = Σnear - 2·max(near), and the variable with that maximum flips in or out of the odd set.
    """

    name = "feasibility"

    def __init__(self, timing: Timing) -> None:
        super().__init__(timing)
        self._bits = bits = timing.config.formats.x_fraction
        self.question = data.StructLayout({"near": bits, "upper": 1})
        self.no_edge, self.answer = self.question.const({}), Beats(timing).slack
        # The complement of the place sits below `near`, so a tie goes to the lowest column.
        self._key = data.StructLayout({"not_place": self.place_bits, "near": bits})
        total = range((self.most_edges << bits - 1) + 1)
        self.tally = data.StructLayout({"total": total, "farthest": self._key.size, "odd": 1})
        self._summary = data.StructLayout(
            {
                "log_inverse": timing.tables.words.log_inverse_bits,
                "even": 1,
                "not_place": self.place_bits,
            }
        )

    def tally_of(self, question: Value, place: Value) -> Value:
        edge = self.question(question)
        return Cat(widen(edge.near, self.tally["total"].width), ~place, edge.near, edge.upper)

    def merge(self, p: Pipeline, first: Value, second: Value) -> Value:
        a, b = self.tally(first), self.tally(second)
        farthest = Mux(b.farthest > a.farthest, b.farthest, a.farthest)
        return Cat((a.total + b.total)[: len(a.total)], farthest, a.odd ^ b.odd)

    def conclude(self, p: Pipeline, tally: Staged, bounding: Staged) -> tuple[Staged, Staged]:
        def slack_of(word: Value) -> Value:
            check = self.tally(word)
            return check.total - Mux(
                check.odd, 1 << self._bits, self._key(check.farthest).near.shift_left(1)
            )

        def flip_of(word: Value, bounds: Value) -> Value:
            check = self.tally(word)
            return Cat(bounds & ~check.odd, self._key(check.farthest).not_place)

        tables = self.timing.tables
        slack = p.stage("slack", slack_of, tally)
        violated = p.stage(
            "violated", lambda bounds, u: bounds & (u[-1] | ~u.any()), bounding, slack
        )
        u = p.wire("u", lambda value: saturate_unsigned(value[:-1], tables.words.slack_bits), slack)
        summary = p.wire(
            "summary",
            lambda bounds, log, flip: Cat(Mux(bounds, log, 0), flip),
            bounding,
            log_inverse(p, "log_inverse", u, tables),
            p.wire("flip", flip_of, tally, bounding),
        )
        return summary, violated

    def answer_to(self, summary: Value, place: Value) -> Value:
        check = self._summary(summary)
        return Cat(check.log_inverse, check.even & (check.not_place == ~place))


class FeasibilityChecker(Block):
    """Decides whether a trial point lies strictly inside the fundamental polytope.

    That is 0 < x < 1 for every variable, and u > 0 for every check's `TightestConstraint`. It is
    the paper's IsFeasible, with u = -θ.

    In: the trial point. Out: the `verdict`. `edges` goes to a `TannerGraph`, which also hands each
    variable its checks' slacks, for the next Newton step.

    Latency: `Timing.point_latency` into the graph, and `Timing.verdict_latency` there, because no
    verdict can come before the last check has seen the last variable.
    """

    def ports(self) -> dict[str, Any]:
        self.node = TightestConstraint(self.timing)
        return {
            "i": In(self.beats.stream(trial=self.beats.trial)),
            "verdict": Out(VERDICT),
            "edges": Out(self.node.port),
        }

    def elaborate(self, platform: Any) -> Module:
        p, timing = Pipeline(Module()), self.timing
        control, trial = Control.of(p, self.beats, self.i), p.input("trial", self.i.trial)
        near = p.stage("near", lambda x: nearer_wall(x[: self.formats.x_fraction]), trial)
        cycles, near = spread(control, near)
        send(cycles, self.edges.to_checks, [near] * timing.routing.sockets, timing.point_latency)

        checks = self.edges.verdict
        p.m.d.comb += [
            self.verdict.valid.eq(checks.valid),
            self.verdict.passed.eq(checks.passed & ~self._outside_box(control, trial)),
        ]
        return p.m

    def _outside_box(self, control: Control, trial: Staged) -> Value:
        """Whether some x left 0 < x < 1, in the pass whose verdict comes next."""
        p, bits = control.p, self.formats.x_fraction

        def outside(live: Value, x: Value) -> Value:
            return live & (x[bits:].any() | ~x[:bits].any())

        lanes = p.stage("outside", outside, control.live(0, self.timing.code.n), trial)
        valid, last = (p.at(flag, lanes.time).only for flag in (control.valid, control.last))
        earlier = Signal()
        so_far = p.let("so_far", earlier | Cat(lanes.values).any())
        p.m.d.sync += earlier.eq(valid & ~last & so_far)
        used, passes = self.edges.verdict.valid, self.timing.frames_in_flight
        return per_pass(
            p, "outside_box", so_far, write=last, written=last, used=used, passes=passes
        )
