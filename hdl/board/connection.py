"""The computer's end of the serial link."""

import itertools
import os
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import serial
import serial.rfc2217

from ipdec.model.design.config import Config
from ipdec.model.design.versions import as_stored
from ipdec.model.errors import IpdecError

from . import link_protocol as protocol
from .link_protocol import Identity, TopIdentity

ATTEMPTS = 6
_PATIENCE_SECONDS = 1.0
"""Allowed for USB and the operating system, on top of the time on the wire and in the core."""
_POLL_SECONDS = 0.05
_WIRE_BITS_PER_BYTE = 20  # start and stop bits, and every byte may need an escape


class Connection:
    """To a board that holds `top` of `config`, or of an older version of it. Refuses any other."""

    def __init__(self, config: Config, top: str, port: str, baud: int | None = None) -> None:
        self.config, self.port, self._top = config, str(port), top
        self._baud = protocol.DEFAULT_BAUD if baud is None else baud
        # A random start keeps an earlier program's late answers from passing for ours.
        self.numbers = (count % 256 for count in itertools.count(secrets.randbelow(256)))
        self._unread = b""
        if self._baud <= 0:
            raise IpdecError(f"the baud rate must be above 0, not {baud}")
        with self._port_errors("cannot open it"):
            self._serial = serial.serial_for_url(
                self.port, self._baud, timeout=_POLL_SECONDS, exclusive=True
            )
        try:
            self.identity = self._greet()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._serial.close()

    def wire_seconds(self, size: int) -> float:
        return size * _WIRE_BITS_PER_BYTE / self._baud

    def exchange(self, requests: Sequence[bytes], seconds: float) -> list[bytes]:
        """Send requests and a ping. Gives what came before the pong, or before time ran out."""
        packets, pong = self._exchange(requests, seconds)
        if pong:
            self._check_unchanged(pong)
        return packets

    def read(self, address: int) -> int:
        return self._access(address, 0)

    def write(self, address: int, word: int) -> int:
        """Gives what the register then holds. A write whose answer is lost is made again."""
        return self._access(address | protocol.WRITE, word)

    def _access(self, address: int, word: int) -> int:
        command = protocol.ACCESS.pack(0, address, word).ljust(self.identity.access_bytes, b"\0")
        for _ in range(ATTEMPTS):
            if pong := self._exchange([], 0.0, command[1:])[1]:
                self._check_unchanged(pong)
                return int.from_bytes(pong[-4:], "little")
        raise IpdecError(
            f"{self.port}: no intact answer about a register in {ATTEMPTS} tries. Check the "
            "cable, or build with a lower --baud"
        )

    @contextmanager
    def _port_errors(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, OverflowError) as error:
            number = getattr(error, "errno", None)
            raise IpdecError(
                f"{self.port}: {what}: {os.strerror(number) if number else error}. Check the "
                "cable, the port's name and permissions, and that no other program has it open"
            ) from None

    def _greet(self) -> Identity | TopIdentity:
        for _ in range(ATTEMPTS):
            if pong := self._exchange([], 0.0)[1]:
                return self._checked_identity(pong)
        raise IpdecError(
            f"{self.port}: no {self._top} answers at {self._baud} baud. Load the bitstream from "
            "'ipdec synth' on the board, and use the baud rate that its report gives"
        )

    def _exchange(
        self, requests: Sequence[bytes], seconds: float, access: bytes = b""
    ) -> tuple[list[bytes], bytes]:
        """What came before the pong, and what follows the pong's token."""
        token = next(self.numbers)
        seconds += _PATIENCE_SECONDS + self.wire_seconds(64)
        deadline = time.monotonic() + seconds
        packets: list[bytes] = []
        with self._port_errors("the connection was lost"):
            if not isinstance(self._serial, serial.rfc2217.Serial):  # It has only its socket's.
                self._serial.write_timeout = seconds
            self._serial.write(b"".join(map(protocol.wrap, [*requests, bytes([token]) + access])))
            while time.monotonic() < deadline:
                self._unread += self._serial.read(self._serial.in_waiting or 1)
                *bodies, self._unread = self._unread.split(bytes([protocol.FLAG]))
                for packet in filter(None, map(protocol.unwrap, bodies)):
                    if packet[:2] == bytes([protocol.PONG, token]) and len(packet) > 2:
                        return packets, packet[2:]
                    packets.append(packet)
        return packets, b""

    def _check_unchanged(self, pong: bytes) -> None:
        if self._checked_identity(pong) != self.identity:
            raise IpdecError(f"{self.port}: the board was reloaded during the run; run again")

    def _checked_identity(self, pong: bytes) -> Identity | TopIdentity:
        if not 1 <= pong[0] <= protocol.VERSION:
            raise IpdecError(
                f"{self.port}: the board speaks version {pong[0]} of the link, and this "
                f"ipdec speaks up to {protocol.VERSION}; upgrade ipdec, or build the board again"
            )
        identity = protocol.identity_in(pong)
        if identity.top != self._top:
            raise IpdecError(
                f"{self.port}: the board holds the {identity.top}, not the {self._top}; load the "
                f"bitstream of 'ipdec synth --top {self._top}'"
            )
        self.config = as_stored(
            self.config,
            lambda design: protocol.short_fingerprint(design) == identity.fingerprint,
            self.port,
        )
        ours = protocol.short_fingerprint(self.config.fingerprint())
        if identity.fingerprint != ours:
            raise IpdecError(
                f"{self.port}: the board was built for another code, channel or settings (its "
                f"fingerprint is {identity.fingerprint[:8].hex()}, this design's is "
                f"{ours[:8].hex()}). Give --config the ipdec.toml beside its bitstream, or build "
                "this design with 'ipdec synth'"
            )
        return identity
