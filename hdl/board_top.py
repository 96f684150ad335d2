"""Any top but the decoder on a board: its registers, and its streams one beat at a time."""

from dataclasses import replace
from typing import Self

from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError

from .board.connection import Connection
from .board.link_protocol import MAILBOX_SPAN, TopIdentity
from .board.mailboxes import DONE, TURN, Stream, streams_of
from .tops import DEFAULT_TOP, top_of

_WORD = (1 << 32) - 1


class BoardTop:
    """Talks to a board that `ipdec synth --top` built for `config`, whatever its widths."""

    def __init__(self, config: Config, top: str, port: str, baud: int | None = None) -> None:
        if top == DEFAULT_TOP:
            raise IpdecError("a board with the decoder takes whole frames; use BoardDecoder")
        top_of(config, top)  # Refuses a design with no hardware before the port is opened.
        self._link = Connection(config, top, port, baud)
        built = self._link.identity
        assert isinstance(built, TopIdentity)
        self.config = replace(
            self._link.config, lanes=built.lanes, line_width=built.line_width or None
        )
        """The board's."""
        ports = top_of(self.config, top).ports()
        self._streams, self._has_registers = streams_of(ports), "s_axil_awaddr" in ports
        self._asked: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._link.close()

    def read(self, address: int) -> int:
        return self._link.read(self._register(address))

    def write(self, address: int, word: int) -> int:
        """Gives what the register then holds. A write whose answer is lost is made again."""
        return self._link.write(self._register(address), word & _WORD)

    def send(self, stream: str, **beat: int) -> bool:
        """Offer a beat, whose other fields are 0. False if the last one has not been taken yet."""
        mailbox = self._mailbox(stream, is_input=True)
        if unknown := beat.keys() - mailbox.fields.keys():
            raise IpdecError(f"{stream} has {', '.join(mailbox.fields)}, not {unknown.pop()}")
        for field, value in beat.items():
            if not 0 <= value < 1 << (width := mailbox.beat[field].width):
                raise IpdecError(f"{stream}'s {field} has {width} bits, and cannot be {value}")
        if _is_waiting(state := self._link.read(mailbox.address)):
            return False
        bits = mailbox.beat.const(beat).as_bits()
        for number, address in enumerate(mailbox.beat_addresses):
            self._link.write(address, bits >> 32 * number & _WORD)
        self._link.write(mailbox.address, ~state & TURN)
        return True

    def receive(self, stream: str) -> dict[str, int] | None:
        """The next beat, or None if the top has none yet."""
        mailbox = self._mailbox(stream, is_input=False)
        state = self._link.read(mailbox.address)
        if stream not in self._asked and not _is_waiting(state):
            self._link.write(mailbox.address, ~state & TURN)
            state = self._link.read(mailbox.address)
        self._asked.add(stream)
        if _is_waiting(state):
            return None
        words = map(self._link.read, mailbox.beat_addresses)
        beat = mailbox.beat.from_bits(sum(word << 32 * number for number, word in enumerate(words)))
        self._asked.remove(stream)
        return {field: beat[field] for field in mailbox.fields}

    def _register(self, address: int) -> int:
        if not self._has_registers:
            raise IpdecError(f"the {self._link.identity.top} has no registers")
        if address not in range(0, MAILBOX_SPAN, 4):
            raise IpdecError(f"a register's address is a multiple of 4 below 0x1000, not {address}")
        return address

    def _mailbox(self, name: str, *, is_input: bool) -> Stream:
        names = [each.name for each in self._streams.values() if each.is_input == is_input]
        if name not in names:
            way = "input" if is_input else "output"
            raise IpdecError(
                f"{name} is no {way} stream; this top has {', '.join(names) or 'none'}"
            )
        return self._streams[name]


def _is_waiting(state: int) -> bool:
    return bool(state & TURN) != bool(state & DONE)
