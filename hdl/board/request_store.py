"""The RAM in which requests wait."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ipdec.model.integers import ceil_div

from .link_protocol import REQUEST_HEADER, Identity

BLOCK_RAM_BYTES = 2048
_BANK_BITS = 12


def unused_bytes(identity: Identity, margin: int) -> list[range]:
    """Of the skipped packets round a continuous frame: all but its margins, and their end beats."""
    size, beats = identity.input_beat_bytes + identity.user_bytes, identity.beats
    kept = ceil_div(margin, identity.lanes) + 1  # A packet's last beat may be short.
    before, after = range(1, beats - kept), range(kept, beats - 1)
    packets = {1: {}, 2: {1: after}, 3: {0: before, 2: after}}.get(identity.packets, {})
    starts = {number: REQUEST_HEADER.size + number * beats * size for number in packets}
    return [
        range(starts[number] + unused.start * size, starts[number] + unused.stop * size)
        for number, unused in packets.items()
        if unused
    ]


def stored_bytes(identity: Identity, margin: int) -> int:
    unused = sum(map(len, unused_bytes(identity, margin)))
    return (
        (identity.slots - 1 << ceil_log2(identity.request_bytes)) + identity.request_bytes - unused
    )


class RequestStore(wiring.Component):
    """A slot for each request. `unused_bytes` take no room, and read as 0.

    An offset is given a clock before its byte is written, and three before it is on `read`.
    """

    def __init__(self, identity: Identity, margin: int) -> None:
        self._unused, self._depth = unused_bytes(identity, margin), stored_bytes(identity, margin)
        offset, slot = In(ceil_log2(identity.request_bytes)), In(ceil_log2(identity.slots))
        writing = {"write_slot": slot, "write_offset": offset, "write": In(1), "written": In(8)}
        super().__init__({**writing, "read_slot": slot, "read_offset": offset, "read": Out(8)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        write_at, storing = _place(m, "write", self.write_slot, self.write_offset, self._unused)
        read_at, stored = _place(m, "read", self.read_slot, self.read_offset, self._unused)
        byte: Value = Const(0, 8)
        # A block RAM's output is too slow to feed logic, so each bank has a register of its own.
        for index, low in enumerate(range(0, self._depth, 1 << _BANK_BITS)):
            bank = Memory(shape=8, depth=min(self._depth - low, 1 << _BANK_BITS), init=[])
            m.submodules[f"bank{index}"] = bank
            write, read = bank.write_port(), bank.read_port()
            wanted, output = Signal(name=f"wanted{index}"), Signal(8, name=f"output{index}")
            m.d.comb += [
                write.addr.eq(write_at),
                write.data.eq(self.written),
                write.en.eq(self.write & storing & (write_at[_BANK_BITS:] == index)),
                read.addr.eq(read_at),
            ]
            m.d.sync += [
                wanted.eq(stored & (read_at[_BANK_BITS:] == index)),
                output.eq(Mux(wanted, read.data, 0)),
            ]
            byte |= output
        m.d.comb += self.read.eq(byte)
        return m


def _place(
    m: Module, name: str, slot: Value, offset: Value, unused: Sequence[range]
) -> tuple[Value, Value]:
    """A clock after `offset`: the byte's address, and whether it has one."""
    place, is_kept = Signal.like(offset, name=f"{name}_place"), Signal(name=f"{name}_kept")
    m.d.sync += [place.eq(offset), is_kept.eq(1)]
    for count, gap in enumerate(unused, start=1):
        with m.If(offset >= gap.start):
            skipped = sum(map(len, unused[:count]))
            m.d.sync += [place.eq(offset - skipped), is_kept.eq(offset >= gap.stop)]
    return Cat(place, slot), is_kept
