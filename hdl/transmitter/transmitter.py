"""The transmitter: packets of bytes in, and line bits out with no gap."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ipdec.model.codes import gf2
from ipdec.model.link.transmitter_plan import TransmitterPlan

from ..encoders.kinds import encoder_of
from ..interface import whole_bytes
from ..lib.gearbox import Gearbox
from ..lib.pipeline import next_in_cycle
from ..lib.ports import pass_through
from ..lib.ram import read_port
from .framer import LineFramer
from .payload_buffer import PayloadBuffer, byte_ports


def transmitter_ports(plan: TransmitterPlan) -> dict[str, Any]:
    return byte_ports(plan) | {
        "m_axis_tvalid": Out(1),
        "m_axis_tready": In(1),
        "m_axis_tdata": Out(whole_bytes(plan.line_width)),
    }


class Transmitter(wiring.Component):
    """The encoder works in bursts, so the line starts only when the queue behind it is full."""

    def __init__(self, plan: TransmitterPlan) -> None:
        self.plan = plan
        super().__init__(transmitter_ports(plan))

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self.plan
        m.submodules.payloads = payloads = PayloadBuffer(plan)
        m.submodules.framer = framer = LineFramer(plan)
        m.submodules.encoder = encoder = encoder_of(plan.encoder)
        m.submodules.queue = queue = SyncFIFOBuffered(width=plan.word, depth=plan.line_queue_words)
        m.submodules.line = line = Gearbox(plan.line)
        pass_through(m, byte_ports(plan), self, payloads)
        wiring.connect(m, payloads.payload, framer.payload)
        wiring.connect(m, queue.r_stream, line.i)

        started = Signal()
        with m.If(~queue.w_rdy):
            m.d.sync += started.eq(1)
        m.d.comb += [
            encoder.s_axis_tvalid.eq(framer.o.valid),
            framer.o.ready.eq(encoder.s_axis_tready),
            encoder.s_axis_tdata.eq(framer.o.payload),
            encoder.s_axis_tlast.eq(framer.o_last),
            queue.w_en.eq(encoder.m_axis_tvalid),
            encoder.m_axis_tready.eq(queue.w_rdy),
            queue.w_data.eq(encoder.m_axis_tdata ^ self._flips(m, queue.w_en & queue.w_rdy)),
            self.m_axis_tvalid.eq(line.o.valid & started),
            line.o.ready.eq(self.m_axis_tready & started),
            self.m_axis_tdata.eq(line.o.payload),
        ]
        return m

    def _flips(self, m: Module, step: Value) -> Value:
        """The line scrambler's, for the word that the encoder offers."""
        word, beats = self.plan.word, self.plan.encoder.beats_out
        flips = self.plan.config.flips()[0]
        if not flips.any():
            return Const(0)
        rows = gf2.as_words(flips, word)
        m.submodules.flips = rom = Memory(shape=word, depth=max(2, beats), init=rows)
        beat = Signal(range(max(2, beats)))
        following = Mux(step, next_in_cycle(beat, beats), beat)
        m.d.sync += beat.eq(following)
        return read_port(m, rom, "flips", following)
