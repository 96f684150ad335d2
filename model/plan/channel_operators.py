"""The channel operator: how the ring gets y = Cᵀ(r - C·s), CᵀC·d and the diagonal of CᵀC."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..channels.channel import ENERGY, require_taps
from ..channels.front_filter import FrontFilter
from ..design.config import Config
from ..errors import IpdecError
from ..integers import ceil_div, tree_depth
from .constant_gains import MULTIPLY_LATENCY, sum_latency
from .rounding import Table, nearest, nearest_even
from .tap_set import INPUT_GAIN_BITS, FrontWords, TapSet

LOADABLE_FRONT_FRACTION = 10
_MULTIPLIERS = 156
_MULTIPLIER_BITS = 18
"""Those of an ECP5-85F."""


class ChannelOperator(ABC):
    name: ClassVar[str]
    tap_banks: ClassVar[int] = 1
    """Sets of taps that the ring holds at once."""
    sample_bits: int
    sample_fraction: int
    """Of a sample as the ring holds it."""
    diagonal: Table
    """Of CᵀC, with `tap_fraction` bits after the point. It is 0 for a punctured bit."""
    jacobi_diagonal: tuple[float, ...]
    """What stands for that diagonal in the Hessian unit and the Jacobi solver."""

    def __init__(self, config: Config) -> None:
        self._config, code, lanes = config, config.code.as_decoded, config.lanes
        self.has_silent_lanes = code.n_sent < ceil_div(code.n, lanes) * lanes
        """Whether some lane of a pass holds no sample: a short last beat, or a punctured bit."""

    def own_set(self, gains: TapSet) -> TapSet:
        """`gains`, with what the operator holds of the design's own channel."""
        return gains

    def check_lanes(self) -> None:  # noqa: B027
        """Refuses what has a fixed-point form, but cannot be built on the design's lanes."""

    @abstractmethod
    def half_y_time(self, symbols: int) -> int:
        """When y/2 is ready, if the samples come at time 0 and the symbols at `symbols`."""

    def diagonal_time(self, symbols: int) -> int:
        """The same for s·diag(CᵀC)/2."""
        return max(symbols, 2) + MULTIPLY_LATENCY  # The diagonal comes from a timetable.

    @abstractmethod
    def largest_sum(self) -> int:
        """A bound on every whole number that y/2 takes on its way into a gradient or an LLR."""

    @property
    @abstractmethod
    def gram_latency(self) -> int:
        """Clocks that CᵀC·d takes in the Jacobi solver."""

    @property
    @abstractmethod
    def gram_gain(self) -> int:
        """A bound on the whole numbers of that product, for a d of whole numbers up to 1."""


class TapOperator(ChannelOperator):
    """Of a channel that is given by taps."""

    jacobi_taps: Table

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.jacobi_diagonal = (ENERGY,) * config.code.as_decoded.n

    @property
    def gram_latency(self) -> int:
        return self._there_and_back(self.jacobi_taps)

    @property
    def gram_gain(self) -> int:
        return sum(map(abs, self.jacobi_taps)) ** 2

    def _there_and_back(self, taps: Sequence[int], *more: int) -> int:
        """Of Cᵀ(C·v + `more` terms): two adder trees, a mask, and the wait for later beats."""
        later_beats = ceil_div(len(taps) - 1, self._config.lanes)
        return sum_latency([*taps, *more]) + self.has_silent_lanes + later_beats + sum_latency(taps)

    def _quantized(self, setting: str) -> Table:
        """The channel's taps with the fraction of that name, to the last that is not zero."""
        n = self._config.code.n_sent
        taps = require_taps(self._config.channel, "the fixed-point decoder").scaled_taps[:n]
        whole = np.trim_zeros(nearest_even(taps * 2 ** getattr(self._config.formats, setting)), "b")
        if len(whole) == 0:
            raise IpdecError(
                f"every tap that reaches into a frame of {n} samples rounds to zero: raise "
                f"{setting} (--{setting.replace('_', '-')}) or drop leading zero taps"
            )
        return tuple(whole)


class Convolution(TapOperator):
    """The ring holds r, and each pass runs the taps forwards and then backwards."""

    name = "convolution"

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        formats, code = config.formats, config.code
        self.sample_bits, self.sample_fraction = formats.sample_bits, formats.sample_fraction
        self.taps = self._quantized("tap_fraction")
        self.jacobi_taps = self._quantized("jacobi_tap_fraction")
        # The last rows of CᵀC lose the taps that fall past the end of the frame.
        energy = np.cumsum(np.square(self.taps)) / 2**formats.tap_fraction
        rows = nearest(energy[np.minimum(np.arange(code.n_sent), len(energy) - 1)][::-1])
        self.diagonal = rows + (0,) * len(code.punctured)

    def half_y_time(self, symbols: int) -> int:
        return symbols + self._there_and_back(self.taps, 1)

    def largest_sum(self) -> int:
        formats, gain = self._config.formats, sum(map(abs, self.taps))
        error = (1 << formats.sample_bits - formats.sample_fraction) + (
            gain >> formats.tap_fraction
        )
        return max(
            error << formats.tap_fraction + formats.symbol_fraction + formats.sample_fraction,
            error * gain << formats.symbol_fraction + 1,
            (error * gain >> formats.tap_fraction) << formats.gradient_fraction + 2,
        )


