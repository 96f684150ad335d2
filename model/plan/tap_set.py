"""F, B and the schedule's gains in fixed point: constants of a core, or its loadable registers."""

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from ..channels.channel import PartialResponse, require_taps
from ..channels.equalizer import Equalizer
from ..design.config import Config
from ..design.front_end import front_filter, uses_mmse
from ..design.schedule import plan_rounds
from ..errors import IpdecError
from ..integers import ceil_div

GAIN_FRACTION = 4
"""Of the damping, the momentum, the extrinsic share and the posterior's scale."""
LOADABLE_GAINS = {"momentum": range(16), "extrinsic": range(8), "damping": range(17)}
INPUT_GAIN_BITS, INPUT_GAIN_FRACTION = 12, 8
_LEAST_INPUT_GAIN = 16
_LOADABLE_FRONT_FRACTION = 10


@dataclass(frozen=True)
class TapSet:
    """All that a decoder knows of its channel: y = gain·F·(r - offset), B, and each round's gains.

    Every value is a whole number, in the format that `FrontWords` gives it.
    """

    front: tuple[int, ...]
    cancel: tuple[int, ...]
    gain: int
    offset: int
    momentum: tuple[int, ...]
    extrinsic: tuple[int, ...]
    damping: tuple[int, ...]


class FrontWords:
    """The sizes and formats of a design with a front filter. A loadable one's ignore its taps."""

    def __init__(self, config: Config, equalizer: Equalizer) -> None:
        formats, mmse = config.formats, uses_mmse(config)
        self.offsets, self.cancel_taps = equalizer.offsets, len(equalizer.cancel)
        self.loadable = config.loadable_taps > 0
        self.front_fraction = formats.tap_fraction + 1 + mmse
        # The noise after F hides B's rounding. Newton steps would amplify it at a spectral null.
        self.cancel_fraction = formats.tap_fraction + (not mmse)
        self.symbol_fraction = formats.symbol_fraction
        self.y_fraction = formats.symbol_fraction
        integer_bits = math.ceil(math.log2(4 + 2 * sum(map(abs, equalizer.cancel)))) + 1
        if mmse:
            self.symbol_fraction = min(formats.symbol_fraction, formats.message_fraction + 1)
            self.y_fraction, integer_bits = formats.message_fraction + 2, 3
        if self.loadable:
            self.front_fraction = _LOADABLE_FRONT_FRACTION
            self.cancel_fraction -= mmse  # By default that saves a quarter of B's products.
            integer_bits = 3 if mmse else 5
        self.y_bits = integer_bits + self.y_fraction
        self.front_bits = self.front_fraction + 2
        # F·r before the gain, which may be well under or over 1.
        self.sum_fraction = self.y_fraction + 2
        headroom = formats.sample_bits - formats.sample_fraction + 2
        self.sum_bits = max(headroom, integer_bits) + self.sum_fraction
        self.cancel_digits = ceil_div(self.cancel_fraction + 1, 2)

    @property
    def cancel_range(self) -> range:
        """A loadable B's taps: base-4 digits from -2 to 1, under a top digit from -1 to 2."""
        top = 4 ** (self.cancel_digits - 1)
        lowest = -top - 2 * (top - 1) // 3
        return range(lowest, lowest + 4 * top)


def tap_set(
    config: Config,
    channel: PartialResponse | None = None,
    *,
    offset: float = 0.0,
    scale: float | None = None,
) -> TapSet:
    """The set that makes the core of `config` decode `channel`; by default, the design's own.

    `offset` is the sample value of silence, in the units of the taps. The core's input is a
    sample times `scale`: by default the design's input scale, and 1 for taps in ADC counts.
    """
    own = require_taps(config.channel, "a set of taps")
    if not config.loadable_taps and (channel, offset, scale) != (None, 0, None):
        raise IpdecError("this design's taps are fixed; build it with --loadable-taps N")
    if channel is not None:
        config = replace(config, channel=require_taps(channel, "a set of taps"))
    equalizer, rounds = front_filter(config), plan_rounds(config)
    if equalizer is None:
        raise IpdecError("this design has no front filter; build it with --loadable-taps N")
    words, one = FrontWords(config, equalizer), 2**config.formats.sample_fraction
    scale = own.scale * one if scale is None else _checked_scale(scale)
    front = np.array(equalizer.front) * 2**words.front_fraction
    cancel = np.array(equalizer.cancel) * 2**words.cancel_fraction
    gain = (own if channel is None else channel).scale * one / scale
    if words.loadable:
        front = front.clip(-(1 << words.front_bits - 1), (1 << words.front_bits - 1) - 1)
        cancel = cancel.clip(words.cancel_range[0], words.cancel_range[-1])
    if not any(_whole(front)):
        raise IpdecError("every tap of F rounds to zero; raise tap_fraction (--tap-fraction)")
    return TapSet(
        front=_whole(front),
        cancel=_whole(cancel),
        gain=_input_gain(gain),
        offset=_input_offset(config, offset, scale),
        momentum=tuple(round(r.momentum * 2**GAIN_FRACTION) for r in rounds),
        extrinsic=tuple(round(r.extrinsic * 2**GAIN_FRACTION) for r in rounds),
        damping=tuple(max(1, round(r.damping * 2**GAIN_FRACTION)) for r in rounds),
    )


def _whole(values: np.ndarray) -> tuple[int, ...]:
    return tuple(int(value) for value in np.rint(values))


def _checked_scale(scale: float) -> float:
    if not (isinstance(scale, Real) and 0 < scale < math.inf):
        raise IpdecError(f"the input scale must be a positive number, not {scale!r}")
    return scale


def _input_gain(gain: float) -> int:
    units = gain * 2**INPUT_GAIN_FRACTION
    if not _LEAST_INPUT_GAIN <= units <= (1 << INPUT_GAIN_BITS) - 1:
        raise IpdecError(
            f"at this input scale the signal would be {1 / gain:.3g} times as large as the core "
            "expects, and its gain covers 1/16 to 16; give the taps in the units of the design's "
            "own, or give the core's counts per unit of these taps (--input-scale)"
        )
    return round(units)


def _input_offset(config: Config, offset: float, scale: float) -> int:
    top = 1 << config.formats.sample_bits - 1
    if not (isinstance(offset, Real) and -top <= offset * scale <= top - 1):
        raise IpdecError(
            f"an offset of {offset!r} is outside the core's input, which spans "
            f"{-top / scale:.4g} to {(top - 1) / scale:.4g} in the units of the taps"
        )
    return round(offset * scale)
