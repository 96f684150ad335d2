"""What joins the five blocks: the walls of the box, the soft symbols and the trial point."""

from dataclasses import dataclass

import numpy as np

from ..plan.tables import GAIN_FRACTION
from .arithmetic import HALF, Fixed, Flags, Ints, clip, fits
from .block import Block


@dataclass
class Walls:
    """The nearer wall of the box 0 < x < 1."""

    log_inverse: Ints
    upper: Flags


def favour_flips(llr: Ints, flips: Flags | None) -> Ints:
    """A tie goes to the line's 0 and not the code's, so that silence is no codeword."""
    return llr if flips is None else llr - (flips & (llr == 0))


class Ring(Block):
    def box_distance(self, x: Ints) -> Walls:
        fits("x - 1", x - 1, self.formats.x_fraction, signed=False)
        fits("x", x, self.formats.x_fraction, signed=False)
        return Walls(self.log_inverse(np.minimum(x, self.x_one - x)), x > self.x_one // 2)

    def log_odds(self, x: Ints, flips: Flags | None = None) -> Ints:
        """ln((1 - x)/x) / 2: the LLRs of `paper`."""
        walls = self.box_distance(x)
        magnitude = self.array(self.tables.log_odds).take(walls.log_inverse)
        return favour_flips(np.where(walls.upper, -magnitude, magnitude), flips)

    def symbols(self, x: Ints) -> Ints:
        """s = 1 - 2x."""
        s = (HALF - Fixed(x, self.formats.x_fraction)).twice()
        return fits("symbol", s.nearest(self.formats.symbol_fraction).units, self.words.symbol_bits)

    def next_symbols(self, symbols: Ints, posterior: Ints, round_index: int) -> Ints:
        """s + damping·(clip(scale·posterior, -1, 1) - s)."""
        fraction, round_ = self.formats.symbol_fraction, self.tables.per_round[round_index]
        share = self.tap_set.damping[round_index] if self.tap_set else round_.damping
        scale, damping = (Fixed(gain, GAIN_FRACTION) for gain in (round_.posterior_scale, share))
        scaled = scale * Fixed(posterior.astype(self.dtype), self.formats.message_fraction)
        target = Fixed(clip(scaled.floor(fraction).units, -1 << fraction, 1 << fraction), fraction)
        s = Fixed(symbols, fraction)
        moved = s + (damping * (target - s)).nearest(fraction)
        return fits("symbol", moved.units, self.words.symbol_bits)

    def trial_point(self, x: Ints, step: Ints) -> Ints:
        """x - d."""
        trial = Fixed(x, self.formats.x_fraction) - Fixed(step, self.words.step_fraction)
        units = trial.nearest(self.formats.x_fraction).units
        return fits("trial point", units, self.words.trial_bits)
