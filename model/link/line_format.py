"""The line format: how bytes become frames, and frames line bits.

The line is codewords back to back, with nothing between them. Each frame's message holds

    sync word | number, 1 | length, first, last | payload | zeros
                `------------------ scrambled ------------------'

Fields and bytes go low bit first. The sync word is part of the message, so the core decodes it like
any other bits, and the frames beside it need no care.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..design.config import Config
from ..errors import IpdecError

Bits = NDArray[np.uint8]

LINE_VERSION = 1
NUMBER_BITS, LENGTH_BITS = 15, 14
HEADER_BYTES = 4
SCRAMBLER_LAGS = (4, 13, 15, 16)
"""b[i] is the XOR of the bits this far before it. b[0] to b[14] are the number, and b[15] is 1."""
EMPTY_EVERY = 8
"""With no bytes to send, the last of every so many frames on the line is empty, and not idle."""
_SHORT_SYNC, _LONG_SYNC, _LONG_MESSAGE = 32, 64, 256


def golay_pair(length: int) -> tuple[Bits, Bits]:
    """From 0 and 0, (a, b) becomes (a then b, a then not b)."""
    a = b = np.zeros(1, np.uint8)
    while len(a) < length:
        a, b = np.concatenate([a, b]), np.concatenate([a, b ^ 1])
    return a, b


def scrambler(number: int, count: int) -> Bits:
    """The first `count` bits of the sequence for the frame `number`."""
    seed = number % (1 << NUMBER_BITS) | 1 << NUMBER_BITS
    chosen = (seed >> np.arange(NUMBER_BITS + 1) & 1).astype(bool)
    return np.bitwise_xor.reduce(_scrambler_basis(count)[chosen])


@lru_cache(maxsize=4)
def _scrambler_basis(count: int) -> Bits:
    """The sequence is linear in its first bits. Row i follows from a single 1, at bit i."""
    columns = list(np.eye(NUMBER_BITS + 1, dtype=np.uint8))
    while len(columns) < count:
        columns.append(np.bitwise_xor.reduce([columns[-lag] for lag in SCRAMBLER_LAGS]))
    return np.column_stack(columns[:count])


@dataclass(frozen=True)
class Frame:
    """Bytes of one packet. `first` and `last` say that they begin and end it.

    `number` counts the earlier frames that had bytes, modulo 2^15. So an *empty* frame tells the
    receiver how many it should have had. An *idle* frame is always the same, and trains it.
    """

    number: int = 0
    payload: bytes = b""
    first: bool = False
    last: bool = False
    idle: bool = False


IDLE = Frame(idle=True)


def filler(place: int, number: int) -> Frame:
    """For want of bytes: the line's frame `place`, after `number` frames that had some."""
    return Frame(number % (1 << NUMBER_BITS)) if (place + 1) % EMPTY_EVERY == 0 else IDLE


