"""From a capture to a file of bits and a status for each frame, a block at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..decoded import Decoded
from ..design.config import Config
from ..errors import IpdecError
from ..files import atomic_path, check_ending, check_writable, is_stream
from ..io.samples.frame_files import check_frame_output, frame_writer
from ..io.samples.sample_files import Layout, check_frames, open_capture
from ..io.text_files import naming
from .calibration import Given, calibrate, diagnose, refuse_hidden_signal
from .decode_summary import DecodeSummary
from .file_coding import check_line_format, load_flips, refuse_overwriting
from .fit import Fit, judge
from .gain import shows_polarity
from .line_receiving import decode_line
from .received import Capture
from .rivals import Rivals
from .scrambler import scrambling_bits

_GAIN_TOLERANCE = 1.25
_OFFSET_TOLERANCE = 0.15
_STATUS_HEADER = "frame,decoded,newton_steps,sweeps\n"


def decode_file(
    config: Config,
    decoder: Callable[..., Decoded],
    source: str | Path,
    output: str | Path,
    *,
    message: bool = False,
    scramble: bool = False,
    status: str | Path | None = None,
    posteriors: str | Path | None = None,
    gain: Given = None,
    offset: Given = None,
    flips: str | Path | None = None,
    line_format: bool = False,
    progress: Callable[[int, int], object] | None = None,
    raw: str | None = None,
    column: str | None = None,
    part: str | None = None,
    word: str | None = None,
    samples_per_symbol: float = 1,
    start: float | Literal["auto"] | None = None,
    phase: int | Literal["mean"] | None = None,
    drop_partial: bool = False,
) -> DecodeSummary:
    """Decode (samples - offset) / gain. Without `gain`, a plainly wrong scale is refused.

    Writes codewords, or with `message` their information bits, and a CSV of each frame's status.
    The file `posteriors` gets the soft output for each bit written, negative for a 1.
    `progress` is called with the frames done and the frames in all. The keywords from `raw` on
    are those of `load_samples`, and `start` may also be "auto".

    With `line_format`, it finds the frames and their scale, and writes their bytes, with a status
    for each packet. The summary then has `bytes`, `packets`, `damaged`, `lost` and `locks` too.
    """
    code, output = config.code, Path(output)
    chosen = Layout(
        raw=raw,
        column=column,
        part=part,
        word=word,
        samples_per_symbol=samples_per_symbol,
        start=start,
        phase=phase,
        drop_partial=drop_partial,
    )
    status = Path(status) if status else beside(output, ".status.csv")
    soft = Path(posteriors) if posteriors else None
    for given in filter(None, (source, flips)):
        refuse_overwriting(given, output, *filter(None, [status, soft]))
    check_ending(status or "", ".csv")
    if line_format:
        check_line_format(config, True, scramble=scramble, flips=flips, posteriors=posteriors)
        check_writable(output)
        return decode_line(
            config, decoder, source, output, status, chosen, (gain, offset), progress
        )
    columns = code.information_bits if message else np.arange(code.n)
    if not len(columns):
        raise IpdecError(f"{code.name}: the matrix has full column rank, so it carries no message")
    if scramble and not message:
        raise IpdecError("--scramble applies to the message bits; give --message too")
    sequence = scrambling_bits(len(columns)) * scramble
    check_frame_output(output, bits=True)
    if soft:
        check_frame_output(soft, bits=False)
    length, is_complex = config.samples_per_frame, config.channel.is_complex
    with open_capture(source, length, chosen, config.margin, is_complex) as frames:
        own_flips = load_flips(config, flips, frames.count)
        with naming(source):
            check_frames(frames, chosen, has_tail=config.continuous)
            capture, scale = calibrate(Capture(config, frames, own_flips), chosen, gain, offset)
        frames, fit, unexplained = capture.frames, Fit(config, scale), 0
        rivals, shape = Rivals(capture, scale), (frames.count, len(columns))
        with (
            _status_writer(status) as write_status,
            frame_writer(output, shape, bits=True) as write,
            frame_writer(soft, shape, False, "posteriors") if soft else nullcontext() as write_soft,
        ):
            step = max((1 << 18) // frames.length, 16)
            for first in range(0, frames.count, step):
                if progress:
                    progress(first, frames.count)
                batch = capture.batch(first, min(first + step, frames.count))
                decoded = batch.decode(decoder, scale)
                verdict = rivals.strike(batch, first, decoded.bits, judge(batch, scale, decoded))
                write(decoded.bits[:, columns] ^ sequence)
                if write_soft:
                    posterior = _posterior(decoded)[:, columns]
                    write_soft(np.where(sequence, -posterior, posterior))
                numbers = first + np.arange(len(batch.rows))
                write_status([numbers, verdict.explained, decoded.newton_steps, decoded.sweeps])
                fit.add(verdict)
                unexplained += int(np.count_nonzero(decoded.success & ~verdict.explained))
            if progress:
                progress(frames.count, frames.count)
            with naming(source):
                advice = rivals.advice or _advice(capture, fit)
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
        start=frames.first_sample,
        dropped=frames.size % frames.length,
        shows_polarity=shows_polarity(code),
        read=frames.account(),
        advice=advice,
        better_start=rivals.better_start,
        better_gain=rivals.better_gain,
        posteriors_file=soft,
    )


def _posterior(decoded: Decoded) -> np.ndarray:
    if (posterior := getattr(decoded, "posterior", None)) is None:
        raise IpdecError(
            "this decoder gives no posteriors; build it from a design with soft_output "
            "(--soft-output)"
        )
    return posterior


def beside(output: Path, ending: str) -> Path | None:
    """A device, or a pipe that the shell made, has no folder for a second file."""
    if is_stream(output) and (output.is_symlink() or output.is_relative_to("/dev")):
        return None
    return output.parent / f"{output.stem}{ending}"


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
