"""Packets on a byte stream: flags, escapes and a CRC-32, as `link_protocol.wrap` makes them."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from .link_protocol import CRC_BYTES, ESCAPE, ESCAPE_MASK, FLAG

PACKET_BYTE = data.StructLayout({"byte": 8, "last": 1})


class PacketReader(wiring.Component):
    """Passes on a packet's bytes, checksum included, then pulses `end` with its verdict.

    Input bytes are at least three clocks apart, as a UART's are.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(8, always_ready=True)),
                "o": Out(stream.Signature(8, always_ready=True)),
                "end": Out(1),
                "intact": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
        m.d.comb += [
            crc.start.eq(self.end),
            crc.valid.eq(self.o.valid),
            crc.data.eq(self.o.payload),
        ]
        escaped = Signal()

        m.d.sync += [self.o.valid.eq(0), self.end.eq(0), self.intact.eq(crc.match_detected)]
        with m.If(self.i.valid):
            m.d.sync += [
                escaped.eq(self.i.payload == ESCAPE),
                self.end.eq(self.i.payload == FLAG),
                self.o.valid.eq(~self.i.payload.matches(FLAG, ESCAPE)),
                self.o.payload.eq(self.i.payload ^ (escaped.replicate(8) & ESCAPE_MASK)),
            ]
        return m


class PacketWriter(wiring.Component):
    """Wraps each payload in flags, after adding its checksum and escaping both."""

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(PACKET_BYTE)), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
        byte = Signal(8)
        payload_done = Signal()
        crc_sent = Signal(range(CRC_BYTES + 1))
        m.d.comb += [crc.data.eq(byte), self.o.payload.eq(byte)]
        m.d.sync += crc.valid.eq(0)

        def send(then: str) -> None:
            m.d.comb += self.o.valid.eq(1)
            with m.If(self.o.ready):
                m.next = then

        with m.FSM():
            with m.State("open"):
                m.d.comb += [crc.start.eq(1), self.o.payload.eq(FLAG)]
                m.d.sync += [payload_done.eq(0), crc_sent.eq(0)]
                with m.If(self.i.valid):
                    send(then="fetch")
            with m.State("fetch"):
                with m.If(~payload_done):
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += byte.eq(self.i.payload.byte)
                    with m.If(self.i.valid):
                        m.d.sync += [crc.valid.eq(1), payload_done.eq(self.i.payload.last)]
                        m.next = "inspect"
                with m.Elif(crc_sent == CRC_BYTES):
                    m.next = "close"
                with m.Else():
                    m.d.sync += [
                        byte.eq(crc.crc.word_select(crc_sent[:-1], 8)),
                        crc_sent.eq(crc_sent + 1),
                    ]
                    m.next = "inspect"
            with m.State("inspect"):
                m.next = "send"
                with m.If(byte.matches(FLAG, ESCAPE)):
                    m.d.sync += byte.eq(byte ^ ESCAPE_MASK)
                    m.next = "escape"
            with m.State("escape"):
                m.d.comb += self.o.payload.eq(ESCAPE)
                send(then="send")
            with m.State("send"):
                send(then="fetch")
            with m.State("close"):
                m.d.comb += self.o.payload.eq(FLAG)
                send(then="open")
        return m
