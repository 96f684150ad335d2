"""Frames from SplitMix64. Each follows from its number alone, and is the same on both engines."""

import ctypes
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..channels import splitmix
from ..channels.channel import Channel, LinearChannel, PartialResponse, noise_sigma, require_stream
from ..compiled import frames as compiled
from ..compiled.engine import WhenItPays
from ..design.config import Config
from ..integers import ceil_div

_PACKED = 64
"""Frames that share each random word of their messages, a bit for each."""
_NUMPY_SECONDS_A_BIT = 3e-8

Bits = NDArray[np.uint8]


def splitmix_frames(
    config: Config, channel: Channel, snr_db: float, seed: int, key: int, frames: range, engine: str
) -> tuple[Bits, NDArray[np.float64]]:
    """Continuous frames are windows of one endless stream."""
    choice = WhenItPays(engine, lambda: compiled.PROGRAM)
    states = np.random.SeedSequence(seed, spawn_key=(key,)).generate_state(2, np.uint64).tolist()
    make = partial(_frames, config, channel, snr_db, states, frames)
    if library := choice.library(len(frames) * config.code.n * _NUMPY_SECONDS_A_BIT):
        return make(library)
    with choice.on_numpy():
        return make(None)


def _frames(
    config: Config,
    channel: Channel,
    snr_db: float,
    states: list[int],
    frames: range,
    library: ctypes.CDLL | None,
) -> tuple[Bits, NDArray[np.float64]]:
    width, margin, before = config.samples_per_frame, config.margin, 0
    if config.continuous:
        before = ceil_div(margin + require_stream(channel).tail + 1, width)
    sent = range(frames.start - before, frames.stop + ceil_div(margin, width))
    words, line = _codewords(config, states[0], sent, library)

    # Single precision hides the last bit of the power, which may differ between machines.
    sigma = float(np.float32(noise_sigma(snr_db))) / channel.scale
    state = splitmix.advanced(states[1], sent.start * splitmix.pairs_in(width))
    transmitted = partial(compiled.transmitted, library) if library else splitmix.transmitted
    if isinstance(channel, PartialResponse):
        samples = transmitted(line, channel.taps, config.continuous, sigma, state)
    else:
        samples = transmitted(np.zeros((len(sent), width), np.uint8), (), False, sigma, state)
        samples = channel.coloured(samples) + _noiseless(channel, line, config.continuous)
    if config.continuous:
        stream = samples.ravel()[before * width - margin :]
        samples = sliding_window_view(stream, width + 2 * margin)[::width][: len(frames)].copy()
    return words[before : before + len(frames)], samples


def _noiseless(channel: LinearChannel, line: Bits, continuous: bool) -> NDArray[np.float64]:
    if not continuous:
        return channel.noiseless(line)
    stream = require_stream(channel).response(line.ravel())
    return stream[: len(line) * channel.shape[0]].reshape(len(line), -1)


def _codewords(
    config: Config, state: int, frames: range, library: ctypes.CDLL | None
) -> tuple[Bits, Bits]:
    """Random codewords, and the bits that the line carries for them."""
    code, (row, first) = config.code, divmod(frames.start, _PACKED)
    rows = ceil_div(first + len(frames), _PACKED)
    messages = splitmix.random_words(splitmix.advanced(state, row * code.k), rows * code.k)
    messages = messages.reshape(rows, code.k)
    if library is None:
        octets = messages.astype("<u8").view(np.uint8).reshape(rows, code.k, 8).swapaxes(1, 2)
        bits = np.unpackbits(octets, axis=1, bitorder="little").reshape(rows * _PACKED, code.k)
        words = code.encode(bits[first : first + len(frames)])
        return words, config.line_bits(words)
    packed = compiled.encoded(library, code, messages)
    words = compiled.unpacked(library, packed, first, len(frames))
    if code.n_sent == code.n and not config.line_scrambler:
        return words, words
    line = packed[:, code.sent] ^ -config.flips().astype(np.uint64)
    return words, compiled.unpacked(library, line, first, len(frames))
