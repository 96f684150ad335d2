"""The encoder: messages in and the bits sent out, both on AXI4-Stream."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.encoders import MOST_FRAMES_INSIDE, EncoderPlan

from ..interface import whole_bytes
from ..lib.gearbox import Gearbox
from ..lib.pipeline import next_in_cycle
from .parity_unit import ParityUnit

ENCODER_STATUS = data.StructLayout({"early_tlast": 1, "missing_tlast": 1})


def encoder_ports(width: int) -> dict[str, Any]:
    return {
        "s_axis_tvalid": In(1),
        "s_axis_tready": Out(1),
        "s_axis_tdata": In(whole_bytes(width)),
        "s_axis_tlast": In(1),
        "m_axis_tvalid": Out(1),
        "m_axis_tready": In(1),
        "m_axis_tdata": Out(whole_bytes(width)),
        "m_axis_tlast": Out(1),
        "m_axis_tuser": Out(whole_bytes(ENCODER_STATUS.size)),
    }


class Encoder(wiring.Component):
    """After an early TLAST the rest of a message is zeros. Without TLAST it ends anyway."""

    def __init__(self, plan: EncoderPlan, parity: ParityUnit) -> None:
        self.plan, self._parity = plan, parity
        super().__init__(encoder_ports(plan.width))

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self.plan
        m.submodules.words_in = words_in = Gearbox(plan.input)
        m.submodules.parity_unit = parity = self._parity
        m.submodules.words_out = words_out = Gearbox(plan.output)
        m.submodules.status = status = SyncFIFO(width=ENCODER_STATUS.size, depth=MOST_FRAMES_INSIDE)
        wiring.connect(m, words_in.o, parity.i)
        wiring.connect(m, parity.o, words_out.i)

        beat, padding, taking = Signal(range(max(2, plan.beats_in))), Signal(), Signal()
        last, flags = beat == plan.beats_in - 1, ENCODER_STATUS(status.w_data)
        with m.If(taking):
            m.d.sync += [
                beat.eq(next_in_cycle(beat, plan.beats_in)),
                padding.eq(~last & (padding | self.s_axis_tlast)),
            ]
        m.d.comb += [
            self.s_axis_tready.eq(words_in.i.ready & status.w_rdy & ~padding),
            words_in.i.valid.eq((self.s_axis_tvalid | padding) & status.w_rdy),
            words_in.i.payload.eq(Mux(padding, 0, self.s_axis_tdata)),
            taking.eq(words_in.i.valid & words_in.i.ready),
            status.w_en.eq(taking & last),
            flags.early_tlast.eq(padding),
            flags.missing_tlast.eq(~padding & ~self.s_axis_tlast),
            self.m_axis_tvalid.eq(words_out.o.valid),
            words_out.o.ready.eq(self.m_axis_tready),
            self.m_axis_tdata.eq(words_out.o.payload),
            self.m_axis_tlast.eq(words_out.o_last),
            self.m_axis_tuser.eq(status.r_data),
            status.r_en.eq(self.m_axis_tvalid & self.m_axis_tready & self.m_axis_tlast),
        ]
        return m
