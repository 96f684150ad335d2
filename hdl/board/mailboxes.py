"""A top's streams as registers, so that a host can move one beat at a time."""

from collections.abc import Mapping
from dataclasses import dataclass

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from ipdec.model.integers import ceil_div

from .link_protocol import MAILBOX_SPAN, WRITE
from .register_access import ACCESS

TURN, DONE = 1, 2
"""Bits of a mailbox's first word. The host inverts TURN to move a beat, and DONE follows it when
the beat has moved. So a write that is sent twice moves only one."""


@dataclass(frozen=True)
class Stream:
    name: str
    is_input: bool
    address: int
    fields: Mapping[str, str]
    """The port of each field of `beat`."""
    beat: data.StructLayout

    @property
    def beat_addresses(self) -> range:
        return range(self.address + 4, self.address + 4 + 4 * ceil_div(self.beat.size, 32), 4)


def streams_of(ports: Mapping[str, wiring.Member]) -> dict[str, Stream]:
    """Ports of no bus make up the streams `inputs` and `outputs`, whose beats never wait."""
    buses = [name.removesuffix("_tvalid") for name in ports if name.endswith("_tvalid")]
    grouped: dict[str, dict[str, str]] = {}
    for port, member in ports.items():
        bus, _, field = port.rpartition("_")
        if bus not in (*buses, "s_axil"):
            bus, field = "inputs" if member.flow == In else "outputs", port
        if bus != "s_axil" and field not in ("tvalid", "tready"):
            grouped.setdefault(bus, {})[field] = port
    return {
        bus: Stream(
            bus,
            is_input=all(ports[port].flow == In for port in fields.values()),
            address=MAILBOX_SPAN * number,
            fields=fields,
            beat=data.StructLayout({field: ports[port].shape for field, port in fields.items()}),
        )
        for number, (bus, fields) in enumerate(grouped.items(), 1)
    }


class Mailbox(wiring.Component):
    """Holds one beat of `stream`, on its way into `top` or out of it."""

    def __init__(self, top: wiring.Component, stream: Stream) -> None:
        self._top, self._stream = top, stream
        super().__init__({"i": In(ACCESS)})

    def elaborate(self, platform: Platform | None) -> Module:
        m, stream = Module(), self._stream
        ports = Cat(getattr(self._top, port) for port in stream.fields.values())
        own, other = ("tvalid", "tready") if stream.is_input else ("tready", "tvalid")
        beat = Signal(len(ports))
        turn = Signal()
        done = Signal()
        waiting = Signal()

        if hasattr(self._top, f"{stream.name}_{own}"):
            m.d.comb += getattr(self._top, f"{stream.name}_{own}").eq(waiting)
        m.d.sync += waiting.eq(turn != done)
        with m.If(waiting & getattr(self._top, f"{stream.name}_{other}", 1)):
            m.d.sync += [done.eq(~done), waiting.eq(0)]
        if stream.is_input:
            m.d.comb += ports.eq(beat)
        else:
            with m.If(waiting):
                m.d.sync += beat.eq(ports)

        words = [beat[low : low + 32] for low in range(0, len(beat), 32)]
        index = self.i.address[2:12]
        writing = Signal()
        written = Signal()
        m.d.sync += [
            writing.eq(self.i.start & (self.i.address & WRITE).any()),
            written.eq(writing | self.i.start & ~(self.i.address & WRITE).any()),
            self.i.done.eq(written),
        ]
        for number, word in enumerate([turn, *words * stream.is_input]):
            with m.If(writing & (index == number)):
                m.d.sync += word.eq(self.i.word)
        with m.If(written), m.Switch(index):
            for number, word in enumerate([Cat(turn, done), *words]):
                with m.Case(number):
                    m.d.sync += self.i.read.eq(word)
        return m
