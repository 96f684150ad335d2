"""Any top behind a UART that reads and writes registers: version 3 of the serial link."""

from amaranth import C, Cat, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.design.config import Config

from . import link_protocol as protocol
from .link_protocol import TopIdentity
from .mailboxes import Mailbox, streams_of
from .packets import PacketReader, PacketWriter
from .register_access import ACCESS, RegisterAccess
from .uart import UartReceiver, UartTransmitter


class RegisterLink(wiring.Component):
    """Answers a ping with a pong at once, and an access when it is done."""

    def __init__(self, identity: TopIdentity, divisor: int) -> None:
        self._identity, self._divisor = identity, divisor
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "access": Out(ACCESS)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.receiver = receiver = UartReceiver(self._divisor)
        m.submodules.reader = reader = PacketReader()
        m.submodules.writer = writer = PacketWriter()
        m.submodules.transmitter = transmitter = UartTransmitter(self._divisor)
        wiring.connect(m, receiver.o, reader.i)
        wiring.connect(m, writer.o, transmitter.i)
        m.d.comb += [receiver.rx.eq(self.rx), self.tx.eq(transmitter.tx)]
        token = Signal(8)
        pinged = Signal()
        self._receive(m, reader, token, pinged)
        self._answer(m, writer, token, pinged | self.access.done)
        return m

    def _receive(self, m: Module, reader: PacketReader, token: Signal, pinged: Signal) -> None:
        too_long = protocol.ACCESS.size + protocol.CRC_BYTES + 1
        received = Signal(range(too_long + 1))
        command = Cat(self.access.address, self.access.word)
        m.d.sync += [pinged.eq(0), self.access.start.eq(0)]
        with m.If(reader.end):
            m.d.sync += [
                received.eq(0),
                pinged.eq(reader.intact & (received == protocol.PING_BYTES + protocol.CRC_BYTES)),
                self.access.start.eq(reader.intact & (received == too_long - 1)),
            ]
        with m.Elif(reader.o.valid & (received != too_long)):
            m.d.sync += received.eq(received + 1)
            with m.If(received == 0):
                m.d.sync += token.eq(reader.o.payload)
            with m.If(received < protocol.ACCESS.size):
                m.d.sync += command.eq(Cat(command[8:], reader.o.payload))

    def _answer(self, m: Module, writer: PacketWriter, token: Signal, due: Value) -> None:
        described = Cat(C(byte, 8) for byte in self._identity.pack())
        pong = Cat(C(protocol.PONG, 8), token, described, self.access.read)
        index = Signal(range(len(pong) // 8))
        sending = Signal()
        m.d.sync += [
            writer.i.payload.byte.eq(pong.word_select(index, 8)),
            writer.i.payload.last.eq(index == len(pong) // 8 - 1),
            writer.i.valid.eq(sending),
            sending.eq(sending | due),
        ]
        with m.If(writer.i.valid & writer.i.ready):
            m.d.sync += [writer.i.valid.eq(0), index.eq(index + 1)]
            with m.If(writer.i.payload.last):
                m.d.sync += [sending.eq(0), index.eq(0)]


class SerialTop(wiring.Component):
    """`top`, whose name is `name`, with its registers and its streams' mailboxes on the link."""

    def __init__(self, config: Config, name: str, top: wiring.Component, divisor: int) -> None:
        fingerprint = protocol.short_fingerprint(config.fingerprint())
        self._top, self._divisor = top, divisor
        self._identity = TopIdentity(fingerprint, config.lanes, config.line_width or 0, name)
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m, ports = Module(), self._top.signature.members
        m.submodules.core = self._top
        m.submodules.link = link = RegisterLink(self._identity, self._divisor)
        m.d.comb += [link.rx.eq(self.rx), self.tx.eq(link.tx)]

        targets: dict[int, wiring.Component] = {}
        if "s_axil_awaddr" in ports:
            m.submodules.register_access = targets[0] = RegisterAccess(self._top)
        for name, stream in streams_of(ports).items():
            m.submodules[f"{name}_mailbox"] = targets[stream.address] = Mailbox(self._top, stream)

        access = link.access
        page = access.address[12:15]
        m.d.sync += access.done.eq(0)
        for address, target in targets.items():
            m.d.comb += [target.i.address.eq(access.address), target.i.word.eq(access.word)]
            m.d.sync += target.i.start.eq(access.start & (page == address // protocol.MAILBOX_SPAN))
            with m.If(target.i.done):
                m.d.sync += [access.done.eq(1), access.read.eq(target.i.read)]
        return m
