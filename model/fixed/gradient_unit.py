"""The gradient unit."""

import numpy as np

from ..design.config import Config
from ..plan.tables import GAIN_FRACTION
from .arithmetic import ChannelFilter, Fixed, Ints, clip, fits, saturate
from .block import Block
from .feasibility_checker import Slacks
from .ring import Walls


class GradientUnit(Block):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._channel = ChannelFilter(self.tables.taps, self.formats.tap_fraction, self.code.n_sent)
        self._gram_diagonal = self.array(self.tables.gram_diagonal)[:, None]
        self._reciprocals = [
            self._reciprocal_table(r.reciprocal_offset) for r in self.tables.per_round
        ]

    def __call__(
        self, samples: Ints, symbols: Ints, walls: Walls, slacks: Slacks, round_index: int
    ) -> Ints:
        """g/8t = y/2 + (1/(1-x) - 1/x + Σ ±1/u)/8t, with + where the variable is in the odd set."""
        fraction = self.formats.gradient_fraction

        def over_8t(log_inverse: Ints, positive: np.ndarray) -> Fixed:
            return Fixed(
                self._reciprocals[round_index].take(2 * log_inverse + positive), fraction + 1
            )

        gradient = self._half_y(samples, symbols).centred()
        gradient += over_8t(
            self.array(self.tables.box_gradient).take(walls.log_inverse), walls.upper
        )
        for log_inverse, flipped in zip(slacks.log_inverse, slacks.flipped, strict=True):
            gradient += over_8t(log_inverse, walls.upper ^ flipped)
        return saturate(gradient.floor(fraction).units, self.words.gradient_bits)

    def feedback_llr(
        self, samples: Ints, symbols: Ints, error: Ints, round_index: int
    ) -> tuple[Ints, Ints]:
        """The LLRs of `feedback` and the new e: e = y/2 + momentum·e, LLR = s·diag(CᵀC)/2 + e."""
        formats, limit = self.formats, self.words.message_limit
        momentum = Fixed(self.tables.per_round[round_index].momentum, GAIN_FRACTION)
        e = self._half_y(samples, symbols)
        e += (momentum * Fixed(error, formats.message_fraction)).floor(e.fraction)
        s = Fixed(symbols, formats.symbol_fraction)
        llr = (s * Fixed(self._gram_diagonal, formats.tap_fraction)).half().floor(e.fraction) + e

        def as_message(value: Fixed) -> Ints:
            return clip(value.nearest(formats.message_fraction).units, -limit, limit)

        return as_message(llr), as_message(e)

    def _half_y(self, samples: Ints, symbols: Ints) -> Fixed:
        """y/2, with y = Cᵀ(r - C·s)."""
        formats, channel = self.formats, self._channel
        r, s = Fixed(samples, formats.sample_fraction), Fixed(symbols, formats.symbol_fraction)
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
