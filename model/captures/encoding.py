"""From a file of message bits to one of codewords or samples, in constant memory."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..channels.channel import ENERGY, Channel, Convolutional, noise_sigma
from ..codes.code import Code
from ..design.config import Config
from ..errors import IpdecError
from ..integers import ceil_div
from ..io.samples.bit_files import open_messages
from ..io.samples.frame_files import frame_writer, holds_integers
from ..io.text_files import note, warn
from ..link.line_format import LineFormat
from .file_coding import check_line_format, load_flips, refuse_overwriting
from .line_sending import IDLE_FRAMES, packet_messages
from .received import Bits, Reals, flips_of
from .scrambler import LONG_RUN, blocks_dc, frames_with_long_runs, scrambling_bits

_LEAST_COUNTS = 4
"""The smallest RMS level, in steps, at which rounding to integers costs little."""


def encode_file(
    code: Code | Config,
    source: str | Path,
    output: str | Path,
    *,
    channel: Channel | None = None,
    snr_db: float = math.inf,
    seed: int = 0,
    gain: float = 1.0,
    as_bytes: bool = False,
    pad: bool = False,
    scramble: bool = False,
    sent_only: bool = False,
    flips: str | Path | None = None,
    line_format: bool = False,
    idle_frames: int = IDLE_FRAMES,
) -> int:
    """Write codewords, or with a `channel` their samples. Returns the number of frames.

    A `Config` in place of the code brings its line scrambler and its continuous stream.
    Codewords have all n bits, unless `sent_only` or the line scrambler asks for the line's.
    `pad` fills the last frame with the scrambling sequence, which unscrambles to zeros.
    With `line_format`, the file's bytes are one packet, which goes as the transmitter would send
    it after `idle_frames` frames with nothing to send.
    """
    config = code if isinstance(code, Config) else Config(code=code)
    code, output = config.code, Path(output)
    for given in filter(None, (source, flips)):
        refuse_overwriting(given, output)
    if code.k == 0:
        raise IpdecError(f"{code.name}: the matrix has full column rank, so it carries no message")
    rms = math.inf if channel is None else abs(gain) * math.sqrt(ENERGY) / channel.scale
    if holds_integers(output) and rms < _LEAST_COUNTS:
        raise IpdecError(
            f"{output}: samples of RMS {rms:.3g} would lose too much as integers; "
            "scale them up with --gain, and give 'ipdec decode' the same"
        )
    if line_format:
        check_line_format(config, channel is not None, pad=pad, scramble=scramble, flips=flips)
    whole_words = channel is None and not (sent_only or config.line_scrambler or line_format)
    if whole_words and code.n_sent < code.n:
        warn(
            f"{code.name}: puncturing or shortening leaves {code.n - code.n_sent} bits unsent, "
            f"but the codewords written have all {code.n}; --sent-only leaves them out"
        )
    line = None if channel is None else _Line(channel, config.continuous, snr_db, seed)
    width = code.n if whole_words else code.n_sent
    width = width if channel is None else channel.samples_per_frame(width)
    step, quiet, start = max(64, (1 << 19) // code.n), 0, 0
    with (
        packet_messages(LineFormat(config), source, idle_frames, step)
        if line_format
        else _plain_messages(code, source, as_bytes, pad, scramble, step)
    ) as (count, blocks):
        own_flips = load_flips(config, flips, count)
        shape = (count * width + line.tail, 1) if line and config.continuous else (count, width)
        with frame_writer(output, shape, bits=line is None) as write:
            for block in blocks:
                words, numbers = code.encode(block), range(start, start + len(block))
                start = numbers.stop
                sent = (
                    words if whole_words else config.line_bits(words, flips_of(own_flips, numbers))
                )
                write(sent if line is None else gain * line.send(sent, numbers[-1] == count - 1))
                if channel is not None and blocks_dc(channel):
                    quiet += frames_with_long_runs(sent)
    if quiet and not line_format:
        warn(
            f"{quiet:,} of {count:,} frames have {LONG_RUN} or more equal bits in a row, "
            "which make almost no signal on this channel and may not decode; pass --scramble to "
            "both encode and decode"
        )
    return count


@contextmanager
def _plain_messages(
    code: Code, source: str | Path, as_bytes: bool, pad: bool, scramble: bool, step: int
) -> Iterator[tuple[int, Iterator[Bits]]]:
    """The number of frames, and their messages in blocks."""
    sequence = scrambling_bits(code.k)
    with open_messages(source, code.k, as_bytes, pad) as messages:
        if "skipped" in (account := messages.series.account("bits")):
            note(f"{source}: read {account}")

        def blocks() -> Iterator[Bits]:
            for start, block in messages.blocks(step * code.k, pad=True):
                places = start * code.k + np.arange(block.size).reshape(block.shape)
                yield block != (sequence & (scramble | (places >= messages.size)))

        yield ceil_div(messages.size, code.k), blocks()


class _Line:
    """A noisy channel that takes its frames in blocks. A continuous one remembers the last."""

    def __init__(self, channel: Channel, continuous: bool, snr_db: float, seed: int) -> None:
        self._channel, self._snr_db, self._rng = channel, snr_db, np.random.default_rng(seed)
        self._stream = channel if continuous and isinstance(channel, Convolutional) else None
        self.tail = self._stream.tail if self._stream else 0
        self._ringing = np.zeros(self.tail)

    def send(self, bits: Bits, last: bool) -> Reals:
        """A row for each frame, or one column if the line is continuous."""
        if not self._stream:
            return self._channel.transmit(bits, self._snr_db, self._rng)
        clean = self._stream.response(bits.ravel())
        clean[: self.tail] += self._ringing
        own = len(clean) - self.tail
        self._ringing, clean = clean[own:], clean if last else clean[:own]
        sigma = noise_sigma(self._snr_db) / self._channel.scale
        return (clean + sigma * self._rng.standard_normal(len(clean)))[:, None]
