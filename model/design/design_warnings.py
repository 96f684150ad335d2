"""What will hurt a design's decoding. Every command that takes a design gives these."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..channels.channel import PartialResponse, require_taps
from ..channels.shortening import loss_to_late_echoes_db, loss_to_short_front_db
from ..codes.report import channel_warnings, check_warnings
from .conditioning import needed_tap_fraction
from .config import SETTINGS, Config
from .default_words import default_words, extra_message_range
from .front_end import (
    FILTERING_EQUALIZERS,
    equalizer_name,
    front_filter,
    has_centred_front,
    latest_main_tap,
    whole_filter,
)
from .given import VERSION

_GAINS = ("damping", "posterior_scale")
_NO_TRELLIS = dict.fromkeys(
    ("trellis_states", "trellis_window", "fold_trellis"), "without --equalizer trellis"
)
_IDLE = {
    "log-odds": dict.fromkeys(("first_sweeps", *_GAINS), "without --schedule feedback")
    | _NO_TRELLIS,
    "matched": _NO_TRELLIS,
    "mmse": _NO_TRELLIS,
    "trellis": dict.fromkeys(("cancel_taps", *_GAINS), "on a trellis"),
}
"""For each equaliser, the settings that it has no use for."""
_MOST_UNCANCELLED = 0.02
"""Of a bit's own energy."""
_MOST_FRONT_LOSS_DB = 0.3
_BADLY_CONDITIONED = 9
"""The `needed_tap_fraction` of such a channel."""
_MOST_CLIPPED = 0.01
_LEAST_RMS = 2.5
"""In counts. Rounding is then a noise 19 dB below the signal."""


def design_warnings(config: Config, offset: float = 0.0, scale: float | None = None) -> list[str]:
    """`offset` and `scale` are those of `tap_set`, where a core is loaded with this channel."""
    found = [*check_warnings(config.code), *_idle_settings(config), *_late_echoes(config)]
    found += [*_short_front(config), *_message_range(config), *_coarse_gram(config)]
    if equalizer_name(config) not in FILTERING_EQUALIZERS:
        found += channel_warnings(config.channel, config.code.n_sent, config.continuous)
    if isinstance(config.channel, PartialResponse):
        found += _input_level(config, config.channel, offset, scale)
    return found


def _idle_settings(config: Config) -> Iterator[str]:
    idle = {} if front_filter(config) else {"cancel_taps": "without a front filter"}
    idle |= _IDLE[equalizer_name(config)]
    if not has_centred_front(config):
        idle["front_taps"] = "without --equalizer trellis and --loadable-taps"
    for name, why in idle.items():
        if getattr(config, name) != SETTINGS[name].default:
            yield f"{name} ({SETTINGS[name].flag}) has no effect {why}"


def _late_echoes(config: Config) -> Iterator[str]:
    if (built := front_filter(config)) is None:
        return
    if built.target:
        channel = require_taps(config.channel, "a trellis")
        if loss := loss_to_late_echoes_db(channel, len(built.target) - 1):
            yield (
                f"this channel's echoes reach beyond a trellis of {config.trellis_states} states, "
                f"which loses up to {loss:.1f} dB to them; compare with --equalizer mmse"
            )
        return
    beyond = 2 * np.cumsum(np.square(whole_filter(config).cancel[::-1]))
    if (needed := np.count_nonzero(beyond > _MOST_UNCANCELLED)) > len(built.cancel):
        yield (
            f"this channel's echoes reach {needed} bits each way and the core cancels "
            f"{len(built.cancel)}, so it needs a higher SNR; build with --cancel-taps {needed}"
        )


def _short_front(config: Config) -> Iterator[str]:
    if not has_centred_front(config) or (built := front_filter(config)) is None:
        return
    channel = require_taps(config.channel, "a trellis")
    loss = loss_to_short_front_db(channel, len(built.target) - 1, built.offsets)
    if loss > _MOST_FRONT_LOSS_DB:
        main, latest = np.abs(channel.taps).argmax(), latest_main_tap(config)
        cure = f"drop its first {main - latest} taps as a delay, or " if main > latest else ""
        yield (
            f"F's {len(built.front)} taps are too few for this channel, and raise the error by "
            f"{loss:.1f} dB; {cure}build with more --front-taps"
        )


def _message_range(config: Config) -> Iterator[str]:
    if not extra_message_range(config):
        return
    derived = default_words(replace(config, version=VERSION))
    held, needed = (
        2 ** (f.message_bits - f.message_fraction - 1) for f in (config.formats, derived)
    )
    if held < needed:
        yield (
            f"messages saturate at ±{held}, and this code's columns of weight 1 need ±{needed}, "
            f"so fixed point can have an error floor; give --message-bits {derived.message_bits} "
            f"--message-fraction {derived.message_fraction}"
        )


def _coarse_gram(config: Config) -> Iterator[str]:
    needed, held = needed_tap_fraction(config), config.formats.tap_fraction
    if needed >= _BADLY_CONDITIONED and held < needed - 1:
        yield (
            f"this channel is badly conditioned, and {held} fraction bits for its gains lose SNR "
            f"to their rounding; build with --tap-fraction {needed}"
        )


def _input_level(
    config: Config, channel: PartialResponse, offset: float, scale: float | None
) -> Iterator[str]:
    formats = config.formats
    usual = channel.scale * 2**formats.sample_fraction
    scale, cure = scale or usual, "change --sample-bits or --sample-fraction"
    if scale != usual:
        cure = f"set the converter's gain for an --input-scale near {usual:.3g}"
    symbols = np.random.default_rng(0).choice((-1.0, 1.0), 4096)
    signal = scale * np.convolve(symbols, channel.taps, "valid")
    top = 1 << formats.sample_bits - 1
    if (clipped := np.mean(np.abs(signal + scale * offset) > top)) > _MOST_CLIPPED:
        yield (
            f"the core's input clips {clipped:.0%} of this channel's samples before any noise: "
            f"they reach {np.abs(signal + scale * offset).max():.0f} counts, and it holds "
            f"±{top}; {cure}"
        )
    if (rms := scale * math.hypot(*channel.taps)) < _LEAST_RMS:
        yield (
            f"this channel's samples are only {rms:.2g} counts RMS at the core's input, so their "
            f"rounding adds much noise; {cure}"
        )
