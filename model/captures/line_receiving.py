"""From a recording of the line format to its bytes, and a status for each packet."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from ..decoded import Decoded
from ..design.config import Config
from ..errors import IpdecError
from ..files import atomic_path
from ..io.samples.sample_files import Frames, Layout, check_frames, open_capture
from ..io.text_files import naming
from ..link.deframer import AFTER_LOSS, DAMAGED, Byte, Deframer
from ..link.line_format import Frame, LineFormat
from .calibration import Given, check_scale
from .decode_summary import DecodeSummary
from .fit import Fit, judge
from .gain import level
from .line_locks import Lock, find_locks
from .received import Capture, Scale

_STATUS_HEADER = "packet,offset,bytes,damaged,after_loss\n"
_CHECK = "check --code, --channel and --line-scrambler"


@dataclass(frozen=True, kw_only=True)
class LineSummary(DecodeSummary):
    """`lost` counts the frames with bytes that never came, and `locks` the runs of frames found."""

    bytes: int
    packets: int
    damaged: int
    lost: int
    locks: int


class _Packets:
    """Writes bytes as they come, and a row at the end of each packet."""

    def __init__(self, data: IO[bytes], rows: IO[str] | None) -> None:
        self._data, self._rows = data, rows
        self.bytes = self.count = self.damaged = self._start = self._status = 0
        if rows:
            rows.write(_STATUS_HEADER)

    def write(self, given: Iterable[Byte]) -> None:
        values = bytearray()
        for byte in given:
            values.append(byte.value)
            self.bytes, self._status = self.bytes + 1, self._status | byte.status
            if byte.last:
                self._end(self._status)
        self._data.write(values)

    def close(self) -> None:
        if self.bytes > self._start:
            self._end(self._status | DAMAGED)
        if self._rows:
            self._rows.flush()  # A full disk must show before the bytes replace their file.
        self._data.flush()

    def _end(self, status: int) -> None:
        damaged, after_loss = bool(status & DAMAGED), bool(status & AFTER_LOSS)
        if self._rows:
            size = self.bytes - self._start
            self._rows.write(f"{self.count},{self._start},{size},{damaged:d},{after_loss:d}\n")
        self.count, self.damaged = self.count + 1, self.damaged + damaged
        self._start, self._status = self.bytes, 0


def decode_line(
    config: Config,
    decoder: Callable[..., Decoded],
    source: str | Path,
    output: Path,
    status: Path | None,
    layout: Layout,
    given: tuple[Given, Given],
    progress: Callable[[int, int], object] | None,
) -> LineSummary:
    """The gain and the offset, unless `given`, come from the level of each lock's samples."""
    line, deframer, failed, done = LineFormat(config), Deframer(), 0, 0
    check_scale(*given)
    with open_capture(source, config.samples_per_frame, layout) as frames, ExitStack() as files:
        with naming(source):
            check_frames(frames, layout, has_tail=True)
            frames, locks = _best_locks(line, frames, layout)
        rows = files.enter_context(_written(status, "w", newline="")) if status else None
        packets = _Packets(files.enter_context(_written(output, "wb")), rows)
        captures = [Capture(config, _from(frames, lock)) for lock in locks]
        scales = [_scale(*each, *given) for each in zip(captures, locks, strict=True)]
        fit, total = Fit(config, scales[0]), sum(lock.frames for lock in locks)
        for capture, lock, scale in zip(captures, locks, scales, strict=True):
            for block in _frames(line, decoder, capture, lock.frames, scale, fit):
                packets.write(byte for frame in block for byte in deframer.take(frame))
                failed, done = failed + block.count(None), done + len(block)
                if progress:
                    progress(done, total)
        if failed == total:
            raise IpdecError(f"{source}: none of the {total:,} frames found decodes; {_CHECK}")
        packets.close()
    fitted, first = fit.fitted(), captures[0].frames
    return LineSummary(
        frames=total,
        failed=failed,
        gain=scales[0].gain,
        fitted_gain=fitted.gain,
        snr_db=fit.snr_db,
        status_file=status,
        unexplained=0,
        offset=scales[0].offset,
        fitted_offset=fitted.offset,
        start=first.start,
        dropped=captures[-1].frames.size - locks[-1].frames * frames.length,
        shows_polarity=True,
        read=first.account(),
        advice="",
        bytes=packets.bytes,
        packets=packets.count,
        damaged=packets.damaged,
        lost=deframer.lost,
        locks=len(locks),
    )


@contextmanager
def _written(path: Path, mode: str, newline: str | None = None) -> Iterator[IO[Any]]:
    with atomic_path(path) as scratch, scratch.open(mode, newline=newline) as file:
        yield file


def _best_locks(line: LineFormat, frames: Frames, layout: Layout) -> tuple[Frames, list[Lock]]:
    """Of an oversampled recording, the phase at which the sync words are strongest."""
    found = [(each, find_locks(line, each)) for each in frames.samplings(layout.phase)]
    frames, locks = max(found, key=lambda pair: sum(lock.score for lock in pair[1]))
    if not locks:
        raise IpdecError(
            f"found no sync word in three frames in a row; {_CHECK}, and that the line was sent "
            "with --line-format or by the transmitter"
        )
    return frames, locks


def _from(frames: Frames, lock: Lock) -> Frames:
    start = frames.start + lock.start * frames.step
    return replace(frames, start=int(start) if start == int(start) else start)


def _scale(capture: Capture, lock: Lock, gain: Given, offset: Given) -> Scale:
    """The sync word gives the sign."""
    samples = capture.sample(range(lock.frames)).own
    middle = float(samples.mean()) if offset is None or offset == "auto" else offset
    size = level(capture.config, samples - middle) if gain is None or gain == "auto" else abs(gain)
    return Scale(-size if lock.inverted else size, middle)


def _frames(
    line: LineFormat,
    decoder: Callable[..., Decoded],
    capture: Capture,
    count: int,
    scale: Scale,
    fit: Fit,
) -> Iterator[list[Frame | None]]:
    """In blocks. None is a frame that failed."""
    step, columns = max((1 << 18) // capture.frames.length, 16), line.config.code.information_bits
    for first in range(0, count, step):
        batch = capture.batch(first, min(first + step, count))
        decoded = batch.decode(decoder, scale)
        fit.add(verdict := judge(batch, scale, decoded))
        words = zip(decoded.bits[:, columns], verdict.explained, strict=True)
        yield [line.parse(message) if explained else None for message, explained in words]
