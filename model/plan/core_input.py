"""What the core is given: integer samples, and a sweep limit for each frame."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channels.channel import LinearChannel
from ..design.config import Config
from ..errors import IpdecError
from ..limits import MAX_SWEEPS
from .rounding import Table, nearest_even


def input_scale(config: Config) -> float:
    """The core's input is round(sample · input_scale) - input_offset, saturated."""
    return config.channel.scale * 2**config.formats.sample_fraction


def input_offset(config: Config) -> int:
    """The middle of a matrix channel's samples, which would only use up the input's range."""
    if not isinstance(config.channel, LinearChannel):
        return 0
    centre = config.channel.centre * input_scale(config)
    return round((centre.min() + centre.max()) / 2)


def sample_offsets(config: Config) -> Table:
    """What is left of a matrix channel's b in each sample of a frame's row."""
    channel, formats, scale = config.channel, config.formats, input_scale(config)
    assert isinstance(channel, LinearChannel)
    offsets = np.rint(channel.centre * scale - input_offset(config))
    peak = (np.abs(offsets) + channel.swing * scale)[offsets != 0].max(initial=1)
    if (needed := math.ceil(math.log2(peak)) + 1) > formats.sample_bits:
        raise IpdecError(
            f"the channel's offset b spreads the samples over {needed} bits, and sample_bits "
            f"(--sample-bits) is {formats.sample_bits}; raise that, or take b off the samples"
        )
    return nearest_even(np.pad(offsets, config.margin))


def quantize(config: Config, samples: ArrayLike) -> NDArray[np.int32]:
    values = np.asarray(samples, dtype=np.float64)
    if not np.isfinite(values).all():
        raise IpdecError("the samples hold a NaN or an infinity; every one must be a number")
    top = 1 << config.formats.sample_bits - 1
    counts = np.rint(values * input_scale(config)) - input_offset(config)
    return counts.clip(-top, top - 1).astype(np.int32)


def checked_input(
    config: Config, samples: ArrayLike, sweep_limits: ArrayLike | None, silence: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """A row of integer samples, with its margins, and one sweep limit for each frame."""
    values, n, bits = np.asarray(samples), config.samples_per_frame, config.formats.sample_bits
    if values.ndim != 2 or values.shape[1] not in (n, n + 2 * config.margin):
        windows = config.framing.other_rows
        raise IpdecError(f"samples must have shape (frames, {n}){windows}, not {values.shape}")
    if not _whole_numbers_within(values, -(1 << bits - 1), (1 << bits - 1) - 1):
        raise IpdecError(f"samples must be {bits}-bit integers; quantize() makes them")
    limits = np.asarray(0 if sweep_limits is None else sweep_limits)
    if limits.shape not in ((), (len(values),)) or not _whole_numbers_within(limits, 0, MAX_SWEEPS):
        raise IpdecError(
            f"sweep_limits must be one sweep limit from 0 to {MAX_SWEEPS}, or one for each frame"
        )
    if values.shape[1] < n + 2 * config.margin:
        values = config.windows(values.astype(np.int32) - silence) + silence
    return values, np.broadcast_to(limits, len(values))


def _whole_numbers_within(values: np.ndarray, low: int, high: int) -> bool:
    return values.dtype.kind in "iu" and bool(
        values.size == 0 or low <= values.min() <= values.max() <= high
    )