class Prefiltered(TapOperator):
    """A front filter makes F·r once, as the samples arrive. Each pass takes B·s off that.

    F stands for Cᵀ/2 and B for CᵀC/2. F reads the samples at `offsets` from a bit's first tap.
    """

    name = "prefiltered"

    def __init__(self, config: Config, filters: FrontFilter, words: FrontWords) -> None:
        super().__init__(config)
        formats, code = config.formats, config.code
        self.words, self.offsets = words, filters.offsets
        self.front, self.cancel = self._held(
            np.array(filters.front) * 2**words.front_fraction,
            np.array(filters.cancel) * 2**words.cancel_fraction,
        )
        if not any(self.front):
            raise IpdecError("every tap of F rounds to zero; raise tap_fraction (--tap-fraction)")
        self.sample_bits, self.sample_fraction = words.z_bits, words.z_fraction
        # F takes out the bulk delay, which CᵀC then need not carry.
        self.jacobi_taps = tuple(np.trim_zeros(self._quantized("jacobi_tap_fraction"), "f"))
        energy = round(ENERGY) << formats.tap_fraction
        self.diagonal = (energy,) * code.n_sent + (0,) * len(code.punctured)
        # F·r before the gain, which may be well under or over 1.
        self.sum_fraction = words.z_fraction + 2
        headroom = formats.sample_bits - formats.sample_fraction + 2
        self.sum_bits = max(headroom, words.z_integer_bits) + self.sum_fraction

    def _held(self, front: np.ndarray, cancel: np.ndarray) -> tuple[Table, Table]:
        return nearest_even(front), nearest_even(cancel)

    def own_set(self, gains: TapSet) -> TapSet:
        return replace(gains, front=self.front, cancel=self.cancel)

    @property
    def front_latency(self) -> int:
        return sum_latency(self.front)

    @property
    def most_front_lanes(self) -> int:
        """Samples that F may take a clock, unless `front_lanes` says otherwise."""
        return self._config.lanes

    def half_y_time(self, symbols: int) -> int:
        later_beats = ceil_div(len(self.cancel), self._config.lanes)
        neighbours = self.diagonal_time(symbols) + later_beats
        return self._cancelled_time(neighbours) + self.has_silent_lanes

    def diagonal_time(self, symbols: int) -> int:
        return symbols + self.has_silent_lanes

    def largest_sum(self) -> int:
        words, formats = self.words, self._config.formats
        fraction = max(words.cancel_fraction, formats.tap_fraction + 1) + words.symbol_fraction
        largest = (1 << words.z_integer_bits) + 8 * len(self.cancel)
        return largest << max(fraction, formats.gradient_fraction + 1) + 1

    def _cancelled_time(self, neighbours: int) -> int:
        """When F·r - B·s is ready, if a symbol's neighbours are there at the time `neighbours`."""
        return neighbours + sum_latency([1, 1, *self.cancel, *self.cancel])


class Loadable(Prefiltered):
    """F and B come from registers."""

    name = "loadable"
    tap_banks = 2  # Frames of the last set may still be in the ring.

    def __init__(self, config: Config, filters: FrontFilter, words: FrontWords) -> None:
        any_channel = replace(words, front_fraction=LOADABLE_FRONT_FRACTION, **words.if_loadable)
        super().__init__(config, filters, any_channel)

    def _held(self, front: np.ndarray, cancel: np.ndarray) -> tuple[Table, Table]:
        fronts, cancels = self.words.front_range, self.words.cancel_range
        return super()._held(
            front.clip(fronts[0], fronts[-1]), cancel.clip(cancels[0], cancels[-1])
        )

    @property
    def front_latency(self) -> int:
        # The offset 1, the multipliers 2, a sum, its saturation 1, the gain's rows 1, a sum.
        return 5 + tree_depth(len(self.offsets)) + tree_depth(INPUT_GAIN_BITS)

    @property
    def most_front_lanes(self) -> int:
        return max(1, _MULTIPLIERS // len(self.offsets))

    def has_hard_gain(self, front_lanes: int) -> bool:
        """Whether F leaves each of its lanes a multiplier for the gain, which else takes adders."""
        is_spare = (len(self.offsets) + 1) * front_lanes <= _MULTIPLIERS
        return is_spare and self.sum_bits <= _MULTIPLIER_BITS

    @property
    def digit_weights(self) -> list[int]:
        """Of every base-4 digit of every tap of B."""
        return [4**place for place in range(self.words.cancel_digits)] * len(self.cancel)

    def _cancelled_time(self, neighbours: int) -> int:
        # A pair of symbols takes a clock and each partial product another. The digits take 1.
        weights = self.digit_weights
        return max(neighbours + 2, 2 + sum_latency(weights)) + sum_latency([1, 1, 1, *weights])
