"""The serial link's master of a core's registers."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .link_protocol import WRITE

ACCESS = wiring.Signature(
    {"start": Out(1), "address": Out(16), "word": Out(32), "done": In(1), "read": In(32)}
)
"""`address` and `word` hold from the pulse on `start` to the one on `done`."""


class RegisterAccess(wiring.Component):
    """Writes the word if the address has `WRITE` set, and then reads the register in any case."""

    def __init__(self, core: wiring.Component) -> None:
        self._core = core
        super().__init__({"i": In(ACCESS)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        core = self._core
        writing = Signal()
        reading = Signal()
        m.d.comb += [
            core.s_axil_awaddr.eq(self.i.address),
            core.s_axil_araddr.eq(self.i.address),
            core.s_axil_wdata.eq(self.i.word),
            core.s_axil_wstrb.eq(0b1111),
            core.s_axil_awvalid.eq(writing),
            core.s_axil_wvalid.eq(writing),
            core.s_axil_arvalid.eq(reading),
            core.s_axil_bready.eq(1),
            core.s_axil_rready.eq(1),
            self.i.read.eq(core.s_axil_rdata),
            self.i.done.eq(core.s_axil_rvalid),
        ]
        wants_write = (self.i.address & WRITE).any()
        written = Signal()
        m.d.sync += [
            writing.eq(writing & ~core.s_axil_awready | self.i.start & wants_write),
            written.eq(core.s_axil_bvalid),
            reading.eq(reading & ~core.s_axil_arready | self.i.start & ~wants_write | written),
        ]
        return m
