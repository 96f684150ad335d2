"""Learns from the core's ports what it has to decode: each frame's samples, flips and taps."""

from dataclasses import dataclass, field

import numpy as np

from ipdec.hdl import interface
from ipdec.model.design.config import Config
from ipdec.model.limits import SWEEP_BITS
from ipdec.model.plan.passes import Pass
from ipdec.model.plan.registers import COMMIT, CONTROL, after_write, register_map
from ipdec.model.plan.tap_set import TapSet
from ipdec.model.plan.timing import Timing

from .checker import to_number
from .probes import Bits


@dataclass
class InputFrame:
    """`before`, `samples` and `after` hold NaN for silence."""

    number: int
    first_input: int
    frame_id: int
    sweep_limit: int
    taps: TapSet | None
    before: np.ndarray
    samples: np.ndarray
    after: np.ndarray
    flips: np.ndarray
    status: dict[str, int]
    posterior: np.ndarray | None = None
    passes: list[Pass] = field(default_factory=list)
    admitted: int = -1

    def window(self) -> np.ndarray:
        line = np.concatenate([self.before, self.samples, self.after])
        return np.nan_to_num(line, nan=self.taps.offset if self.taps else 0).astype(np.int64)


class InputSide:
    """The state after a reset. Tell it of each beat and register write, beats first on a clock."""

    def __init__(self, timing: Timing) -> None:
        self._config: Config = timing.config
        self._beats, self._ahead = timing.input_beats, timing.input.ahead
        self._taps = self._written = timing.plan.taps if self._config.is_loadable else None
        self._committed, self._bank = False, 0
        self._frames = self._beat = 0
        self._skip = False
        self._packet: InputFrame | None = None
        self._owed: InputFrame | None = None
        """Whole, but for the samples after it."""
        self._history = self._silence(self._config.margin)

    @staticmethod
    def _silence(count: int) -> np.ndarray:
        return np.full(count, np.nan)

    def write(self, address: int, word: int) -> None:
        assert self._written is not None
        if any(address in group.addresses for group in register_map(self._config)):
            self._written = after_write(self._config, self._written, address, word)
            self._committed = False
        self._committed |= address == CONTROL and bool(word & COMMIT)

    def beat(
        self, clock: int, data: Bits, last: bool, frame_id: Bits, user: Bits
    ) -> list[InputFrame]:
        """Gives the frames that the core can now decode."""
        config, lanes, length = self._config, self._config.lanes, self._config.samples_per_frame
        packet = self._packet = self._packet or self._begin(clock, frame_id, user)
        place = slice(self._beat * lanes, min((self._beat + 1) * lanes, length))
        count, self._beat = place.stop - place.start, self._beat + 1
        fields = data.reshape(lanes, -1)[:count, : config.formats.sample_bits]
        packet.samples[place] = _signed_words(fields)
        if config.line_scrambler and user[interface.OWN_FLIPS] == 1:
            packet.flips[place] = user[interface.FLIPS :][: len(packet.flips[place])]

        ended, ready = last or self._beat == self._beats, []
        if self._owed and (ended or place.stop >= self._ahead):
            self._owed.after[:length] = packet.samples[: config.margin]
            ready, self._owed = [self._owed], None
        if ended:
            packet.status |= {"early_tlast": self._beat < self._beats, "missing_tlast": not last}
            more = config.continuous and user[interface.MORE] == 1
            line = np.concatenate([self._history, packet.samples])
            self._history = line[length:] if more else self._silence(config.margin)
            self._packet, self._beat = None, 0
            if more and not self._skip:
                self._owed = packet
            elif not self._skip:
                ready.append(packet)
        return ready

    def _begin(self, clock: int, frame_id: Bits, user: Bits) -> InputFrame:
        config = self._config
        self._skip = config.continuous and user[interface.SKIP] == 1
        if self._committed and not self._skip:
            self._taps, self._committed, self._bank = self._written, False, 1 - self._bank
        number, self._frames = self._frames, self._frames + (not self._skip)
        return InputFrame(
            number,
            clock,
            to_number(frame_id),
            to_number(user[:SWEEP_BITS]),
            self._taps,
            self._history,
            self._silence(config.samples_per_frame),
            self._silence(config.margin),
            config.flips()[0].copy(),
            {"bank": self._bank},
        )


def _signed_words(bits: Bits) -> np.ndarray:
    weights = 1 << np.arange(bits.shape[1])
    weights[-1] *= -1
    return np.asarray((bits == 1) @ weights)
