"""The Jacobi solver: one pipeline stage a sweep, so all the sweeps cost one pass."""

import operator
from typing import Any

from amaranth import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ipdec.hdl.arithmetic import saturate, truncate, weighted_sum
from ipdec.hdl.beats import Beats, Control
from ipdec.hdl.block import Block
from ipdec.hdl.channel_filter import convolve, correlate
from ipdec.hdl.pipeline import Pipeline, Staged
from ipdec.model.tables import OMEGA_FRACTION, Tables


def _sweep_stream(beats: Beats) -> wiring.Signature:
    return beats.stream(gradient=beats.gradient, weight=beats.weight, step=beats.step)


def _weighted(p: Pipeline, residual: Staged, weight: Staged, tables: Tables) -> Staged:
    words = tables.words
    excess = words.formats.gradient_fraction + words.weight_fraction - words.step_fraction
    return p.stage("correction", lambda r, w: truncate(r * w, excess), residual, weight)


class FirstSweep(Block):
    """From d = 0, a sweep is d = weight·g."""

    def ports(self) -> dict[str, Any]:
        beats = self.beats
        return {
            "i": In(beats.stream(gradient=beats.gradient, weight=beats.weight)),
            "o": Out(_sweep_stream(beats)),
        }

    def elaborate(self, platform: Any) -> Module:
        p = Pipeline(Module())
        gradient, weight = p.input("gradient", self.i.gradient), p.input("weight", self.i.weight)
        correction = _weighted(p, gradient, weight, self.tables)
        step = p.stage("step", lambda d: saturate(d, self.words.step_bits), correction)
        Control.of(p, self.beats, self.i).drive(
            self.o, self.timing.first_sweep_latency, gradient=gradient, weight=weight, step=step
        )
        return p.m


class NextSweep(Block):
    """d' = (1 - ω)·d + weight·(g + 2d - HᵀH·d), where 2 stands for the diagonal of HᵀH."""

    def ports(self) -> dict[str, Any]:
        return {"i": In(_sweep_stream(self.beats)), "o": Out(_sweep_stream(self.beats))}

    def elaborate(self, platform: Any) -> Module:
        p, formats, words, taps = (
            Pipeline(Module()),
            self.formats,
            self.words,
            self.tables.jacobi_taps,
        )
        control, latency = Control.of(p, self.beats, self.i), self.timing.sweep_latency
        gradient, weight = p.input("gradient", self.i.gradient), p.input("weight", self.i.weight)
        step = p.input("step", self.i.step)

        def coarse(d: Value) -> Value:
            return truncate(d, words.step_fraction - formats.gradient_fraction)

        def unscaled(vector: Staged) -> Staged:
            return p.wire(vector.name, lambda v: truncate(v, formats.jacobi_tap_fraction), vector)

        heard = unscaled(convolve(control, "heard", taps, p.wire("coarse", coarse, step)))
        gram = unscaled(correlate(control, "gram", taps, heard))
        late_gradient, late_step = p.at(gradient, gram.time - 1), p.at(step, gram.time - 1)
        target = p.stage(
            "target", lambda g, d: g + coarse(d).shift_left(1), late_gradient, late_step
        )
        residual = p.stage("residual", operator.sub, target, gram)
        correction = _weighted(p, residual, weight, self.tables)
        kept = weighted_sum(p, "kept", [(late_step, (1 << OMEGA_FRACTION) - self.tables.omega)])

        total = p.wire(
            "total", lambda d, change: truncate(d, OMEGA_FRACTION) + change, kept, correction
        )
        new_step = p.stage("new_step", lambda d: saturate(d, words.step_bits), total)
        control.drive(self.o, latency, gradient=gradient, weight=weight, step=new_step)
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
        m, source = Module(), wiring.flipped(self.i)
        for index in range(self.config.jacobi_sweeps):
            sweep = (NextSweep if index else FirstSweep)(self.config)
            m.submodules[f"sweep{index}"] = sweep
            wiring.connect(m, source, sweep.i)
            source = sweep.o
        for name in self.o.signature.members:
            m.d.comb += getattr(self.o, name).eq(getattr(source, name))
        return m
