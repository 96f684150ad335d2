"""The tester's frames, bit for bit, from the seed and their numbers."""

from collections.abc import Iterable, Sequence
from itertools import islice
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from ..design.config import Config
from ..errors import IpdecError
from ..integers import ceil_div
from ..plan.core_input import input_scale
from .plan import (
    GUARD_BITS,
    MESSAGE_STREAMS,
    NOISE_STREAMS,
    SEED_BITS,
    SIGMA_BITS,
    SIGMA_FRACTION,
    Source,
)
from .quantiles import FRACTION, OCTAVE_BITS, POSITION_BITS, RANDOM_BITS, SEGMENT_BITS, quantiles
from .registers import COUNTER_BITS
from .trivium import key_stream

_Integers = NDArray[np.int64]
_SAMPLES_AT_ONCE = 1 << 18


def tester_frames(
    config: Config, numbers: Iterable[int], *, seed: int, sigma: int, lanes: int
) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
    """The codewords that a tester sent, and their samples in your own units: a row for each.

    `seed`, `sigma` and `lanes` are what its registers SEED, SIGMA and SOURCE_LANES hold.
    """
    numbers = list(numbers)
    for name, values, least, bits in (
        ("a frame's number", numbers, 0, COUNTER_BITS),
        ("seed", [seed], 0, SEED_BITS),
        ("sigma", [sigma], 0, SIGMA_BITS),
        ("lanes", [lanes], 1, 16),
    ):
        for value in values:
            if not isinstance(value, Integral) or not least <= int(value) < 1 << bits:
                raise IpdecError(
                    f"{name} must be a whole number from {least} to 2^{bits} - 1, not {value!r}"
                )
    words, samples = source_frames(Source(config, int(lanes)), int(seed), int(sigma), numbers)
    return words, samples / input_scale(config)


def source_frames(
    source: Source, seed: int, sigma: int, numbers: Sequence[int]
) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """The codewords, and the core's integer input: a row for each of `numbers`."""
    code = source.config.code
    if not len(numbers):
        return np.zeros((0, code.n), np.uint8), np.zeros((0, code.n_sent), np.int32)
    step = max(1, _SAMPLES_AT_ONCE // code.n)
    parts = [
        _frames(source, seed, sigma, numbers[start : start + step])
        for start in range(0, len(numbers), step)
    ]
    words, samples = zip(*parts, strict=True)
    return np.concatenate(words), np.concatenate(samples)


def magnitudes(random: _Integers) -> _Integers:
    """|X| of a standard Gaussian X, with `FRACTION` bits after the point, for words of 52 bits."""
    position = random >> 1 & (1 << POSITION_BITS) - 1
    segment = random >> 1 + POSITION_BITS & (1 << SEGMENT_BITS) - 1
    zeros_first = random >> RANDOM_BITS - OCTAVE_BITS | 1 << OCTAVE_BITS
    octave = np.bitwise_count((zeros_first & -zeros_first) - 1).astype(np.int64)
    start, rise = np.array(quantiles())[:, (octave << SEGMENT_BITS) + segment]
    return start + (rise * position >> POSITION_BITS)


def noise(random: _Integers, sigma: int, fraction: int) -> _Integers:
    """σ·X, rounded down to `fraction` bits after the point."""
    size = magnitudes(random) * sigma >> FRACTION + SIGMA_FRACTION - fraction
    return np.where(random & 1, -size - 1, size)


def _frames(
    source: Source, seed: int, sigma: int, numbers: Sequence[int]
) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    config, code, formats = source.config, source.config.code, source.config.formats
    messages = _drawn(source, seed, numbers, MESSAGE_STREAMS, source.message_beats, 1)
    words = code.encode(messages[:, : code.k].astype(np.uint8))
    random = _drawn(source, seed, numbers, NOISE_STREAMS, source.groups, RANDOM_BITS)
    line = noise(random[:, code.sent], sigma, formats.sample_fraction + GUARD_BITS)
    symbols = 1 - 2 * config.line_bits(words).astype(np.int64)
    for lag, tap in enumerate(source.taps):
        line[:, lag:] += tap * symbols[:, : code.n_sent - lag]
    top = 1 << formats.sample_bits - 1
    rounded = line + (1 << GUARD_BITS - 1) >> GUARD_BITS
    return words, rounded.clip(-top, top - 1).astype(np.int32)


def _drawn(
    source: Source, seed: int, numbers: Sequence[int], first_stream: int, beats: int, bits: int
) -> _Integers:
    """For each frame, a word of `bits` for each lane of each of its `beats`."""
    places = [divmod(int(number), 1 << source.block_bits) for number in numbers]
    blocks = {block: row for row, block in enumerate({block for block, _ in places})}
    streams = ceil_div(source.lanes * bits, 64)
    keys = [seed | first_stream + stream << SEED_BITS for stream in range(streams)]
    steps = key_stream(keys * len(blocks), [block for block in blocks for _ in keys])
    block_rows, within = np.transpose([(blocks[block], frame) for block, frame in places])
    rows = np.empty((len(places), beats, streams), "<u8")
    for frame in range(within.max() + 1):
        made = np.reshape(list(islice(steps, beats)), (beats, len(blocks), streams))
        rows[within == frame] = made[:, block_rows[within == frame]].swapaxes(0, 1)
    unpacked = np.unpackbits(rows.view(np.uint8), 2, source.lanes * bits, "little")
    by_word = unpacked.reshape(len(rows), -1, bits)
    return np.einsum("fwb,b->fw", by_word, 1 << np.arange(bits, dtype=np.int64))
