"""From the core's decisions to the bodies of the frames that are good."""

from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ipdec.model.limits import SWEEP_BITS

from ..interface import STATUS, output_ports
from ..lib.gearbox import Gearbox
from ..lib.pipeline import Pipeline, next_in_cycle
from .line_stage import Stage, byte_stream

RESULTS = wiring.Signature(
    {
        **{name: Out(1) for name in ("valid", "marked", "ended", "good")},
        "value": Out(8),
        "place": Out(16),
        "sweeps": Out(SWEEP_BITS),
    }
)
"""Every frame's message bytes, which wait for nobody. After the last comes a pulse of `ended`."""


class MessageStore(Stage):
    """A frame is good if it decoded and has a sync word.

    Parity alone would pass silence, and with some codes a frame that is inverted or cut one bit
    off. Each good frame's body goes out on `o`, unless it is idle.
    """

    def ports(self) -> dict[str, Any]:
        decisions = {name: port.flip() for name, port in output_ports(self.plan.core).items()}
        return {**decisions, "results": Out(RESULTS), "o": Out(byte_stream())}

    def elaborate(self, platform: Any) -> Module:
        p, line, results = Pipeline(Module()), self.plan.line, self.results
        m, size = p.m, line.message_bytes - len(line.sync_bytes)
        full = Signal(2)
        write_page = Signal()
        read_page = Signal()
        write_at = Signal(range(size))
        read_at = Signal(range(size))
        # The page is taken three clocks after a frame's last byte, and the next frame waits.
        ending = Signal()
        m.submodules.gearbox = gearbox = Gearbox(self.plan.message_bytes)
        status = self._into_bytes(m, gearbox, ~full.bit_select(write_page, 1) & ~ending)

        in_sync = (results.place >= line.sync_bytes.start) & (results.place < line.sync_bytes.stop)
        storing = Signal()
        m.d.sync += storing.eq(results.valid & ~in_sync)
        ram = p.ram("bodies", 8, 2 * size)
        ram.write("bodies", Cat(write_page, write_at), p.register("byte", results.value), storing)
        with m.If(storing):
            m.d.sync += write_at.eq(next_in_cycle(write_at, size))

        has_data, is_idle = (self._has_word(m, idle) for idle in (False, True))
        m.d.comb += results.good.eq(status.decoded & (has_data | is_idle))
        m.d.sync += results.ended.eq(results.valid & (results.place == line.message_bytes - 1))
        with m.If(gearbox.o.valid & gearbox.o.ready & gearbox.o_last):
            m.d.sync += ending.eq(1)
        with m.If(results.ended):
            m.d.sync += ending.eq(0)
            with m.If(status.decoded & has_data):
                m.d.sync += [full.bit_select(write_page, 1).eq(1), write_page.eq(~write_page)]

        moving, last = p.let("moving", ~self.o.valid | self.o.ready), read_at == size - 1
        stored = full.bit_select(read_page, 1)
        fetched = Signal()
        fetched_last = Signal()
        read = ram.read("bodies", Cat(read_page, read_at), moving)
        with m.If(moving):
            m.d.sync += [fetched.eq(stored), fetched_last.eq(last)]
            m.d.sync += [self.o.valid.eq(fetched), self.o.last.eq(fetched_last)]
            value = p.register("value", read)
            with m.If(stored):
                m.d.sync += read_at.eq(next_in_cycle(read_at, size))
            with m.If(stored & last):
                m.d.sync += [full.bit_select(read_page, 1).eq(0), read_page.eq(~read_page)]
        m.d.comb += self.o.value.eq(value)
        return m

    def _into_bytes(self, m: Module, gearbox: Gearbox, ready: Any) -> Any:
        """Drives the bytes of `results`. Gives the core's status of their frame."""
        results, taking = self.results, gearbox.o.valid & ready
        m.d.comb += [
            gearbox.i.valid.eq(self.m_axis_tvalid),
            gearbox.i.payload.eq(self.m_axis_tdata),
            self.m_axis_tready.eq(gearbox.i.ready),
            gearbox.o.ready.eq(ready),
        ]
        # A beat goes in only while under two bytes wait, so by then its frame's first has left.
        entering = Signal(STATUS)
        status = Signal(STATUS)
        marked = Signal()
        place = Signal(range(self.plan.line.message_bytes))
        with m.If(self.m_axis_tvalid & self.m_axis_tready):
            m.d.sync += [entering.eq(self.m_axis_tuser), marked.eq(self.m_axis_tid[0])]
        m.d.sync += [results.valid.eq(taking), results.value.eq(gearbox.o.payload)]
        m.d.sync += results.place.eq(place)
        with m.If(taking):
            m.d.sync += place.eq(next_in_cycle(place, self.plan.line.message_bytes))
            with m.If(place == 0):
                m.d.sync += [status.eq(entering), results.marked.eq(marked)]
        m.d.comb += results.sweeps.eq(status.sweeps)
        return status

    def _has_word(self, m: Module, idle: bool) -> Signal:
        line, results = self.plan.line, self.results
        matching = Signal(name="is_idle" if idle else "has_data")
        field = line.sync_field(idle).reshape(-1, 8).tolist()
        with m.If(results.valid), m.Switch(results.place):
            for place, bits in zip(line.sync_bytes, field, strict=True):
                same = results.value == Cat(Const(bit, 1) for bit in bits)
                with m.Case(place):
                    m.d.sync += matching.eq(same & (matching | (place == line.sync_bytes.start)))
        return matching
