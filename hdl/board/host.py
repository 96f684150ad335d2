"""A decoder that runs on a board."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ipdec.model.decoded import Decoded
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.integers import ceil_div
from ipdec.model.limits import SWEEP_BITS
from ipdec.model.plan.core_input import checked_input, quantize
from ipdec.model.plan.plan import fixed_point_plan
from ipdec.model.plan.registers import STATUS_REGISTERS, register_map, register_writes
from ipdec.model.plan.tap_set import TapSet
from ipdec.model.plan.timing import Timing

from ..input.packets import packets_for
from ..interface import STATUS
from . import link_protocol as protocol
from .connection import ATTEMPTS, Connection
from .link_protocol import Identity
from .pll import MIN_CLOCK_MHZ


@dataclass(frozen=True)
class BoardDecoded(Decoded):
    """The core does not count feasibility checks, so `feasibility_checks` holds -1."""

    posterior: NDArray[np.int32] | None
    """The soft output, if the board was built with it."""


class BoardDecoder:
    """Decodes on a board that `ipdec synth` built for `config`, with any number of lanes.

    Frames go out in bursts, each closed by a ping. The board answers in order and ignores damaged
    packets, so a frame that is unanswered when the pong arrives is lost, and is sent again.
    """

    def __init__(self, config: Config, port: str, baud: int | None = None) -> None:
        fixed_point_plan(config)  # Refuses a design with no hardware before the port is opened.
        self._link = Connection(config, Identity.top, port, baud)
        self.config = self._link.config
        """The board's, which may be an older version of the design that was given."""
        self.resent = 0
        """How many times a frame has been sent again."""
        assert isinstance(self._link.identity, Identity)
        self._identity = self._link.identity
        self._as_built = replace(self.config, lanes=self._identity.lanes)
        clocks = Timing(self._as_built).worst_case_latency
        self._result_bytes = self._identity.result_bytes(config.code.n)
        size = self._identity.request_bytes + self._result_bytes
        self._frame_seconds = clocks / MIN_CLOCK_MHZ / 1e6 + self._link.wire_seconds(size)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def soft_output(self) -> bool:
        """Whether the board was built with it, whatever `config` says."""
        return self._identity.output_beat_bytes > ceil_div(self._identity.lanes, 8)

    def close(self) -> None:
        self._link.close()

    def __call__(
        self, samples: ArrayLike, sweep_limits: ArrayLike = 0, flips: ArrayLike | None = None
    ) -> BoardDecoded:
        """Decode a row of samples for each frame, in your own units. A sweep limit of 0 is none."""
        config, offset = self.config, self._offset()
        rows, limits = checked_input(config, quantize(config, samples), sweep_limits, offset)
        own = None if flips is None else config.flips(flips, len(rows))
        beats = [
            self._pack(rows[[at]], None if own is None else own[[at]]) for at in range(len(rows))
        ]
        return self._unpack(self._decode_all(list(zip(limits.tolist(), beats, strict=True))))

    def load_taps(self, taps: TapSet) -> None:
        """Decode with a set from `tap_set` from the next frame on, until the board is reset."""
        for address, word in register_writes(self.config, taps):
            if self._link.write(address, word) != word:
                raise IpdecError(
                    f"{self._link.port}: register {address:#x} does not hold what was written; "
                    "build the board again with this ipdec"
                )

    def counters(self) -> dict[str, int]:
        """The frames, failures and sweeps since the board's reset, each modulo 2^32."""
        register_map(self.config)  # Refuses a core without registers.
        names = ("frames", "failures", "sweeps")
        return {r.name: self._link.read(r.address) for r in STATUS_REGISTERS if r.name in names}

    def _offset(self) -> int:
        """The board's sample value of silence, which another program may have loaded."""
        if not (self.config.loadable_taps and self.config.continuous):
            return 0
        (address,) = (
            group.address for group in register_map(self.config) if group.name == "offset"
        )
        return (self._link.read(address) + (1 << 31)) % (1 << 32) - (1 << 31)

    def _decode_all(self, frames: Sequence[tuple[int, bytes]]) -> list[bytes]:
        """The result packet of each (sweep limit, beats)."""
        results = [b""] * len(frames)
        waiting, failures = deque(range(len(frames))), 0
        while waiting:
            size = min(len(waiting), self._identity.slots)
            burst = {next(self._link.numbers): waiting.popleft() for _ in range(size)}
            requests = [
                protocol.REQUEST_HEADER.pack(number, frames[index][0]) + frames[index][1]
                for number, index in burst.items()
            ]
            for packet in self._link.exchange(requests, size * self._frame_seconds):
                if len(packet) == self._result_bytes and packet[0] == protocol.RESULT:
                    index = burst.pop(packet[-protocol.RESULT_TRAILER.size], None)
                    if index is not None:
                        results[index] = packet
            failures = failures + 1 if len(burst) == size else 0
            if failures == ATTEMPTS:
                raise IpdecError(
                    f"{self._link.port}: no intact answer to frame {min(burst.values()) + 1} in "
                    f"{ATTEMPTS} tries. Check the cable, or build with a lower --baud"
                )
            self.resent += len(burst)
            waiting.extendleft(reversed(burst.values()))
        return results

    def _pack(self, row: np.ndarray, flips: np.ndarray | None) -> bytes:
        """One frame with its margins, so that it can be sent again on its own."""
        identity, config, request = self._identity, self._as_built, b""
        for packet in packets_for(config, row, flips=flips, silence=None):
            users = [word >> SWEEP_BITS for word in packet.user_words(config)]
            users[-1] |= bool(identity.user_bytes) << protocol.TLAST
            request += b"".join(
                data.to_bytes(identity.input_beat_bytes, "little")
                + user.to_bytes(identity.user_bytes, "little")
                for data, user in zip(packet.data_words(config), users, strict=True)
            )
        return request

    def _unpack(self, packets: Sequence[bytes]) -> BoardDecoded:
        identity, frames = self._identity, len(packets)
        count = ceil_div(self.config.code.n, identity.lanes)
        table = np.frombuffer(b"".join(packets), np.uint8).reshape(frames, self._result_bytes)
        status = table[:, -4:].copy().view("<u4")[:, 0].astype(np.int64)
        beats = table[:, 1 : -protocol.RESULT_TRAILER.size].reshape(
            frames, count, identity.output_beat_bytes
        )
        decisions, soft = np.split(beats, [ceil_div(identity.lanes, 8)], axis=2)

        def variables(per_lane: np.ndarray) -> np.ndarray:
            rows = per_lane.reshape(frames, count * identity.lanes)
            return rows[:, : self.config.code.n]

        def reported(name: str) -> np.ndarray:
            return status >> STATUS[name].offset & (1 << STATUS[name].width) - 1

        posterior = None
        if soft_bytes := soft.shape[2] // identity.lanes:
            posterior = variables(soft.copy().view(f"<i{soft_bytes}")).astype(np.int32)
        return BoardDecoded(
            bits=variables(np.unpackbits(decisions, 2, identity.lanes, "little")),
            success=reported("decoded").astype(bool),
            newton_steps=reported("newton_steps"),
            feasibility_checks=np.full(frames, -1),
            sweeps=reported("sweeps"),
            posterior=posterior,
        )
