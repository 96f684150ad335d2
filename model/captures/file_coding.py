"""Encoding and decoding from file to file, in constant memory."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..channels.channel import ENERGY, Channel, require_taps
from ..codes.code import Code
from ..decoded import Decoded
from ..design.config import Config
from ..errors import IpdecError
from ..files import atomic_path
from ..io.frame_files import frame_writer, holds_integers
from ..io.sample_files import Frames, check_finite, open_messages, open_samples
from ..io.text_files import naming, warn
from ..io.variables import split_variable
from .gain import Fit, estimate_gain, level, plainly_disagrees
from .scrambler import LONG_RUN, blocks_dc, frames_with_long_runs, scrambling_bits

_PROBE_FRAMES = 64
_PROBE_SAMPLES = 1 << 15
_LEAST_COUNTS = 4
"""The smallest RMS level, in steps, at which rounding to integers costs little."""

_STATUS_HEADER = "frame,decoded,newton_steps,sweeps\n"


@dataclass(frozen=True)
class DecodeSummary:
    """`fitted_gain` and `snr_db` are measured on the frames that decoded: NaN if none did."""

    frames: int
    failed: int
    gain: float
    fitted_gain: float
    snr_db: float
    status_file: Path


def refuse_overwriting(source: str | Path, *outputs: Path) -> None:
    paths = [os.path.realpath(path) for path in (split_variable(source)[0], *outputs)]
    for output, path in zip(outputs, paths[1:], strict=True):
        if paths.count(path) > 1:
            raise IpdecError(f"{output}: is the input or another output too; choose another name")


def encode_file(
    code: Code,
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
) -> int:
    """Write codewords, or with a `channel` their samples. Returns the number of frames.

    `pad` fills the last frame with the scrambling sequence, which unscrambles to zeros.
    """
    output = Path(output)
    refuse_overwriting(source, output)
    if code.k == 0:
        raise IpdecError(f"{code.name}: the matrix has full column rank, so it carries no message")
    if code.punctured:
        pattern = f"{code.name}: the puncturing pattern leaves {len(code.punctured)} bits unsent"
        if channel is not None:
            raise IpdecError(f"{pattern}; to send them all, pass --ignore-puncturing")
        warn(f"{pattern}, but the codewords written have all {code.n}; 'ipdec info' lists them")
    rms = math.inf if channel is None else abs(gain) * math.sqrt(ENERGY) / channel.scale
    if holds_integers(output) and rms < _LEAST_COUNTS:
        raise IpdecError(
            f"{output}: samples of RMS {rms:.3g} would lose too much as integers; "
            "scale them up with --gain, and give 'ipdec decode' the same"
        )
    width = code.n if channel is None else channel.samples_per_frame(code.n)
    rng, sequence, quiet = np.random.default_rng(seed), scrambling_bits(code.k), 0
    with (
        open_messages(source, code.k, as_bytes, pad) as messages,
        frame_writer(output, (messages.count, width), bits=channel is None) as write,
    ):
        for start, block in messages.blocks(max(64 * code.k, (1 << 19) * code.k // code.n)):
            places = start * code.k + np.arange(block.size).reshape(block.shape)
            words = code.encode(block != (sequence & (scramble | (places >= messages.size))))
            write(words if channel is None else gain * channel.transmit(words, snr_db, rng))
            if channel is not None and blocks_dc(channel):
                quiet += frames_with_long_runs(words)
    if quiet:
        warn(
            f"{quiet:,} of {messages.count:,} frames have {LONG_RUN} or more equal bits in a row, "
            "which make almost no signal on this channel and may not decode; pass --scramble to "
            "both encode and decode"
        )
    return messages.count


def decode_file(
    config: Config,
    decoder: Callable[[NDArray[np.float64]], Decoded],
    source: str | Path,
    output: str | Path,
    *,
    message: bool = False,
    scramble: bool = False,
    status: str | Path | None = None,
    gain: float | Literal["auto"] | None = None,
    offset: float = 0.0,
    raw: str | None = None,
    column: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> DecodeSummary:
    """Decode (samples - offset) / gain. Without `gain`, a plainly wrong scale is refused.

    Writes codewords, or with `message` their information bits, and a CSV of each frame's status.
    `progress` is called with the frames done and the frames in all.
    """
    code, output = config.code, Path(output)
    status = Path(status) if status else output.parent / f"{output.stem}.status.csv"
    refuse_overwriting(source, output, status)
    columns = code.information_bits if message else np.arange(code.n)
    if not len(columns):
        raise IpdecError(f"{code.name}: the matrix has full column rank, so it carries no message")
    if scramble and not message:
        raise IpdecError("--scramble applies to the message bits; give --message too")
    sequence = scrambling_bits(len(columns)) * scramble
    fit, failed = Fit(config), 0
    with (
        open_samples(source, config.channel.samples_per_frame(code.n), raw, column) as frames,
        atomic_path(status) as scratch,
        scratch.open("w", newline="") as status_rows,
        frame_writer(output, (frames.count, len(columns)), bits=True) as write,
    ):
        with naming(source):
            divisor = _settle_gain(config, frames, gain, offset)
        status_rows.write(_STATUS_HEADER)
        for start, block in frames.blocks(max(1 << 18, 16 * frames.length)):
            if progress:
                progress(start, frames.count)
            samples = (block - offset) / divisor
            decoded = decoder(samples)
            write(decoded.bits[:, columns] ^ sequence)
            numbers = start + np.arange(len(block))
            rows = [numbers, decoded.success, decoded.newton_steps, decoded.sweeps]
            np.savetxt(status_rows, np.column_stack(rows), "%d", ",")
            fit.add(samples[decoded.success], decoded.bits[decoded.success])
            failed += int(np.count_nonzero(~decoded.success))
        status_rows.flush()
        if progress:
            progress(frames.count, frames.count)
    return DecodeSummary(frames.count, failed, divisor, divisor * fit.gain, fit.snr_db, status)


def _settle_gain(
    config: Config, frames: Frames, gain: float | Literal["auto"] | None, offset: float
) -> float:
    """Look at every sample before any is decoded, so that a long run cannot fail at its end."""
    if not math.isfinite(offset) or not (
        gain in (None, "auto") or 0 < abs(float(gain or 0)) < math.inf
    ):
        raise IpdecError("the gain and the offset must be finite numbers, and the gain not zero")
    ratio, lowest, highest = 0.0, math.inf, -math.inf
    for start, block in frames.blocks():
        check_finite(block, start)
        share = math.sqrt(len(block) / frames.count)
        ratio = math.hypot(ratio, share * level(config, block - offset))
        lowest, highest = min(lowest, block.min()), max(highest, block.max())
    if gain is not None and gain != "auto":
        if not ratio / abs(gain) < 1e12:
            raise IpdecError(f"at a gain of {gain:g} the samples are out of range; check --gain")
        return gain
    wanted = min(frames.count, _PROBE_FRAMES, max(4, _PROBE_SAMPLES // frames.length))
    spread = np.linspace(0, frames.count, wanted, endpoint=False).astype(int).tolist()
    probe = np.concatenate([frames.read(frame, frame + 1) for frame in spread]) - offset
    if gain == "auto":
        require_taps(config.channel, "estimating the gain")
        return estimate_gain(config, probe)
    if lowest == highest == 0 and ratio == 0:
        raise IpdecError("every sample is zero; check the capture, or --column")
    if plainly_disagrees(config, probe, ratio):
        one_sided = (
            "; none is negative, so they may need --offset too"
            if lowest >= offset and ratio > 1
            else ""
        )
        raise IpdecError(
            f"the samples' scale disagrees with the taps: they are {ratio:.3g} times as large as "
            "the channel's output. Pass --gain auto to estimate the gain, or --gain with its "
            f"value (1 takes them as they are){one_sided}"
        )
    return 1.0
