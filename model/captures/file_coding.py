"""Encoding and decoding from file to file, in constant memory."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..channels.channel import ENERGY, Channel, PartialResponse, noise_sigma
from ..codes.code import Code
from ..decoded import Decoded
from ..design.config import Config
from ..errors import IpdecError
from ..files import atomic_path, is_stream
from ..integers import ceil_div
from ..io.bit_files import load_bits, open_messages
from ..io.frame_files import check_frame_output, frame_writer, holds_integers
from ..io.sample_files import Layout, check_frames, open_capture
from ..io.text_files import naming, note, warn
from ..io.variables import split_variable
from .calibration import Given, calibrate, diagnose, refuse_hidden_signal
from .fit import Fit, judge
from .gain import shows_polarity
from .received import Bits, Capture, Reals, flips_of
from .scrambler import LONG_RUN, blocks_dc, frames_with_long_runs, scrambling_bits

_LEAST_COUNTS = 4
"""The smallest RMS level, in steps, at which rounding to integers costs little."""

_GAIN_TOLERANCE = 1.25
_OFFSET_TOLERANCE = 0.15
_STATUS_HEADER = "frame,decoded,newton_steps,sweeps\n"


@dataclass(frozen=True)
class DecodeSummary:
    """`fitted_gain`, `fitted_offset` and `snr_db` are those of the frames that decoded, or NaN.

    `unexplained` counts the failed frames whose word meets every check but not the samples.
    `start` is the sample at which the first frame starts, and `dropped` counts the symbols after
    the last. `read` tells what was taken from the file, and `advice` what may cure the failures.
    """

    frames: int
    failed: int
    gain: float
    fitted_gain: float
    snr_db: float
    status_file: Path | None
    unexplained: int
    offset: float
    fitted_offset: float
    start: int
    dropped: int
    shows_polarity: bool
    read: str
    advice: str


def refuse_overwriting(source: str | Path, *outputs: Path) -> None:
    outputs = tuple(output for output in outputs if os.path.isfile(output) or not is_stream(output))
    paths = [os.path.realpath(path) for path in (split_variable(source)[0], *outputs)]
    for output, path in zip(outputs, paths[1:], strict=True):
        if paths.count(path) > 1:
            raise IpdecError(f"{output}: is the input or another output too; choose another name")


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
) -> int:
    """Write codewords, or with a `channel` their samples. Returns the number of frames.

    A `Config` in place of the code brings its line scrambler and its continuous stream.
    Codewords have all n bits, unless `sent_only` or the line scrambler asks for the line's.
    `pad` fills the last frame with the scrambling sequence, which unscrambles to zeros.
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
    whole_words = channel is None and not sent_only and not config.line_scrambler
    if whole_words and code.n_sent < code.n:
        warn(
            f"{code.name}: puncturing or shortening leaves {code.n - code.n_sent} bits unsent, "
            f"but the codewords written have all {code.n}; --sent-only leaves them out"
        )
    line = None if channel is None else _Line(channel, config.continuous, snr_db, seed)
    width = code.n if whole_words else code.n_sent
    width = width if channel is None else channel.samples_per_frame(width)
    sequence, quiet = scrambling_bits(code.k), 0
    with open_messages(source, code.k, as_bytes, pad) as messages:
        if "skipped" in (account := messages.series.account("bits")):
            note(f"{source}: read {account}")
        count = ceil_div(messages.size, code.k)
        own_flips = _load_flips(config, flips, count)
        shape = (count * width + line.tail, 1) if line and config.continuous else (count, width)
        with frame_writer(output, shape, bits=line is None) as write:
            for start, block in messages.blocks(max(64, (1 << 19) // code.n) * code.k, pad=True):
                places = start * code.k + np.arange(block.size).reshape(block.shape)
                words = code.encode(block != (sequence & (scramble | (places >= messages.size))))
                numbers = range(start, start + len(block))
                sent = (
                    words if whole_words else config.line_bits(words, flips_of(own_flips, numbers))
                )
                write(sent if line is None else gain * line.send(sent, numbers[-1] == count - 1))
                if channel is not None and blocks_dc(channel):
                    quiet += frames_with_long_runs(sent)
    if quiet:
        warn(
            f"{quiet:,} of {count:,} frames have {LONG_RUN} or more equal bits in a row, "
            "which make almost no signal on this channel and may not decode; pass --scramble to "
            "both encode and decode"
        )
    return count


class _Line:
    """A noisy channel that takes its frames in blocks. A continuous one remembers the last."""

    def __init__(self, channel: Channel, continuous: bool, snr_db: float, seed: int) -> None:
        self._channel, self._snr_db, self._rng = channel, snr_db, np.random.default_rng(seed)
        self._taps = channel.taps if continuous and isinstance(channel, PartialResponse) else ()
        self.tail = max(len(self._taps) - 1, 0)
        self._ringing = np.zeros(self.tail)

    def send(self, bits: Bits, last: bool) -> Reals:
        """A row for each frame, or one column if the line is continuous."""
        if not self._taps:
            return self._channel.transmit(bits, self._snr_db, self._rng)
        clean = np.convolve(1.0 - 2.0 * bits.ravel(), self._taps)
        clean[: self.tail] += self._ringing
        self._ringing, clean = clean[bits.size :], clean if last else clean[: bits.size]
        sigma = noise_sigma(self._snr_db) / self._channel.scale
        return (clean + sigma * self._rng.standard_normal(len(clean)))[:, None]


def _load_flips(config: Config, path: str | Path | None, frames: int) -> Bits | None:
    if path is None:
        return None
    bits, length = load_bits(path), config.code.n_sent
    # Up to seven zeros fill the last byte of a packed file.
    rows, spare = divmod(len(bits), length)
    if not rows or spare > 7 or bits[rows * length :].any() or 1 < rows < frames:
        raise IpdecError(
            f"{path}: holds {len(bits):,} bits; --flips takes {length} for all frames, or as many "
            f"for each of the {frames:,}"
        )
    return config.flips(bits[: rows * length].reshape(rows, length), rows)


def decode_file(
    config: Config,
    decoder: Callable[..., Decoded],
    source: str | Path,
    output: str | Path,
    *,
    message: bool = False,
    scramble: bool = False,
    status: str | Path | None = None,
    gain: Given = None,
    offset: Given = None,
    flips: str | Path | None = None,
    progress: Callable[[int, int], object] | None = None,
    **layout: Any,
) -> DecodeSummary:
    """Decode (samples - offset) / gain. Without `gain`, a plainly wrong scale is refused.

    Writes codewords, or with `message` their information bits, and a CSV of each frame's status.
    `progress` is called with the frames done and the frames in all. The other keywords are those
    of `Layout`.
    """
    code, output, chosen = config.code, Path(output), Layout(**layout)
    status = Path(status) if status else _status_beside(output)
    for given in filter(None, (source, flips)):
        refuse_overwriting(given, output, *filter(None, [status]))
    columns = code.information_bits if message else np.arange(code.n)
    if not len(columns):
        raise IpdecError(f"{code.name}: the matrix has full column rank, so it carries no message")
    if scramble and not message:
        raise IpdecError("--scramble applies to the message bits; give --message too")
    sequence = scrambling_bits(len(columns)) * scramble
    check_frame_output(output, bits=True)
    with open_capture(source, config.samples_per_frame, chosen, config.margin) as frames:
        own_flips = _load_flips(config, flips, frames.count)
        with naming(source):
            check_frames(frames, chosen, has_tail=config.continuous)
            capture, scale = calibrate(Capture(config, frames, own_flips), chosen, gain, offset)
        frames, fit, unexplained = capture.frames, Fit(config, scale), 0
        with (
            _status_writer(status) as write_status,
            frame_writer(output, (frames.count, len(columns)), bits=True) as write,
        ):
            step = max((1 << 18) // frames.length, 16)
            for start in range(0, frames.count, step):
                if progress:
                    progress(start, frames.count)
                batch = capture.batch(start, min(start + step, frames.count))
                decoded = batch.decode(decoder, scale)
                verdict = judge(batch, scale, decoded)
                write(decoded.bits[:, columns] ^ sequence)
                numbers = start + np.arange(len(batch.rows))
                write_status([numbers, verdict.explained, decoded.newton_steps, decoded.sweeps])
                fit.add(verdict)
                unexplained += int(np.count_nonzero(decoded.success & ~verdict.explained))
            if progress:
                progress(frames.count, frames.count)
            with naming(source):
                advice = _advice(capture, fit)
    fitted = fit.fitted()
    return DecodeSummary(
        frames=frames.count,
        failed=frames.count - fit.frames,
        gain=scale.gain,
        fitted_gain=fitted.gain,
        snr_db=fit.snr_db,
        status_file=status,
        unexplained=unexplained,
        offset=scale.offset,
        fitted_offset=fitted.offset,
        start=frames.start,
        dropped=frames.size % frames.length,
        shows_polarity=shows_polarity(config),
        read=frames.account(),
        advice=advice,
    )


def _status_beside(output: Path) -> Path | None:
    """A device, or a pipe that the shell made, has no folder for a second file."""
    if is_stream(output) and (output.is_symlink() or output.is_relative_to("/dev")):
        return None
    return output.parent / f"{output.stem}.status.csv"


@contextmanager
def _status_writer(path: Path | None) -> Iterator[Callable[[list[Any]], object]]:
    if path is None:
        yield lambda columns: None
        return
    with atomic_path(path) as scratch, scratch.open("w", newline="") as rows:
        rows.write(_STATUS_HEADER)

        def write(columns: list[Any]) -> None:
            np.savetxt(rows, np.column_stack(columns), "%d", ",")
            rows.flush()  # A full disk must show before the bits replace their file.

        yield write


def _advice(capture: Capture, fit: Fit) -> str:
    if not fit.frames:
        return diagnose(capture)
    if not fit.varied:
        refuse_hidden_signal(capture)
        return "every word decoded is all or nearly all one bit, which a constant level gives too"
    if fit.frames == capture.frames.count:
        return ""
    used, fitted = fit.scale, fit.fitted()
    if not 1 / _GAIN_TOLERANCE < fitted.gain / used.gain < _GAIN_TOLERANCE:
        return f"the others fit a gain of {fitted.gain:.3g}, so try --gain auto"
    if (
        abs((fitted.offset - used.offset) / used.gain) * capture.config.channel.scale
        > _OFFSET_TOLERANCE
    ):
        return f"the others fit an offset of {fitted.offset:.3g}, so try --offset auto"
    return ""
