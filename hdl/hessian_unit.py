"""The Hessian unit."""

import operator
from typing import Any

from amaranth import Module, Mux, Value
from amaranth.lib.wiring import In, Out

from .lib.arithmetic import constant_at
from .lib.beats import Control
from .lib.block import Block
from .lib.fixed_point import saturate_unsigned
from .lib.pipeline import Pipeline


class HessianUnit(Block):
    """weight = ω / diag(G/8t) = ω / (2 + (1/x² + 1/(1-x)² + Σ 1/u²)/8t).

    The paper's ApproxHessian.

    In: the nearer wall of the `box`, and the `slacks` u. Out: the weight. The rest of G is the
    constant CᵀC, which is wired into the Jacobi solver.

    The sum spans twenty bits, so it is taken between logarithms. Latency: a tree that finds the
    largest term, a tree that adds the shares, and 7 clocks of tables and sums. It then waits for
    the gradient, until `Timing.derivative_latency`.
    """

    def ports(self) -> dict[str, Any]:
        beats = self.beats
        return {
            "i": In(beats.stream(box=beats.box, slacks=beats.per_socket(beats.slack))),
            "o": Out(beats.stream(weight=beats.weight)),
        }

    def elaborate(self, platform: Any) -> Module:
        p, tables = Pipeline(Module()), self.tables
        control = Control.of(p, self.beats, self.i)
        # The logarithms of √(1/x² + 1/(1-x)²), and of each 1/u
        wall = p.input("wall", (lane.log_inverse for lane in self.i.box))
        terms = [p.lookup("both_walls", tables.box_curvature, wall)] + [
            p.input(f"slack{socket}", (lane[socket].log_inverse for lane in self.i.slacks))
            for socket in range(self.words.column_weight)
        ]

        def log_ratio(most: Value, term: Value) -> Value:
            return saturate_unsigned((most - term)[: len(most)], self.formats.log_fraction + 2)

        # Σ 1/u² = (its largest term) · Σ (each term's share of that one)
        largest = p.tree("largest", lambda a, b: Mux(a > b, a, b), terms)
        shares = [
            p.lookup(f"share{index}", tables.share, p.stage("log_ratio", log_ratio, largest, term))
            for index, term in enumerate(terms)
        ]
        log_shares = p.lookup(
            "log_shares", tables.log_shares, p.tree("shares", operator.add, shares)
        )

        # Dividing by t is an addition, and one table then gives ω/(2 + ·).
        offsets = [round_.curvature_offset for round_ in tables.per_round]
        offset = p.stage("offset", lambda r: constant_at(r, offsets), control.field("round"))
        over_t = p.stage("over_t", operator.add, largest, offset)
        weight = p.big_lookup(
            "weight", tables.weight, p.stage("log_sum", operator.add, over_t, log_shares)
        )
        control.drive(self.o, self.timing.derivative_latency, weight=weight)
        return p.m
