"""The Jacobi solver: one pipeline stage a sweep, so all the sweeps cost one pass."""

import operator
from typing import Any

from amaranth import Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.design.formats import Words
from ipdec.model.plan.tables import OMEGA_FRACTION
from ipdec.model.plan.timing import sum_latency

from .lib.arithmetic import multiply, saturate, truncate, weighted_sum, with_half
from .lib.beats import Control
from .lib.block import Block
from .lib.channel_filter import convolve, correlate
from .lib.pipeline import Pipeline, Staged


def _weighted(p: Pipeline, residual: Staged, weight: Staged, words: Words) -> Staged:
    excess = words.formats.gradient_fraction + words.weight_fraction - words.step_fraction
    return multiply(p, "correction", residual, weight, excess)


class FirstSweep(Block):
    """From d = 0, a sweep is d = weight·g."""

    def ports(self) -> dict[str, Any]:
        beats = self.beats
        return {
            "i": In(beats.stream(gradient=beats.gradient, weight=beats.weight)),
            "o": Out(beats.stream(step=beats.step)),
        }

    def elaborate(self, platform: Any) -> Module:
        p = Pipeline(Module())
        gradient, weight = p.input("gradient", self.i.gradient), p.input("weight", self.i.weight)
        correction = _weighted(p, gradient, weight, self.words)
        step = p.stage("step", lambda d: saturate(d, self.words.step_bits), correction)
        Control.of(p, self.beats, self.i).drive(self.o, self.timing.first_sweep_latency, step=step)
        return p.m


class NextSweep(Block):
    """d' = (1 - ω)·d + weight·(g + 2d - CᵀC·d), where 2 stands for the diagonal of CᵀC.

    `gradient` and `weight` are read just when they are needed, `gradient_time` and `weight_time`
    clocks after `i`. Each then waits in one RAM from sweep to sweep.
    """

    def ports(self) -> dict[str, Any]:
        beats, lanes = self.beats, self.config.lanes
        return {
            "i": In(beats.stream(step=beats.step)),
            "gradient": In(data.ArrayLayout(beats.gradient, lanes)),
            "weight": In(data.ArrayLayout(beats.weight, lanes)),
            "o": Out(beats.stream(step=beats.step)),
        }

    @property
    def weight_time(self) -> int:
        return self.timing.sweep_latency - self.timing.first_sweep_latency

    @property
    def gradient_time(self) -> int:
        return self.weight_time - 2

    def elaborate(self, platform: Any) -> Module:
        p, formats, words = Pipeline(Module()), self.formats, self.words
        control, taps = Control.of(p, self.beats, self.i), self.tables.jacobi_taps
        gradient = p.input("gradient", self.gradient, self.gradient_time)
        weight = p.input("weight", self.weight, self.weight_time)
        step = p.input("step", self.i.step)

        def coarse(d: Value) -> Value:
            return truncate(d, words.step_fraction - formats.gradient_fraction)

        def unscaled(vector: Staged) -> Staged:
            return p.wire(vector.name, lambda v: truncate(v, formats.jacobi_tap_fraction), vector)

        heard = unscaled(convolve(control, "heard", taps, p.wire("coarse", coarse, step)))
        gram = unscaled(correlate(control, "gram", taps, heard))
        target = p.stage("target", lambda g, d: g + with_half(coarse(d)), gradient, step)
        correction = _weighted(p, p.stage("residual", operator.sub, target, gram), weight, words)

        keep = (1 << OMEGA_FRACTION) - self.tables.omega
        kept = weighted_sum(p, "kept", [(p.at(step, correction.time - sum_latency([keep])), keep)])
        total = p.wire(
            "total", lambda d, more: truncate(d, OMEGA_FRACTION) + more, kept, correction
        )
        new_step = p.stage("new_step", lambda d: saturate(d, words.step_bits), total)
        control.drive(self.o, self.timing.sweep_latency, step=new_step)
        return p.m


class JacobiSolver(Block):
    """Solves G·d = g by `jacobi_sweeps` under-relaxed sweeps from d = 0.

    Takes `Timing.jacobi_latency` clocks and one multiplier a lane and sweep. Matches
    `FixedBlocks.jacobi_solver`.
    """

    def ports(self) -> dict[str, Any]:
        beats = self.beats
        return {
            "i": In(beats.stream(gradient=beats.gradient, weight=beats.weight)),
            "o": Out(beats.stream(step=beats.step)),
        }

    def elaborate(self, platform: Any) -> Module:
        p = Pipeline(Module())
        gradient, weight = p.input("gradient", self.i.gradient), p.input("weight", self.i.weight)
        p.m.submodules.sweep0 = first = FirstSweep(self.config)
        wiring.connect(p.m, wiring.flipped(self.i), first.i)
        result = first.o
        for index in range(1, self.config.jacobi_sweeps):
            p.m.submodules[f"sweep{index}"] = sweep = NextSweep(self.config)
            wiring.connect(p.m, result, sweep.i)
            start, result = self.timing.jacobi_time(index - 1), sweep.o
            p.output(sweep.gradient, gradient, start + sweep.gradient_time)
            p.output(sweep.weight, weight, start + sweep.weight_time)
        wiring.connect(p.m, result, wiring.flipped(self.o))
        return p.m
