"""The frames that a decoder got wrong, made again from their numbers and the seed."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.lib.format import open_memmap
from numpy.typing import NDArray

from ..channels.channel import PartialResponse
from ..design.config import Config
from ..design.config_file import config_files
from ..errors import IpdecError
from ..files import atomic_path, write_files
from .error_counts import Point
from .results import ErrorRates
from .trial_frames import block_of, make_frames


def save_failures(config: Config, results: ErrorRates, folder: str | Path) -> list[Path]:
    """Write each point's first 1,000 wrong frames, and give the paths of the sample files.

    `fixed_5dB.npy` holds samples in the user's units, one row a frame, and `fixed_5dB_sent.npy`
    the codewords. `ipdec.toml` beside them is the design, unless its channel is a matrix.
    """
    if results.fingerprint != config.fingerprint():
        raise IpdecError("these results are of another configuration; pass the one that made them")
    paths = []
    for point in (point for point in results.points if point.failures):
        stem, count = f"{point.decoder}_{point.snr_db:.9g}dB", len(point.failures)
        paths.append(Path(folder, f"{stem}.npy"))
        words = []
        with atomic_path(paths[-1]) as scratch:
            shape = (count, config.samples_per_frame + 2 * config.margin)
            samples = open_memmap(scratch, "w+", np.float64, shape)
            for row, (word, received) in enumerate(_failed_frames(config, point, results.seed)):
                samples[row] = received
                words.append(word.copy())
            samples.flush()
            del samples
        with atomic_path(Path(folder, f"{stem}_sent.npy")) as scratch:
            np.save(scratch, words)
    if paths and isinstance(config.channel, PartialResponse):
        write_files(folder, config_files(config))
    return paths


def _failed_frames(
    config: Config, point: Point, seed: int
) -> Iterator[tuple[NDArray[np.uint8], NDArray[np.float64]]]:
    for block, frames in groupby(point.failures, lambda frame: block_of(frame, point.n)):
        words, samples = make_frames(config, point.snr_db, seed, block)
        for frame in frames:
            yield words[frame - block.start], samples[frame - block.start]
