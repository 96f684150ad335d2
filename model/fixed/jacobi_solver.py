"""The Jacobi solver."""

import numpy as np

from ..plan.tables import OMEGA_FRACTION
from .arithmetic import ChannelFilter, Fixed, Ints, saturate
from .block import Block


class JacobiSolver(Block):
    def __call__(self, gradient: Ints, weight: Ints) -> list[Ints]:
        """d after each iteration of d' = (1 - ω)·d + weight·(g + 2d - CᵀC·d), from d = 0."""
        formats, words = self.formats, self.words
        coarse, fine = formats.gradient_fraction, words.step_fraction
        channel = ChannelFilter(
            self.tables.jacobi_taps, formats.jacobi_tap_fraction, self.code.n_sent
        )
        g, w = Fixed(gradient, coarse), Fixed(weight.astype(np.int64), words.weight_fraction)
        one_less_omega = Fixed(1, 0) - Fixed(self.tables.omega, OMEGA_FRACTION)

        def as_step(value: Fixed) -> Ints:
            return saturate(value.floor(fine).units, words.step_bits).astype(self.dtype)

        steps = [as_step(w * g)]
        for _ in range(self.config.jacobi_sweeps - 1):
            d = Fixed(steps[-1], fine)
            filtered = channel.convolve(d.floor(coarse)).floor(coarse)  # C·d
            gram = channel.correlate(filtered, self.code.n).floor(coarse)  # CᵀC·d
            residual = g + d.floor(coarse).centred().twice() - gram
            steps.append(as_step((one_less_omega * d).floor(fine) + (w * residual).floor(fine)))
        return steps
