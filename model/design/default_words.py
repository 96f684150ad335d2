"""The words that a design gets where the user names none.

Stored designs depend on these rules. To change one, add a configuration version.
"""

import math
from dataclasses import replace

import numpy as np

from ..channels.channel import ENERGY, LinearChannel
from ..channels.front_filter import USUAL_REACH
from ..codes.code import Code
from .conditioning import MOST_TAP_FRACTION, needed_tap_fraction
from .formats import Formats
from .front_end import equalizer_name, front_filter
from .given import Given

_NOISY_RATE = 0.6
"""Codes below this rate work in noise that can saturate an LLR with the wrong sign."""
_NOISE_ROOM = 1.0
_MOST_SAMPLE_BITS = 16
_TALL_PEAK = 6.0


def default_words(given: Given) -> Formats:
    """Before version 3, every design had the plain ones."""
    words = Formats()
    if given.version < 3:
        return words
    code, extra = given.code.as_decoded, extra_message_range(given)
    words = replace(words, message_bits=words.message_bits + extra)
    # Such a code also has heavy columns, which the barrier holds near 1/2: their log odds are tiny.
    if extra and given.schedule == "paper":
        words = _with_finer_messages(words, 2)
    # A punctured bit first gets only the least of a heavy check's messages, which rounds to 0.
    if code.punctured and not _is_noisy(code) and equalizer_name(given) != "trellis":
        words = _with_finer_messages(words)
    # Each tap of B adds its rounding to the noise.
    if (front := front_filter(given)) and len(front.cancel) > USUAL_REACH:
        words = replace(words, tap_fraction=words.tap_fraction + 2)
    if isinstance(given.channel, LinearChannel) and not given.loadable_gains:
        words = _with_room_for_samples(given.channel, words)
        return _for_weak_directions(given, given.channel, words)
    return words


def extra_message_range(given: Given) -> int:
    """Bits with which the one message to a column of weight 1 can overturn any likely LLR."""
    code = given.code.as_decoded
    if not (code.column_weights[: code.n_sent] == 1).any():
        return 0
    return _is_noisy(code) + (equalizer_name(given) == "trellis")  # Its LLRs are twice as large.


def _is_noisy(code: Code) -> bool:
    return code.n - code.m < _NOISY_RATE * code.n_sent


def _with_finer_messages(words: Formats, more: int = 1) -> Formats:
    bits, fraction = words.message_bits + more, words.message_fraction + more
    return replace(words, message_bits=bits, message_fraction=fraction)


def _with_room_for_samples(channel: LinearChannel, words: Formats) -> Formats:
    # Whitening lets a link work in more noise, which the input must not clip.
    coarser = min(max(round(math.log2(channel.whitening_gain) - 0.2), 0), words.sample_fraction)
    fraction = words.sample_fraction - coarser
    offsets = np.abs(channel.centre - (channel.centre.min() + channel.centre.max()) / 2)
    peak = (offsets + channel.swing).max() * channel.scale + _NOISE_ROOM
    bits = math.ceil(math.log2(peak)) + 1 + fraction
    bits = min(max(bits, words.sample_bits), _MOST_SAMPLE_BITS)
    return replace(words, sample_bits=bits, sample_fraction=fraction)


def _for_weak_directions(given: Given, channel: LinearChannel, words: Formats) -> Formats:
    needed = needed_tap_fraction(given)
    words = replace(words, tap_fraction=max(needed, words.tap_fraction))
    if needed == MOST_TAP_FRACTION:
        words = replace(words, symbol_fraction=8, gradient_fraction=10)
        return _with_finer_messages(words, 1 if given.schedule == "paper" else 2)
    # Behind a tall spectral peak, little of a bit's energy is its own, and momentum sums roundings.
    if given.schedule == "feedback" and channel.spectral_peak > _TALL_PEAK:
        return _with_finer_messages(words, 2)
    # Where a few strong bits take most of the energy, the others' LLRs are small.
    if np.median((channel.scaled_matrix(channel.shape[1]) ** 2).sum(axis=0)) < ENERGY / 2:
        return _with_finer_messages(words)
    return words
