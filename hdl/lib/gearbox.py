"""Regroups a stream of bits into beats of another width, leaving out lanes or leaving them 0."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.regrouping import Lanes, Regrouping

from .arithmetic import select
from .pipeline import next_in_cycle


class _Side:
    """Follows the beats of one side, to know which of its few masks applies."""

    def __init__(self, m: Module, name: str, lanes: Lanes, step: Value) -> None:
        numbers = {mask: number for number, mask in enumerate(dict.fromkeys(lanes.masks))}
        self._lanes = [[i for i in range(lanes.width) if mask >> i & 1] for mask in numbers]
        self._mask = Signal(range(max(2, len(numbers))), name=f"{name}_mask")
        beat = Signal(range(max(2, lanes.beats)), name=f"{name}_beat")
        self.last = beat == lanes.beats - 1
        changes: dict[int, list[int]] = {}
        for index, mask in enumerate(lanes.masks):
            if (following := lanes.masks[(index + 1) % lanes.beats]) != mask:
                changes.setdefault(numbers[following], []).append(index)
        with m.If(step):
            m.d.sync += beat.eq(next_in_cycle(beat, lanes.beats))
            with m.Switch(beat):
                for number, indices in changes.items():
                    with m.Case(*indices):
                        m.d.sync += self._mask.eq(number)

    def by_lanes(self, value: Callable[[list[int]], Any]) -> Value:
        """The `value` of the lanes that this beat uses."""
        return select(self._mask, [Value.cast(value(lanes)) for lanes in self._lanes])


class Gearbox(wiring.Component):
    """Both handshakes depend on registers alone, so it also cuts the path of READY."""

    def __init__(self, plan: Regrouping) -> None:
        self.plan = plan
        source, sink = stream.Signature(plan.source.width), stream.Signature(plan.sink.width)
        super().__init__({"i": In(source), "o": Out(sink), "o_last": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, plan, i, o, unit = Module(), self.plan, self.i, self.o, self.plan.unit
        taking, giving = Signal(), Signal()
        source, sink = _Side(m, "in", plan.source, taking), _Side(m, "out", plan.sink, giving)
        waiting = Signal(plan.capacity)
        units = Signal(range(plan.capacity // unit + 1))
        units_in = source.by_lanes(lambda lanes: len(lanes) // unit)
        units_out = sink.by_lanes(lambda lanes: len(lanes) // unit)

        def spread(lanes: list[int]) -> Value:
            bits = dict(zip(lanes, waiting, strict=False))
            return Cat(bits.get(lane, Const(0, 1)) for lane in range(plan.sink.width))

        m.d.comb += [
            i.ready.eq(units <= plan.most_to_take // unit),
            o.valid.eq(units >= sink.by_lanes(lambda lanes: max(1, len(lanes) // unit))),
            o.payload.eq(sink.by_lanes(spread)),
            self.o_last.eq(sink.last),
            taking.eq(i.valid & i.ready),
            giving.eq(o.valid & o.ready),
        ]
        packed = source.by_lanes(
            lambda lanes: Cat(i.payload[lane] for lane in lanes) if lanes else 0
        )
        arriving = Mux(taking, packed, 0)
        for bit in range((plan.most_to_take // unit).bit_length()):
            arriving = Mux(units[bit], arriving.shift_left(unit << bit), arriving)[: plan.capacity]
            arriving = _named(m, f"shifted{bit}", arriving)
        joined = _named(m, "joined", waiting | arriving)
        rest = sink.by_lanes(lambda lanes: joined[len(lanes) :])
        m.d.sync += [
            waiting.eq(Mux(giving, rest, joined)),
            units.eq(units + Mux(taking, units_in, 0) - Mux(giving, units_out, 0)),
        ]
        return m


def _named(m: Module, name: str, value: Value) -> Signal:
    signal = Signal(len(value), name=name)
    m.d.comb += signal.eq(value)
    return signal
