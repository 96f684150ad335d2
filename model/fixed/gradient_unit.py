"""The gradient unit."""

import numpy as np

from ..design.config import Config
from ..plan.tables import GAIN_FRACTION
from ..plan.tap_set import TapSet
from .arithmetic import ChannelFilter, Fixed, Flags, Ints, clip, fits, flipped, saturate
from .block import Block
from .feasibility_checker import Slacks
from .ring import Walls, favour_flips


class GradientUnit(Block):
    """The paper's ApproxGradient, and the LLRs of `feedback`, which share its filters.

    With a front filter, `samples` are F·r. With `flips`, g and e are in the line's signs.
    """

    def __init__(self, config: Config, taps: TapSet | None = None) -> None:
        super().__init__(config, taps)
        self._channel = ChannelFilter(self.tables.taps, self.formats.tap_fraction, self.code.n_sent)
        self._gram_diagonal = self.array(self.tables.gram_diagonal)[:, None]
        self._reciprocals = [
            self._reciprocal_table(r.reciprocal_offset) for r in self.tables.per_round
        ]

    def __call__(
        self,
        samples: Ints,
        symbols: Ints,
        walls: Walls,
        slacks: Slacks,
        round_index: int,
        flips: Flags | None = None,
    ) -> Ints:
        """g/8t = y/2 + (1/(1-x) - 1/x + Σ ±1/u)/8t, with + where the variable is in the odd set."""
        fraction = self.formats.gradient_fraction

        def over_8t(log_inverse: Ints, positive: np.ndarray) -> Fixed:
            return Fixed(
                self._reciprocals[round_index].take(2 * log_inverse + positive), fraction + 1
            )

        upper = walls.upper if flips is None else walls.upper ^ flips
        s = Fixed(flipped(symbols, flips), self.formats.symbol_fraction)
        gradient = self._half_y(samples, s).centred()
        gradient += over_8t(self.array(self.tables.box_gradient).take(walls.log_inverse), upper)
        for log_inverse, other_side in zip(slacks.log_inverse, slacks.flipped, strict=True):
            in_odd_set = upper ^ other_side
            gradient += over_8t(log_inverse, in_odd_set)
        return saturate(gradient.floor(fraction).units, self.words.gradient_bits)

    def feedback_llr(
        self,
        samples: Ints,
        symbols: Ints,
        last_e: Ints,
        round_index: int,
        last_llr: Ints | None = None,
        flips: Flags | None = None,
    ) -> tuple[Ints, Ints]:
        """The LLRs of `feedback` and the new e: e = y/2 + momentum·e, LLR = s·diag(CᵀC)/2 + e."""
        formats, limit = self.formats, self.words.message_limit
        gains = (
            self.tap_set.momentum if self.tap_set else [r.momentum for r in self.tables.per_round]
        )
        momentum = Fixed(gains[round_index], GAIN_FRACTION)
        s = self._cancelled_symbols(symbols, last_llr, round_index)
        s = Fixed(flipped(s.units, flips), s.fraction)
        e = self._half_y(samples, s)
        e += (momentum * Fixed(last_e, formats.message_fraction)).floor(e.fraction)
        llr = (s * Fixed(self._gram_diagonal, formats.tap_fraction)).half().floor(e.fraction) + e

        def as_message(value: Fixed) -> Ints:
            return clip(value.nearest(formats.message_fraction).units, -limit, limit)

        return favour_flips(flipped(as_message(llr), flips), flips), as_message(e)

    def _cancelled_symbols(self, symbols: Ints, last_llr: Ints | None, round_index: int) -> Fixed:
        """s + extrinsic·(s - the last LLR). An attempt's first pass has no last LLR, and s = 0."""
        s, front = Fixed(symbols, self.formats.symbol_fraction), self.tables.front
        if not (self.tables.has_extrinsic and front and self.tap_set):
            return s
        s = s.floor(max(front.symbol_fraction, self.formats.message_fraction))
        if last_llr is not None:
            share = Fixed(self.tap_set.extrinsic[round_index], GAIN_FRACTION)
            s += share * (s - Fixed(last_llr, self.formats.message_fraction))
        limit = (2 << front.symbol_fraction) - 1
        units = clip(s.nearest(front.symbol_fraction).units, -limit, limit)
        return Fixed(units, front.symbol_fraction)

    def _half_y(self, samples: Ints, s: Fixed) -> Fixed:
        """y/2, with y = Cᵀ(r - C·s). With a front filter it is F·r - B·s."""
        formats, channel, front = self.formats, self._channel, self.tables.front
        if front and self.tap_set:
            sent = s.units[: self.code.n_sent]
            response = sent << front.cancel_fraction  # B·s: B is symmetric, with a unit diagonal.
            for lag, tap in enumerate(self.tap_set.cancel, start=1):
                weighted = tap * sent
                response[lag:] += weighted[:-lag]
                response[:-lag] += weighted[lag:]
            half_y = Fixed(samples, front.y_fraction) - Fixed(
                response, s.fraction + front.cancel_fraction
            )
            units = half_y.floor(formats.gradient_fraction).units
            unsent = ((0, self.code.n - len(sent)), (0, 0))
            return Fixed(np.pad(units, unsent), formats.gradient_fraction)
        r = Fixed(samples, formats.sample_fraction)
        residual = (r - channel.convolve(s)).floor(formats.symbol_fraction)
        return channel.correlate(residual, self.code.n).half().floor(formats.gradient_fraction)

    def _reciprocal_table(self, offset: int) -> Ints:
        """∓1/(8t·u) in half units of the gradient, at 2·log_inverse and the entry after it."""
        tables, fraction = self.tables, self.formats.log_fraction
        terms = self.array(
            [
                tables.reciprocal_mantissa[index % (1 << fraction)]
                << (index >> fraction)
                >> tables.reciprocal_shift
                for index in range(offset, offset + self.words.log_inverse_levels)
            ]
        )
        fits("barrier term", terms, tables.reciprocal_bits, signed=False)
        # Centred, because a channel with a spectral null would amplify the bias of rounding down.
        signed = np.stack([-2 * terms - 1, 2 * terms + 1], axis=1)
        signed[0] = 0  # no constraint
        return signed.ravel()
