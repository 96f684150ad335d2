"""The decoder core behind a UART.

A request waits in RAM until its checksum and length prove right, so the core never sees a damaged
frame. Everything here takes several clocks a byte, which keeps it small and off the critical path.
"""

from dataclasses import replace

from amaranth import C, Cat, Module, Shape, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ipdec.model.design.config import Config
from ipdec.model.integers import ceil_div

from ..decoder import Decoder
from ..input.packets import lead_in_packets
from ..interface import core_ports
from . import link_protocol as protocol
from .link_protocol import Identity
from .packets import PACKET_BYTE, PacketReader, PacketWriter
from .register_access import ACCESS, RegisterAccess
from .request_store import BLOCK_RAM_BYTES, RequestStore
from .uart import UartReceiver, UartTransmitter

_MAX_SLOTS = 8


def _request_port(identity: Identity) -> wiring.Signature:
    data = {"tdata": Out(8 * identity.input_beat_bytes), "tid": Out(8)}
    data["tuser"] = Out(16 + 8 * identity.user_bytes)
    return wiring.Signature({"tvalid": Out(1), "tready": In(1), "tlast": Out(1), **data})


def _result_port(identity: Identity) -> wiring.Signature:
    data = {"tdata": Out(8 * identity.output_beat_bytes), "tid": Out(8), "tuser": Out(32)}
    return wiring.Signature({"tvalid": Out(1), "tready": In(1), "tlast": Out(1), **data})


