"""The Jacobi solver: one pipeline stage an iteration, so all the iterations cost one pass."""

import operator
from typing import Any

from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.constant_gains import sum_latency
from ipdec.model.plan.tables import OMEGA_FRACTION

from .lib.arithmetic import floor, multiply, weighted_sum
from .lib.beats import Control
from .lib.block import Block
from .lib.channel_filter import convolve, correlate
from .lib.fixed_point import Fixed
from .lib.pipeline import Pipeline


class FirstIteration(Block):
    """d = weight·g, which is an iteration from d = 0. Latency: a multiplier, and saturation."""

    def ports(self) -> dict[str, Any]:
        beats = self.beats
        return {
            "i": In(beats.stream(gradient=beats.gradient, weight=beats.weight)),
            "o": Out(beats.stream(step=beats.step)),
        }

    def elaborate(self, platform: Any) -> Module:
        p, words = Pipeline(Module()), self.words
        g = p.input("g", self.i.gradient, fraction=self.formats.gradient_fraction)
        weight = p.input("weight", self.i.weight, fraction=words.weight_fraction)
        correction = multiply(p, "correction", g, weight, words.step_fraction)
        d = p.stage("d", lambda value: value.saturated(words.step_bits), correction)
        Control.of(p, self.beats, self.i).drive(self.o, self.timing.first_iteration_latency, step=d)
        return p.m


class NextIteration(Block):
    """d' = (1 - ω)·d + weight·(g + 2d - CᵀC·d), where 2 stands for the diagonal of CᵀC.

    This is d + ω·(g - G·d)/diag(G) with the barrier's part of G cancelled, since that is diagonal.

    Latency: two channel filters, a subtraction, a multiplier, and the last sum. `gradient` and
    `weight` are read just when they are needed, `gradient_time` and `weight_time` clocks after
    `i`, so that each waits in one RAM from iteration to iteration.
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
        return self.timing.iteration_latency - self.timing.first_iteration_latency

    @property
    def gradient_time(self) -> int:
        return self.weight_time - 2

    def elaborate(self, platform: Any) -> Module:
        p, words = Pipeline(Module()), self.words
        control = Control.of(p, self.beats, self.i)
        taps = self.tables.jacobi_taps, self.formats.jacobi_tap_fraction
        coarse, fine = self.formats.gradient_fraction, words.step_fraction
        g = p.input("g", self.gradient, self.gradient_time, coarse)
        weight = p.input("weight", self.weight, self.weight_time, words.weight_fraction)
        d = p.input("d", self.i.step, fraction=fine)

        def plus_twice(gradient: Fixed, step: Fixed) -> Fixed:
            return gradient + step.floor(coarse).centred().twice()

        filtered = floor(
            p, convolve(control, "filtered", *taps, floor(p, d, coarse)), coarse
        )  # C·d
        gram = floor(p, correlate(control, "gram", *taps, filtered), coarse)  # CᵀC·d
        target = p.stage("target", plus_twice, g, d)  # g + 2d
        residual = p.stage("residual", operator.sub, target, gram)
        correction = multiply(p, "correction", residual, weight, fine)

        one_less_omega = (1 << OMEGA_FRACTION) - self.tables.omega
        in_time = p.at(d, correction.time - sum_latency([one_less_omega]))
        kept = weighted_sum(p, "kept", [(in_time, one_less_omega)], OMEGA_FRACTION)  # (1 - ω)·d
        total = p.wire("total", lambda old, change: old.floor(fine) + change, kept, correction)
        new_d = p.stage("new_d", lambda value: value.saturated(words.step_bits), total)
        control.drive(self.o, self.timing.iteration_latency, step=new_d)
        return p.m


class JacobiSolver(Block):
    """Solves G·d = g by `jacobi_sweeps` under-relaxed iterations from d = 0.

    In: the gradient g, and the weight ω/diag(G). Out: the Newton step d. It takes one multiplier
    a lane and iteration. Latency, `Timing.jacobi_latency`: the iterations, one after the other.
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
        p.m.submodules.iteration0 = first = FirstIteration(self.config)
        wiring.connect(p.m, wiring.flipped(self.i), first.i)
        result = first.o
        for index in range(1, self.config.jacobi_sweeps):
            p.m.submodules[f"iteration{index}"] = iteration = NextIteration(self.config)
            wiring.connect(p.m, result, iteration.i)
            start, result = self.timing.jacobi_time(index - 1), iteration.o
            p.output(iteration.gradient, gradient, start + iteration.gradient_time)
            p.output(iteration.weight, weight, start + iteration.weight_time)
        wiring.connect(p.m, result, wiring.flipped(self.o))
        return p.m