class LineFormat:
    """Where the fields lie in the frames of a design.

    They use the first `message_bytes` bytes of the message: those in consecutive columns from
    `first_column`. The sync word takes the bytes `sync_bytes`, which are the first that are all
    sent, and starts at the frame's line bit `sync_start`. The *body* is all the other bits.
    """

    def __init__(self, config: Config) -> None:
        self.config, code = config, config.code
        columns = code.information_bits
        run = int(np.sum(columns - columns[:1] == np.arange(len(columns))))
        self.message_bytes = run // 8
        self.sync_bits = _LONG_SYNC if run >= _LONG_MESSAGE else _SHORT_SYNC
        size = self.sync_bits // 8
        self.capacity = min(self.message_bytes - size - HEADER_BYTES, (1 << LENGTH_BITS) - 1)
        """The most bytes of payload in a frame."""
        if self.capacity < 1:
            raise IpdecError(
                f"the line format needs {8 * (size + HEADER_BYTES + 1)} message bits in "
                f"consecutive columns, and {code.name} begins with {run}; use a longer code, such "
                "as --code wifi-648-r56"
            )
        self.first_column = int(columns[0])
        sent = np.isin(columns[: 8 * self.message_bytes], code.sent).reshape(-1, 8)
        starts = [at for at in range(len(sent) - size + 1) if sent[at : at + size].all()]
        if not starts:
            raise IpdecError(
                f"the sync word needs {size} message bytes in a row that are all sent, and "
                f"{code.name} has none; puncture other bits (--punctured)"
            )
        self.sync_bytes = range(starts[0], starts[0] + size)
        self.sync_start = int(np.searchsorted(code.sent, columns[8 * starts[0]]))

    def sync_word(self, idle: bool) -> Bits:
        """As the line carries it. An idle frame's has its second half inverted."""
        return golay_pair(self.sync_bits)[idle]

    def sync_field(self, idle: bool) -> Bits:
        """As the message holds it: a line scrambler's flips turn this into the word."""
        return self.sync_word(idle) ^ self.config.flips()[0, self.sync_start :][: self.sync_bits]

    def message(self, frame: Frame) -> Bits:
        """The k bits to encode."""
        if len(frame.payload) > self.capacity:
            raise IpdecError(f"a frame holds {self.capacity} bytes, not {len(frame.payload)}")
        fields = len(frame.payload) | frame.first << LENGTH_BITS | frame.last << LENGTH_BITS + 1
        plain = bytes(2) + fields.to_bytes(2, "little") + frame.payload
        body = scrambler(frame.number, self.config.code.k - self.sync_bits)
        body[: 8 * len(plain)] ^= np.unpackbits(np.frombuffer(plain, np.uint8), bitorder="little")
        return np.insert(body, 8 * self.sync_bytes.start, self.sync_field(frame.idle))

    def line_bits(self, frames: Sequence[Frame]) -> Bits:
        """A row for each frame. A 0 is sent as +1, and a 1 as -1."""
        code = self.config.code
        messages = np.array([self.message(frame) for frame in frames], np.uint8)
        return self.config.line_bits(code.encode(messages.reshape(len(frames), code.k)))

    @cached_property
    def idle_bits(self) -> Bits:
        """The line bits of every idle frame."""
        return np.asarray(self.line_bits([IDLE])[0])

    def frames(self, packets: Iterable[bytes], number: int = 0) -> list[Frame]:
        """Each packet begins a frame, and fills all of its frames but the last."""
        pieces = [
            (packet[at : at + self.capacity], at == 0, at + self.capacity >= len(packet))
            for packet in packets
            for at in range(0, len(packet), self.capacity)
        ]
        return [Frame(at % (1 << NUMBER_BITS), *piece) for at, piece in enumerate(pieces, number)]

    def has_sync_word(self, message: Bits) -> bool:
        field = message[8 * self.sync_bytes.start : 8 * self.sync_bytes.stop]
        return any(np.array_equal(field, self.sync_field(idle)) for idle in (False, True))

    def parse(self, message: Bits) -> Frame | None:
        """The frame in k decoded bits, or None if they have no sync word or too great a length."""
        field = np.arange(8 * self.sync_bytes.start, 8 * self.sync_bytes.stop)
        if not self.has_sync_word(message):
            return None
        if np.array_equal(message[field], self.sync_field(idle=True)):
            return IDLE
        body = np.delete(message, field).astype(np.uint8)
        number = int(body[:NUMBER_BITS] @ (1 << np.arange(NUMBER_BITS)))
        plain = np.packbits(body ^ scrambler(number, len(body)), bitorder="little").tobytes()
        flags, length = divmod(int.from_bytes(plain[2:HEADER_BYTES], "little"), 1 << LENGTH_BITS)
        if length > self.capacity:
            return None
        return Frame(number, plain[HEADER_BYTES:][:length], bool(flags & 1), bool(flags & 2))
