"""From decoded frames to packets, with every loss flagged and counted."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .line_format import NUMBER_BITS, Frame

DAMAGED, AFTER_LOSS = 1, 2
"""A byte's status: its packet lacks bytes before it; frames were lost since the last byte."""
STATUS_BITS = 2


class Byte(NamedTuple):
    value: int
    last: bool
    status: int


@dataclass(frozen=True)
class Packet:
    data: bytes
    status: int
    """The OR of its bytes'."""


class Deframer:
    """Only frames that decoded give bytes. A gap in their numbers shows what was lost.

    A loss ends the open packet, with one more byte: a zero that is DAMAGED. What is left of a
    packet that lost its beginning comes as a DAMAGED packet of its own.
    """

    def __init__(self) -> None:
        self.lost = 0
        """Frames that had bytes and never came."""
        self._expected = 0
        self._open = self._damaged = self._after_loss = False

    def take(self, frame: Frame | None) -> list[Byte]:
        """The bytes that the next frame gives. None is one that did not decode."""
        if frame is None or frame.idle:
            return []
        given = []
        if gap := (frame.number - self._expected) % (1 << NUMBER_BITS):
            self.lost += gap
            given += [Byte(0, True, DAMAGED | AFTER_LOSS)] * self._open
            self._open, self._after_loss = False, True
        self._expected = frame.number + bool(frame.payload)
        for place, value in enumerate(frame.payload, 1):
            if not self._open:
                self._damaged = not frame.first
            last = frame.last and place == len(frame.payload)
            given.append(Byte(value, last, DAMAGED * self._damaged | AFTER_LOSS * self._after_loss))
            self._open, self._after_loss = not last, False
        return given


def packets_of(stream: Iterable[Byte]) -> list[Packet]:
    """Bytes after the last packet's end count as a DAMAGED packet."""
    packets, data, status = [], bytearray(), 0
    for byte in stream:
        data.append(byte.value)
        status |= byte.status
        if byte.last:
            packets.append(Packet(bytes(data), status))
            data, status = bytearray(), 0
    return packets + [Packet(bytes(data), status | DAMAGED)] * bool(data)
