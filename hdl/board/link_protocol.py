"""The bytes between a host and a board, framed as in HDLC. docs/boards.md describes them."""

import struct
import zlib
from dataclasses import astuple, dataclass

from ipdec.model.integers import ceil_div

VERSION = 3
"""The newest, which every top but the decoder speaks. A decoder speaks the lowest that it can."""
DEFAULT_BAUD = 1_000_000

FLAG = 0x7E
ESCAPE = 0x7D
ESCAPE_MASK = 0x20
CRC_BYTES = 4

REQUEST_HEADER = struct.Struct("<BH")  # frame ID, sweep limit
RESULT_TRAILER = struct.Struct("<BI")  # frame ID, status
PING_BYTES = 1  # a token, which the pong repeats
ACCESS = struct.Struct("<BHI")  # a token, a register's address, and the word to write
WRITE = 0x8000  # in the address
TLAST = 7  # a bit of the byte of flags that follows each beat

PONG = 0
RESULT = 1

FINGERPRINT_BYTES = 16
_IDENTITY = struct.Struct(f"<B{FINGERPRINT_BYTES}sHHHHB")
_IDENTITY_2 = struct.Struct(_IDENTITY.format + "BB")
_TOP_IDENTITY = struct.Struct(f"<B{FINGERPRINT_BYTES}sHH12s")

MAILBOX_SPAN = 0x1000
"""The top's own registers come first, and then a mailbox for each stream."""


@dataclass(frozen=True)
class Identity:
    """What a board with a decoder says of itself in every pong."""

    version: int
    fingerprint: bytes
    lanes: int
    beats: int
    """Of a frame."""
    input_beat_bytes: int
    output_beat_bytes: int
    slots: int
    """How many requests may be unanswered at once."""
    user_bytes: int = 0
    """That follow each beat: TUSER above the sweep limit, with TLAST in its first byte."""
    packets: int = 1
    """For the core in one request. All but one are skipped: they hold the frame's margins."""

    top = "decoder"

    def pack(self) -> bytes:
        values = astuple(self)
        return _IDENTITY.pack(*values[:-2]) if self.version == 1 else _IDENTITY_2.pack(*values)

    @classmethod
    def unpack(cls, data: bytes) -> "Identity":
        return cls(*(_IDENTITY if data[0] == 1 else _IDENTITY_2).unpack_from(data))

    @property
    def request_bytes(self) -> int:
        beat_bytes = self.input_beat_bytes + self.user_bytes
        return REQUEST_HEADER.size + self.packets * self.beats * beat_bytes

    @property
    def access_bytes(self) -> int:
        """Packets are told apart by their lengths, so an access may need a byte of padding."""
        return ACCESS.size + (self.request_bytes == ACCESS.size)

    def result_bytes(self, n: int) -> int:
        """A result has all n bits, also those that were not sent."""
        return 1 + ceil_div(n, self.lanes) * self.output_beat_bytes + RESULT_TRAILER.size


@dataclass(frozen=True)
class TopIdentity:
    """What a board with any other top says of itself."""

    fingerprint: bytes
    lanes: int
    line_width: int
    """0 if it was left to be derived. Like `lanes`, it shapes the ports but no decision."""
    top: str

    access_bytes = ACCESS.size

    def pack(self) -> bytes:
        *numbers, top = astuple(self)
        return _TOP_IDENTITY.pack(VERSION, *numbers, top.encode())

    @classmethod
    def unpack(cls, data: bytes) -> "TopIdentity":
        _, fingerprint, lanes, line_width, top = _TOP_IDENTITY.unpack_from(data)
        return cls(fingerprint, lanes, line_width, top.rstrip(b"\0").decode("ascii", "replace"))


def identity_in(described: bytes) -> Identity | TopIdentity:
    return (TopIdentity if described[0] == VERSION else Identity).unpack(described)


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
