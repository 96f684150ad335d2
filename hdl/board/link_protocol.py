"""The bytes that pass between a host and a board. docs/boards.md describes them."""

import struct
import zlib
from dataclasses import astuple, dataclass

from ipdec.model.integers import ceil_div

VERSION = 1
DEFAULT_BAUD = 1_000_000

FLAG = 0x7E
ESCAPE = 0x7D
ESCAPE_MASK = 0x20
CRC_BYTES = 4

REQUEST_HEADER = struct.Struct("<BH")  # frame ID, sweep limit
RESULT_TRAILER = struct.Struct("<BI")  # frame ID, status
PING_BYTES = 1  # a token, which the pong repeats

PONG = 0
RESULT = 1

FINGERPRINT_BYTES = 16
_IDENTITY = struct.Struct(f"<B{FINGERPRINT_BYTES}sHHHHB")


@dataclass(frozen=True)
class Identity:
    """What a board says of itself in every pong."""

    version: int
    fingerprint: bytes
    lanes: int
    beats: int
    """Of a request."""
    input_beat_bytes: int
    output_beat_bytes: int
    slots: int
    """How many requests may be unanswered at once."""

    def pack(self) -> bytes:
        return _IDENTITY.pack(*astuple(self))

    @classmethod
    def unpack(cls, data: bytes) -> "Identity":
        return cls(*_IDENTITY.unpack(data))

    @property
    def request_bytes(self) -> int:
        return REQUEST_HEADER.size + self.beats * self.input_beat_bytes

    def result_bytes(self, n: int) -> int:
        """A result has all n bits, also those that were not sent."""
        return 1 + ceil_div(n, self.lanes) * self.output_beat_bytes + RESULT_TRAILER.size


def short_fingerprint(fingerprint: str) -> bytes:
    """The part of a configuration's fingerprint that a board holds."""
    return bytes.fromhex(fingerprint)[:FINGERPRINT_BYTES]


def _escaped(byte: int) -> bytes:
    return bytes([ESCAPE, byte ^ ESCAPE_MASK])


def wrap(payload: bytes) -> bytes:
    """A packet as it goes on the wire. The first flag ends whatever noise came before."""
    body = payload + zlib.crc32(payload).to_bytes(CRC_BYTES, "little")
    for byte in (ESCAPE, FLAG):
        body = body.replace(bytes([byte]), _escaped(byte))
    return bytes([FLAG, *body, FLAG])


def unwrap(body: bytes) -> bytes | None:
    """The payload of the bytes between two flags, or None if they are damaged."""
    plain = body
    for byte in (FLAG, ESCAPE):
        plain = plain.replace(_escaped(byte), bytes([byte]))
    payload = plain[:-CRC_BYTES]
    return payload if payload and wrap(payload)[1:-1] == body else None
