"""The frames that a decoder got wrong, made again from their numbers and the seed."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..channels.channel import Channel, parse_channel
from ..design.config import Config
from ..design.config_file import save_config
from ..design.versions import as_stored
from ..errors import IpdecError
from ..files import atomic_path
from ..io.samples.frame_files import frame_writer
from .board_counter import board_frames
from .error_counts import Point
from .results import ErrorRates
from .trial import Trial
from .trial_frames import GENERATORS, by_block


def save_failures(
    config: Config, results: ErrorRates, folder: str | Path, *, true_channel: Channel | None = None
) -> list[Path]:
    """Write each point's first 1,000 wrong frames, and give the paths of the sample files.

    `fixed_5dB.npy` holds samples in the user's units, one row a frame, and `fixed_5dB_sent.npy`
    the codewords. `ipdec.toml` beside them is the design.
    The run's `true_channel` is needed only if that was a matrix, which results do not hold.
    """
    config = as_stored(config, results.fingerprint.__eq__)
    trial = _trial_of(config, results, true_channel)
    paths = []
    for point in (point for point in results.points if point.failures):
        stem, count = f"{point.decoder}_{point.snr_db:.9g}dB", len(point.failures)
        paths.append(Path(folder, f"{stem}.npy"))
        words = []
        shape = count, config.samples_per_frame + 2 * config.margin
        with frame_writer(paths[-1], shape, bits=False) as write:
            for word, received in _failed_frames(trial, point):
                write(received)
                words.append(word)
        with atomic_path(Path(folder, f"{stem}_sent.npy")) as scratch:
            np.save(scratch, words)
    if paths:
        save_config(config, folder)
    return paths


def _trial_of(config: Config, results: ErrorRates, true_channel: Channel | None) -> Trial:
    if results.fingerprint != config.fingerprint():
        raise IpdecError("these results are of another configuration; pass the one that made them")
    if results.frame_generator not in GENERATORS:
        raise IpdecError("these results are of frames that this ipdec cannot make; upgrade ipdec")
    if true_channel is None and results.true_channel:
        with suppress(IpdecError):  # The name of a matrix is no list of taps.
            true_channel = parse_channel(results.true_channel)
    trial = Trial(config, results.seed, results.sweep_limit, true_channel, results.frame_generator)
    if trial.true_channel_name != results.true_channel:
        through = results.true_channel or "the design's own"
        raise IpdecError(f"these frames passed through {through}; pass that as true_channel")
    return trial


def _failed_frames(
    trial: Trial, point: Point
) -> Iterator[tuple[NDArray[np.uint8], NDArray[np.float64]]]:
    if point.tester:
        yield from zip(*board_frames(trial, point, point.failures), strict=True)
        return
    for frames in by_block(point.failures, point.n):
        yield from zip(*trial.frames(point.snr_db, frames), strict=True)