class RequestQueue(wiring.Component):
    """Keeps intact requests, one to a slot, and feeds them to the core in order.

    A slot is free again once `answered` pulses. `ping` pulses for an intact ping, with its `token`.
    From version 2 on, `access` starts for a packet that asks for a register.
    """

    def __init__(self, identity: Identity, margin: int) -> None:
        self._identity, self._margin = identity, margin
        super().__init__(
            {
                "i": In(stream.Signature(8, always_ready=True)),
                "o": Out(_request_port(identity)),
                "answered": In(1),
                "idle": Out(1),
                "ping": Out(1),
                "token": Out(8),
                "access": Out(ACCESS),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        identity = self._identity
        slot_bits = ceil_log2(identity.slots)
        m.submodules.store = store = RequestStore(identity, self._margin)

        # One bit more than a slot number tells a full queue from an empty one.
        accepted, fed, answered = (
            Signal(slot_bits + 1, name=name) for name in ("accepted", "fed", "answered_count")
        )
        m.d.sync += answered.eq(answered + self.answered)
        # A frame's answer may come while the packet after it is still going in.
        all_fed = accepted == fed if identity.packets > 1 else 1
        m.d.comb += self.idle.eq((accepted == answered) & all_fed)

        offset = self._receive(m, store, accepted, full=accepted == answered ^ identity.slots)
        m.d.comb += [store.write_offset.eq(offset), store.write_slot.eq(accepted)]
        offset = self._feed(m, store.read, fed, waiting=accepted != fed)
        m.d.comb += [store.read_offset.eq(offset), store.read_slot.eq(fed)]
        return m

    def _receive(self, m: Module, store: RequestStore, count: Signal, full: Value) -> Value:
        m.submodules.reader = reader = PacketReader()
        wiring.connect(m, wiring.flipped(self.i), reader.i)
        request_bytes = self._identity.request_bytes
        access_bytes = self._identity.access_bytes if self._identity.version > 1 else 0
        too_long = max(request_bytes, access_bytes) + protocol.CRC_BYTES + 1
        received = Signal(range(too_long + 1))
        in_payload = Signal(init=1)
        refused = Signal()

        m.d.sync += [self.ping.eq(self.access.done), self.access.start.eq(0)]
        m.d.comb += [store.written.eq(reader.o.payload), store.write.eq(reader.o.valid)]
        with m.If(~in_payload | refused):
            m.d.comb += store.write.eq(0)
        with m.If(received == request_bytes):
            m.d.sync += in_payload.eq(0)
        with m.If(received == 0):
            m.d.sync += refused.eq(full)

        with m.If(reader.end):
            m.d.sync += [received.eq(0), in_payload.eq(1)]
            with m.If(reader.intact & (received == protocol.PING_BYTES + protocol.CRC_BYTES)):
                m.d.sync += self.ping.eq(1)
            with m.If(reader.intact & (received == request_bytes + protocol.CRC_BYTES) & ~refused):
                m.d.sync += count.eq(count + 1)
            if access_bytes:
                is_access = received == access_bytes + protocol.CRC_BYTES
                m.d.sync += self.access.start.eq(reader.intact & is_access)
        with m.Elif(reader.o.valid & (received != too_long)):
            m.d.sync += received.eq(received + 1)
            with m.If(received == 0):
                m.d.sync += [self.token.eq(reader.o.payload), refused.eq(refused)]
            if access_bytes:
                command = Cat(self.access.address, self.access.word)
                with m.If(received < protocol.ACCESS.size):
                    m.d.sync += command.eq(Cat(command[8:], reader.o.payload))
        return received

    def _feed(self, m: Module, byte: Value, count: Signal, waiting: Value) -> Value:
        identity, header_bytes = self._identity, protocol.REQUEST_HEADER.size
        header = Cat(self.o.tid, self.o.tuser[:16])
        beat = Cat(self.o.tdata, self.o.tuser[16:])
        beat_bytes = len(beat) // 8
        ending = Signal()
        m.d.comb += self.o.tlast.eq(
            self.o.tuser[16 + protocol.TLAST] if identity.user_bytes else ending
        )
        offset = Signal(range(identity.request_bytes))
        bytes_left = Signal(range(header_bytes + beat_bytes))
        in_header = Signal()

        with m.FSM(name="feed"):
            with m.State("wait"):
                m.d.sync += bytes_left.eq(header_bytes + beat_bytes - 1)
                with m.If(waiting):
                    m.next = "read"
            with m.State("read"):
                m.d.sync += [
                    in_header.eq(Cat(offset == index for index in range(header_bytes)).any()),
                    ending.eq(offset == identity.request_bytes - 1),
                    offset.eq(offset + 1),
                ]
                m.next = "register"
            with m.State("register"):
                m.next = "shift"
            with m.State("shift"):
                m.d.sync += [
                    beat.eq(Cat(beat[8:], byte)),
                    bytes_left.eq(bytes_left - 1),
                    self.o.tvalid.eq(bytes_left == 0),
                ]
                with m.If(in_header):
                    m.d.sync += header.eq(Cat(header[8:], byte))
                m.next = "offer"
            with m.State("offer"):
                with m.If(~self.o.tvalid):
                    m.next = "read"
                with m.Elif(self.o.tready):
                    m.d.sync += [self.o.tvalid.eq(0), bytes_left.eq(beat_bytes - 1)]
                    m.next = "taken"
            with m.State("taken"):
                m.next = "read"
                with m.If(ending):
                    m.d.sync += [count.eq(count + 1), offset.eq(0)]
                    m.next = "wait"
        return offset


class Replier(wiring.Component):
    """Sends each decoded frame, and answers a ping once no earlier request is left."""

    def __init__(self, identity: Identity) -> None:
        self._identity = identity
        super().__init__(
            {
                "i": In(_result_port(identity)),
                "o": Out(stream.Signature(8)),
                "answered": Out(1),
                "idle": In(1),
                "ping": In(1),
                "token": In(8),
                "read": In(32),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.writer = writer = PacketWriter()
        wiring.connect(m, writer.o, wiring.flipped(self.o))
        pinged = Signal()
        token = Signal(8, name="ping_token")
        described = Cat(C(byte, 8) for byte in self._identity.pack())
        pong = Cat(
            C(protocol.PONG, 8), token, described, self.read[: 32 * (self._identity.version > 1)]
        )
        trailer = Cat(self.i.tid, self.i.tuser)
        index = Signal(range(max(len(pong), len(self.i.tdata)) // 8))
        offered = Signal(PACKET_BYTE)
        m.d.comb += writer.i.payload.eq(offered)

        def send(part: Value, last: bool, then: str) -> None:
            """Send `part` byte by byte. The core holds a beat steady, so it needs no copy."""
            size = len(part) // 8
            at_end = index == size - 1
            m.d.sync += [
                offered.byte.eq(part.word_select(index[: ceil_log2(size)], 8)),
                offered.last.eq(at_end & last),
                writer.i.valid.eq(1),
            ]
            with m.If(writer.i.valid & writer.i.ready):
                m.d.sync += [writer.i.valid.eq(0), index.eq(index + 1)]
                with m.If(at_end):
                    m.d.sync += index.eq(0)
                    m.next = then

        m.d.sync += [self.i.tready.eq(0), self.answered.eq(0)]
        with m.FSM():
            with m.State("idle"):
                with m.If(self.i.tvalid & ~self.i.tready):
                    m.next = "kind"
                with m.Elif(pinged & self.idle):
                    m.d.sync += pinged.eq(0)
                    m.next = "pong"
            with m.State("pong"):
                send(pong, last=True, then="idle")
            with m.State("kind"):
                send(C(protocol.RESULT, 8), last=False, then="beat")
            with m.State("beat"):
                send(self.i.tdata, last=False, then="beat sent")
            with m.State("beat sent"):
                with m.If(self.i.tlast):
                    m.next = "trailer"
                with m.Else():
                    m.d.sync += self.i.tready.eq(1)
                    m.next = "next beat"
            with m.State("next beat"):
                with m.If(self.i.tvalid & ~self.i.tready):
                    m.next = "beat"
            with m.State("trailer"):
                send(trailer, last=True, then="frame sent")
            with m.State("frame sent"):
                m.d.sync += [self.i.tready.eq(1), self.answered.eq(1)]
                m.next = "idle"

        with m.If(self.ping):
            m.d.sync += [pinged.eq(1), token.eq(self.token)]
        return m


class Link(wiring.Component):
    """UART pins on one side, the core's two streams on the other."""

    def __init__(self, identity: Identity, margin: int, divisor: int) -> None:
        self._identity, self._margin, self._divisor = identity, margin, divisor
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "requests": Out(_request_port(identity)),
                "results": In(_result_port(identity)),
                "access": Out(ACCESS),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.receiver = receiver = UartReceiver(self._divisor)
        m.submodules.queue = queue = RequestQueue(self._identity, self._margin)
        m.submodules.replier = replier = Replier(self._identity)
        m.submodules.transmitter = transmitter = UartTransmitter(self._divisor)
        wiring.connect(m, receiver.o, queue.i)
        wiring.connect(m, queue.o, wiring.flipped(self.requests))
        wiring.connect(m, wiring.flipped(self.results), replier.i)
        wiring.connect(m, queue.access, wiring.flipped(self.access))
        wiring.connect(m, replier.o, transmitter.i)
        m.d.comb += [
            receiver.rx.eq(self.rx),
            self.tx.eq(transmitter.tx),
            queue.answered.eq(replier.answered),
            replier.idle.eq(queue.idle),
            replier.ping.eq(queue.ping),
            replier.token.eq(queue.token),
            replier.read.eq(self.access.read),
        ]
        return m


def identity_of(config: Config) -> Identity:
    is_link = config.continuous or config.line_scrambler or config.is_loadable
    size = {name: Shape.cast(port.shape).width // 8 for name, port in core_ports(config).items()}
    identity = Identity(
        version=2 if is_link else 1,
        fingerprint=protocol.short_fingerprint(config.fingerprint()),
        lanes=config.lanes,
        beats=ceil_div(config.samples_per_frame, config.lanes),
        input_beat_bytes=size["s_axis_tdata"],
        output_beat_bytes=size["m_axis_tdata"],
        slots=1,
        user_bytes=max(size["s_axis_tuser"] - 2, int(is_link)),
        packets=lead_in_packets(config) + 1 + config.continuous,
    )
    slot_bytes = 1 << ceil_log2(identity.request_bytes)
    return replace(identity, slots=min(_MAX_SLOTS, max(1, BLOCK_RAM_BYTES // slot_bytes)))


class SerialDecoder(wiring.Component):
    """The core and its link: all of a board design that does not depend on the board."""

    def __init__(self, config: Config, divisor: int) -> None:
        self._config, self._divisor = config, divisor
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.core = core = Decoder(self._config)
        m.submodules.link = link = Link(
            identity_of(self._config), self._config.margin, self._divisor
        )
        m.d.comb += [link.rx.eq(self.rx), self.tx.eq(link.tx)]
        if self._config.is_loadable:
            m.submodules.register_access = access = RegisterAccess(core)
            wiring.connect(m, link.access, access.i)
        for name in ("tvalid", "tlast", "tdata", "tid", "tuser"):
            m.d.comb += [
                getattr(core, f"s_axis_{name}").eq(getattr(link.requests, name)),
                getattr(link.results, name).eq(getattr(core, f"m_axis_{name}")),
            ]
        m.d.comb += [
            link.requests.tready.eq(core.s_axis_tready),
            core.m_axis_tready.eq(link.results.tready),
        ]
        return m
