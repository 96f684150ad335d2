"""The feasibility checker."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from .graph.check_pass import fold_group, give_verdict
from .graph.tanner_graph import edge_port
from .lib.arithmetic import log_inverse, saturate_unsigned
from .lib.beats import VERDICT, Control
from .lib.block import Block
from .lib.pipeline import Pipeline, Staged
from .ring.box_distance import fold


class FeasibilityChecker(Block):
    """Decides whether a trial point lies strictly inside the fundamental polytope.

    With near = min(x, 1-x), a check's tightest constraint has the slack u = Σnear - 1 if an odd
    number of its x exceed ½, and otherwise u = Σnear - 2·max(near), where the variable with that
    maximum flips in or out of the odd set. `edges` goes to a `TannerGraph`, which hands each
    variable its checks' slacks for the next Newton step on `edges.at_variables`.

    Matches `FixedBlocks.feasibility_checker` and `barrier`.
    """

    def ports(self) -> dict[str, Any]:
        beats = self.beats
        folded = data.StructLayout({"near": beats.x, "upper": 1})
        return {
            "i": In(beats.stream(trial=beats.trial)),
            "verdict": Out(VERDICT),
            "edges": Out(edge_port(self.timing, folded, beats.slack)),
        }

    def elaborate(self, platform: Any) -> Module:
        p = Pipeline(Module())
        outside_box = self._ask_checks(p)
        violated = self._answer_variables(p)
        give_verdict(p, self.edges.at_checks, violated, self.verdict, already_failed=outside_box)
        return p.m

    def _ask_checks(self, p: Pipeline) -> Value:
        """Returns a flag that holds, until the next pass ends, if some x left 0 < x < 1."""
        control, bits = Control.of(p, self.beats, self.i), self.formats.x_fraction
        trial, port, time = (
            p.input("trial", self.i.trial),
            self.edges.to_checks,
            self.timing.fold_latency,
        )
        folded = p.stage("folded", lambda x: fold(x[:bits]), trial)
        for slot in range(self.words.column_weight):
            p.output((lane[slot] for lane in port.words), folded, time)
        p.output([port.valid], control.valid, time)
        p.output([port.last], control.last, time)

        def strays(live: Value, x: Value) -> Value:
            return live & (x[bits:].any() | ~x[:bits].any())

        stray = Cat(p.stage("stray", strays, control.live(0), trial).values).any()
        so_far = Signal()
        outside_box = Signal()
        p.m.d.sync += so_far.eq(port.valid & ~port.last & (so_far | stray))
        with p.m.If(port.last):
            p.m.d.sync += outside_box.eq(so_far | stray)
        return outside_box

    def _answer_variables(self, p: Pipeline) -> Staged:
        """Returns, per unit, whether the check that it last closed is violated."""
        edges, bits, steps = (
            self.edges.at_checks,
            self.formats.x_fraction,
            self.timing.routing.steps,
        )
        place_bits = len(edges.place[0])
        tally = data.StructLayout(
            {
                "total": range((steps << bits - 1) + 1),
                # The complement of the place sits below `near`, so a tie goes to the lowest column.
                "farthest": place_bits + bits,
                "farthest_step": len(edges.step),
                "odd": 1,
                "bounding": 1,
            }
        )

        def add_edge(unit: int, old: Any, new: Any) -> None:
            word, key = edges.words[unit], Cat(~edges.place[unit], edges.words[unit].near)
            p.m.d.comb += new.bounding.eq(old.bounding | edges.bounding[unit])
            with p.m.If(edges.bounding[unit]):
                p.m.d.comb += [
                    new.total.eq(old.total + word.near),
                    new.odd.eq(old.odd ^ word.upper),
                ]
                with p.m.If(key > old.farthest):
                    p.m.d.comb += [new.farthest.eq(key), new.farthest_step.eq(edges.step)]

        def slack_of(value: Value) -> Value:
            check = tally(value)
            return check.total - Mux(
                check.odd, 1 << bits, check.farthest[place_bits:].shift_left(1)
            )

        def flips(value: Value, step: Value) -> Value:
            check = tally(value)
            return ~check.odd & (check.farthest_step == step)

        checks = fold_group(p, edges, steps, tally.const({}), add_edge)
        bounding = p.wire("bounding", lambda check: tally(check).bounding, checks)
        slack = p.stage("slack", slack_of, checks)
        distance = p.wire(
            "distance", lambda u: saturate_unsigned(u[:-1], self.words.slack_bits), slack
        )
        flipped = p.stage("flipped", flips, checks, p.input("step", [edges.step]))
        near = log_inverse(p, "log_inverse", distance, self.tables)
        answer = p.wire("answer", lambda b, c, f: Mux(b, Cat(c, f), 0), bounding, near, flipped)
        p.output(self.edges.from_checks.words, answer, self.timing.check_latency)
        p.output(
            [self.edges.from_checks.valid],
            p.flag("checking", edges.valid),
            self.timing.check_latency,
        )
        return p.stage("violated", lambda b, u: b & (u[-1] | ~u.any()), bounding, slack)
