"""How near each variable is to the walls of 0 < x < 1."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from ..lib.arithmetic import log_inverse
from ..lib.beats import Control
from ..lib.block import Block
from ..lib.pipeline import Pipeline


def nearer_wall(x: Value) -> Value:
    """min(x, 1 - x), and above it a bit for x > ½."""
    upper = x[-1] & x[:-1].any()
    return Cat(Mux(upper, (-x)[: len(x)], x), upper)


class BoxDistance(Block):
    """The log_inverse of the nearer wall, which the gradient, the Hessian and the LLRs share."""

    def ports(self) -> dict[str, Any]:
        beats = self.beats
        return {"i": In(beats.stream(x=beats.x)), "o": Out(beats.stream(box=beats.box))}

    def elaborate(self, platform: Any) -> Module:
        p = Pipeline(Module())
        wall = p.stage("wall", nearer_wall, p.input("x", self.i.x))
        near = log_inverse(p, "log_inverse", p.wire("near", lambda f: f[:-1], wall), self.tables)
        box = p.wire("box", Cat, near, p.wire("upper", lambda f: f[-1], wall))
        Control.of(p, self.beats, self.i).drive(self.o, self.timing.box_latency, box=box)
        return p.m
