"""The channel and the converter: bits and noise in, the core's samples out."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.constant_gains import sum_latency
from ipdec.model.tester.plan import GUARD_BITS, Source

from ..lib.arithmetic import weighted_sum
from ..lib.fixed_point import Fixed
from ..lib.pipeline import Pipeline, exactly


class NoisyChannel(wiring.Component):
    """taps∗symbols + noise, rounded and saturated. Silence follows the `last` group of a frame.

    `noise` must come `noise_time` clocks after its `bits`.
    """

    def __init__(self, source: Source, noise: data.ArrayLayout) -> None:
        self._source, self._sample_bits = source, source.config.formats.sample_bits
        self.noise_time = 1 + sum_latency(source.taps)
        self.latency = self.noise_time + 2
        inputs = {"valid": In(1), "last": In(1), "bits": In(source.lanes), "noise": In(noise)}
        samples = data.ArrayLayout(signed(self._sample_bits), source.lanes)
        super().__init__({**inputs, "samples": Out(samples)})

    def elaborate(self, platform: Any) -> Module:
        p, taps, lanes = Pipeline(Module()), self._source.taps, self._source.lanes
        memory = len(taps) - 1
        earlier = [Signal(signed(2), name=f"earlier{memory - at}") for at in range(memory)]
        symbols = [*earlier, *(Cat(Const(1), bit).as_signed() for bit in self.bits)]
        with p.m.If(self.valid):
            for held, symbol in zip(earlier, symbols[lanes:], strict=True):
                p.m.d.sync += held.eq(Mux(self.last, 0, symbol))
        window = p.stage("symbol", lambda symbol: symbol, p.input("symbol", symbols)).values

        terms = [
            (p.input(f"lag{lag}", window[memory - lag :][:lanes], 1, 0), tap)
            for lag, tap in enumerate(taps)
        ]
        signal = exactly(weighted_sum(p, "signal", terms, GUARD_BITS), self.noise_time)
        noise = p.input("noise", self.noise, self.noise_time, GUARD_BITS)

        def halves(signal: Fixed, noise: Fixed) -> Value:
            return (signal + noise).floor(1).units

        def converted(halves: Value) -> Value:
            return Fixed((halves + 1).shift_right(1), 0).saturated(self._sample_bits).units

        samples = p.stage("sample", converted, p.stage("halves", halves, signal, noise))
        p.output(self.samples, exactly(samples, self.latency), self.latency)
        return p.m
