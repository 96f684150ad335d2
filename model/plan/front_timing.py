"""The front filter's timetable, and the clocks that the gradient unit takes to apply B."""

from ..design.config import Config
from ..integers import ceil_div, tree_depth
from .constant_gains import sum_latency
from .tap_set import INPUT_GAIN_BITS, FrontWords, TapSet

MULTIPLIERS = 156
"""What a loadable F may take unless `front_lanes` says otherwise: those of an ECP5-85F."""
_LEAST_PASSES = 3
"""Few frames take fewer, so F may be that many times slower than the ring."""


class FrontTiming:
    """F takes `lanes` samples a step, one step a clock. A step also gives `lanes` outputs."""

    def __init__(self, config: Config, words: FrontWords, taps: TapSet) -> None:
        sent, ahead = config.code.n_sent, words.offsets[-1]
        # A frame's first output must be due within the frame itself.
        divisors = [
            width
            for width in range(1, config.lanes + 1)
            if config.lanes % width == 0 and (width == 1 or width <= sent - max(ahead, 1))
        ]
        most = config.front_lanes or next(
            (width for width in divisors if width * _LEAST_PASSES >= config.lanes), config.lanes
        )
        if words.loadable and not config.front_lanes:
            most = min(most, max(1, MULTIPLIERS // len(words.offsets)))
        self.lanes = max(width for width in divisors if width <= most)
        self.steps_a_beat, self.steps = config.lanes // self.lanes, ceil_div(sent, self.lanes)
        self.spare = self.steps * self.lanes - sent
        """Lanes of a frame's last step that hold no sample."""
        self.delay = max(1, ceil_div(ahead + self.spare, self.lanes))
        """Steps from a sample to its y. The last ones are those of the next packet, or silence."""

        if words.loadable:
            # The offset 1, the multipliers 2, a sum, its saturation 1, the gain's rows 1, a sum.
            filtering = 5 + tree_depth(len(words.offsets)) + tree_depth(INPUT_GAIN_BITS)
        else:
            filtering = sum_latency(taps.front)
        self.latency = 1 + filtering + 2  # choosing the samples, F, rounding and saturation


def digit_weights(words: FrontWords) -> list[int]:
    """Of every base-4 digit of every tap of a loadable B."""
    return [4**place for place in range(words.cancel_digits)] * words.cancel_taps


def cancel_time(words: FrontWords, taps: TapSet, neighbours: int) -> int:
    """When F·r - B·s is ready, if a symbol's neighbours are there at the time `neighbours`."""
    one = 1 << words.cancel_fraction
    if not words.loadable:
        return neighbours + sum_latency([one, one, *taps.cancel, *taps.cancel])
    # A pair of symbols takes a clock and each partial product another. The digits take 1.
    weights = digit_weights(words)
    return max(neighbours + 2, 2 + sum_latency(weights)) + sum_latency([one, one, 1, *weights])
