"""The channel operators of a matrix."""

import numpy as np

from ..plan import matrix_operators as planned
from ..plan.band import Band
from ..plan.loadable_gains import LoadableGram
from ..plan.plan import Plan
from ..plan.rounding import Table
from ..plan.tap_set import TapSet
from .arithmetic import Fixed, Ints, saturate
from .channel_operators import ChannelOperator


class _Matrix:
    """Multiplies the first rows of a vector: those of the bits sent, or every sample."""

    def __init__(self, band: Band, dtype: type) -> None:
        self._units, self._fraction = band.units.astype(dtype), band.fraction

    def __matmul__(self, vector: Fixed) -> Fixed:
        units = self._units @ vector.units[: self._units.shape[1]]
        return Fixed(units, vector.fraction + self._fraction)


class Banded(ChannelOperator):
    def __init__(self, plan: Plan, taps: TapSet | None = None) -> None:
        super().__init__(plan, taps)
        channel = plan.channel
        assert isinstance(channel, planned.Banded)
        exact, coarse = channel.matrix, channel.jacobi_matrix
        self._c, self._ct, self._there, self._back, self._own = (
            _Matrix(band, self.dtype)
            for band in (exact, exact.transpose, coarse, coarse.transpose, channel.jacobi_own)
        )
        self._offsets = self.array(channel.sample_offsets)[:, None]

    def received(self, windows: Ints) -> Ints:
        return windows

    def half_y(self, samples: Ints, s: Fixed) -> Fixed:
        formats = self.formats
        r = Fixed(samples - self._offsets, formats.sample_fraction)
        residual = (r - self._c @ s).floor(formats.symbol_fraction)
        return self._with_unsent((self._ct @ residual).half().floor(formats.gradient_fraction))

    def jacobi_residual(self, g: Fixed, d: Fixed) -> Fixed:
        gram = (self._back @ (self._there @ d).floor(d.fraction)).floor(d.fraction)
        return g + self._with_unsent((self._own @ d).floor(d.fraction) - gram)


class Gram(ChannelOperator):
    def __init__(self, plan: Plan, taps: TapSet | None = None) -> None:
        super().__init__(plan, taps)
        channel = plan.channel
        assert isinstance(channel, planned.Gram | LoadableGram)
        front, cancel, self._diagonal = channel.matrices(self.taps)
        self._front, self._cancel = _Matrix(front, np.int64), _Matrix(cancel, self.dtype)
        if isinstance(channel, planned.Gram):
            self._coupling = _Matrix(channel.jacobi_matrix, self.dtype)
        self._offsets = np.array(channel.sample_offsets, dtype=np.int64)[:, None]

    @property
    def diagonal(self) -> Table:
        return self._diagonal

    def received(self, windows: Ints) -> Ints:
        """F·(r - offsets)."""
        channel, r = self.plan.channel, Fixed(windows - self._offsets, self.formats.sample_fraction)
        matched = (self._front @ r).nearest(channel.sample_fraction)
        return saturate(matched.units, channel.sample_bits).astype(self.dtype)

    def half_y(self, samples: Ints, s: Fixed) -> Fixed:
        left = Fixed(samples, self.plan.channel.sample_fraction) - self._cancel @ s
        return self._with_unsent(left.floor(self.formats.gradient_fraction))

    def jacobi_residual(self, g: Fixed, d: Fixed) -> Fixed:
        return g - self._with_unsent((self._coupling @ d).floor(d.fraction))
