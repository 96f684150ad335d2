"""Bytes into the beats of an AXI4-Stream."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from ipdec.model.link.receiver_plan import OUTPUT_BYTES

from .deframer import BYTE_STATUS
from .line_stage import Stage, byte_stream


def packet_ports() -> dict[str, Any]:
    """TUSER has the same few bits for each byte, so a width converter keeps them with it."""
    return {
        "m_axis_tvalid": Out(1),
        "m_axis_tready": In(1),
        "m_axis_tdata": Out(8 * OUTPUT_BYTES),
        "m_axis_tkeep": Out(OUTPUT_BYTES),
        "m_axis_tlast": Out(1),
        "m_axis_tuser": Out(BYTE_STATUS.size * OUTPUT_BYTES),
    }


class Packer(Stage):
    """Only a packet's last beat is partly filled, as DMAs want. TREADY reaches no other stage."""

    def ports(self) -> dict[str, Any]:
        return {"i": In(byte_stream(status=BYTE_STATUS)), **packet_ports()}

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        lane = Signal(range(OUTPUT_BYTES))
        m.d.comb += i.ready.eq(~self.m_axis_tvalid)
        with m.If(i.valid & i.ready):
            m.d.sync += [
                lane.eq(lane + 1),
                self.m_axis_tdata.word_select(lane, 8).eq(i.value),
                self.m_axis_tuser.word_select(lane, BYTE_STATUS.size).eq(i.status),
                self.m_axis_tkeep.bit_select(lane, 1).eq(1),
                self.m_axis_tlast.eq(i.last),
                self.m_axis_tvalid.eq(i.last | (lane == OUTPUT_BYTES - 1)),
            ]
        with m.If(self.m_axis_tvalid & self.m_axis_tready):
            beat = self.m_axis_tvalid, self.m_axis_tdata, self.m_axis_tkeep, self.m_axis_tuser
            m.d.sync += [signal.eq(0) for signal in (lane, *beat)]
        return m
