"""The Hessian unit."""

import operator
from typing import Any

from amaranth import Module, Mux, Value
from amaranth.lib.wiring import In, Out

from .lib.arithmetic import constant_at, saturate_unsigned
from .lib.beats import Control
from .lib.block import Block
from .lib.pipeline import Pipeline


class HessianUnit(Block):
    """weight = ω / diag(G/8t) = ω / (2 + (1/x² + 1/(1-x)² + Σ 1/u²)/8t).

    The rest of G is the constant CᵀC, which is wired into the Jacobi solver. The sum spans twenty
    bits, so it is taken between logarithms. Takes `Timing.derivative_latency` clocks, and matches
    `FixedBlocks.hessian_unit`.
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
        box = p.input("box", (lane.log_inverse for lane in self.i.box))
        terms = [p.lookup("walls", tables.box_curvature, box)] + [
            p.input(f"check{slot}", (lane[slot].log_inverse for lane in self.i.slacks))
            for slot in range(self.words.column_weight)
        ]
        largest = p.tree("largest", lambda a, b: Mux(a > b, a, b), terms)

        def shortfall(most: Value, term: Value) -> Value:
            return saturate_unsigned((most - term)[: len(most)], self.formats.log_fraction + 2)

        shares = [
            p.lookup(f"share{place}", tables.share, p.stage("shortfall", shortfall, largest, term))
            for place, term in enumerate(terms)
        ]
        excess = p.lookup("excess", tables.log_shares, p.tree("shares", operator.add, shares))

        offsets = [round_.curvature_offset for round_ in tables.per_round]
        offset = p.stage("offset", lambda r: constant_at(r, offsets), control.field("round"))
        index = p.stage(
            "index", operator.add, p.stage("over_t", operator.add, largest, offset), excess
        )
        weight = p.big_lookup("weight", tables.weight, index)
        control.drive(self.o, self.timing.derivative_latency, weight=weight)
        return p.m
