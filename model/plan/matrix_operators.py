"""The channel operators of a matrix. Which one a design has never depends on its lanes."""

import math
from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..channels.channel import LinearChannel
from ..channels.structure import Structure, structure_of
from ..design.config import Config
from ..errors import IpdecError
from ..integers import ceil_div
from .band import Band, Product
from .channel_operators import ChannelOperator
from .constant_gains import signed_digits, sum_latency
from .core_input import sample_offsets
from .rounding import Table, nearest
from .tap_set import TapSet

MAX_DIAGONALS = 128
MAX_REACH = 1024
MAX_ADDERS = 20_000
_MOST_LEVELS = 6
"""Values of Jacobi's diagonal. So many tables of the Hessian unit fit one block RAM."""


class MatrixOperator(ChannelOperator):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        assert isinstance(config.channel, LinearChannel)
        self._channel, self._variables = config.channel, config.code.as_decoded.n
        self._matrix = config.framing.matrix(config.channel, config.code.n_sent)
        _check_band("A", structure_of(config.channel.matrix))
        self.sample_offsets = sample_offsets(config)
        """What each of the core's input samples is for s = 0."""
        self._adders = self._plan_products()

    @abstractmethod
    def _plan_products(self) -> int:
        """Gives their adders, with those of every Jacobi iteration."""

    @property
    def _jacobi_products(self) -> int:
        has_newton = self._config.newton_steps != 0
        return (self._config.jacobi_sweeps - 1) * has_newton

    def _rounded(self, matrix: sparse.sparray, setting: str, finer: int = 0) -> Band:
        band = Band.nearest(matrix, getattr(self._config.formats, setting) + finer)
        if not band.units.nnz:
            raise IpdecError(
                f"every entry of the channel's matrix rounds to zero: raise {setting} "
                f"(--{setting.replace('_', '-')})"
            )
        return band

    def _in_ring(self, band: Band, **terms: Any) -> Product:
        lanes = self._config.lanes
        return Product(band, lanes, range(ceil_div(self._variables, lanes)), **terms)

    def _of_variables(self, sent: NDArray[np.float64]) -> Table:
        return nearest(np.pad(sent, (0, self._variables - len(sent))))

    def _set_jacobi_diagonal(self, exact: NDArray[np.float64]) -> Band:
        """Gives it as a matrix, for the bits sent."""
        fraction = self._config.formats.jacobi_tap_fraction
        units = _few_levels(np.array(self._of_variables(exact * 2**fraction)))
        self.jacobi_diagonal = tuple((units / 2**fraction).tolist())
        return Band.nearest(sparse.diags_array(self.jacobi_diagonal[: len(exact)]), fraction)

    def check_lanes(self) -> None:
        if (adders := self._adders) <= MAX_ADDERS:
            return
        period, lanes = structure_of(self._channel.matrix).period, self._config.lanes
        cure = "fewer --lanes"
        if lanes % period and period <= 4 * lanes:
            cure = f"--lanes {period}, the matrix's period, which makes every coefficient constant"
        raise IpdecError(
            f"the channel's matrix would take {adders:,} adders and the limit is {MAX_ADDERS:,}; "
            f"use {cure}, fewer --jacobi-sweeps, or --schedule feedback --newton-steps 0"
        )


class Banded(MatrixOperator):
    """For a square C. The ring holds r, and each pass takes the product with C and then Cᵀ."""

    name = "banded"

    def _plan_products(self) -> int:
        formats = self._config.formats
        self.sample_bits, self.sample_fraction = formats.sample_bits, formats.sample_fraction
        self.matrix = self._rounded(self._matrix, "tap_fraction")
        self.jacobi_matrix = self._rounded(self._matrix, "jacobi_tap_fraction")
        self.diagonal = self._of_variables(_energies(self.matrix) * 2**formats.tap_fraction)
        self.jacobi_own = self._set_jacobi_diagonal(_energies(self.jacobi_matrix))

        one, minus = 1 << formats.tap_fraction, Band(-self.matrix.units, formats.tap_fraction)
        self.residual = self._in_ring(minus, bias=self.sample_offsets, bias_weight=-one, more=[one])
        self.y = self._in_ring(self.matrix.transpose)
        self.there, self.back, self.own = map(
            self._in_ring, (self.jacobi_matrix, self.jacobi_matrix.transpose, self.jacobi_own)
        )
        jacobi = self.there.adders + self.back.adders + self.own.adders
        return self.residual.adders + self.y.adders + jacobi * self._jacobi_products

    def half_y_time(self, symbols: int) -> int:
        return self.y.ready(self.residual.ready(symbols))

    @property
    def gram_latency(self) -> int:
        return max(self.back.ready(self.there.ready(0)), self.own.ready(0) + 1)

    @property
    def gram_gain(self) -> int:
        there = self.jacobi_matrix
        return max(there.gain, 1) * there.transpose.gain + self.jacobi_own.gain

    def largest_sum(self) -> int:
        formats, gain = self._config.formats, max(self.matrix.gain, self.matrix.transpose.gain)
        error = (2 << formats.sample_bits - formats.sample_fraction) + (
            gain >> formats.tap_fraction
        )
        return max(
            error << formats.tap_fraction + formats.symbol_fraction + formats.sample_fraction,
            error * gain << formats.symbol_fraction + 1,
            (error * gain >> formats.tap_fraction) << formats.gradient_fraction + 2,
            max(self.diagonal) << max(formats.symbol_fraction, formats.gradient_fraction) + 1,
        )


class GramMatrices(NamedTuple):
    front: Band
    cancel: Band
    diagonal: Table


def front_steps(taken: NDArray[np.int64]) -> tuple[Table, NDArray[np.intp]]:
    """For each step of a front filter: whether a beat leaves, and which beat is the next to.

    Beat k leaves with step `taken[k]`, counted from 1. The last steps may take no samples.
    """
    steps = np.arange(taken[-1]) + 1
    return tuple(np.isin(steps, taken).astype(int).tolist()), np.searchsorted(taken, steps)


class Gram(MatrixOperator):
    """F·r is made once, as the samples arrive, and each pass takes B·s off that.

    F is Cᵀ/2, with any whitening of the noise, and B is CᵀC/2. F takes a beat of samples a step.
    """

    name = "gram"

    def _plan_products(self) -> int:
        formats, gram = self._config.formats, self._matrix.T @ self._matrix
        front = sparse.csr_array(self._matrix.T)
        if not self._channel.has_white_noise:
            front = front @ self._channel.whitener
        self.front = self._rounded(front / 2, "tap_fraction", 1)
        self.cancel = self._rounded(gram / 2, "tap_fraction", 1)
        _check_band("AᵀA", structure_of(self.cancel.units))
        self.diagonal = self._of_variables(self.cancel.units.diagonal())
        self._set_jacobi_diagonal(gram.diagonal())
        own = sparse.diags_array(self.jacobi_diagonal[: gram.shape[0]])
        self.jacobi_matrix = Band.nearest(gram - own, formats.jacobi_tap_fraction)
        """CᵀC less `jacobi_diagonal`."""

        self.sample_fraction = formats.symbol_fraction
        largest = 4 + self.cancel.gain / 2**self.cancel.fraction
        self.sample_bits = math.ceil(math.log2(largest)) + 1 + self.sample_fraction
        minus, one = Band(-self.cancel.units, self.cancel.fraction), 1 << self.cancel.fraction
        self.y = self._in_ring(minus, more=[one])
        self.coupling = self._in_ring(self.jacobi_matrix)
        return self._plan_front() + self.y.adders + self.coupling.adders * self._jacobi_products

    def matrices(self, taps: TapSet) -> GramMatrices:
        return GramMatrices(self.front, self.cancel, self.diagonal)

    def _plan_front(self) -> int:
        """Gives its adders."""
        # Beats leave at an even pace, so that a periodic F meets its samples in few places.
        lanes, (bits, samples) = self._config.lanes, self.front.units.shape
        entries = self.front.units.tocoo()
        even = -(-np.arange(1, ceil_div(bits, lanes) + 1) * samples // bits)
        taken = even + max(0, (entries.col // lanes + 1 - even[entries.row // lanes]).max())
        self.giving, beats = front_steps(taken)
        bias = (self.front.units @ np.array(self.sample_offsets)).tolist()
        origins = (taken[beats] * lanes).tolist()
        weight = -1  # The bias has the fraction of the whole product.
        self.matched = Product(
            self.front, lanes, beats.tolist(), origins, bias=bias, bias_weight=weight
        )
        self.front_latency = self.matched.latency
        return self.matched.adders

    def half_y_time(self, symbols: int) -> int:
        return self.y.ready(symbols) + self.has_silent_lanes

    @property
    def gram_latency(self) -> int:
        return self.coupling.ready(0)

    @property
    def gram_gain(self) -> int:
        return self.jacobi_matrix.gain + 1

    def largest_sum(self) -> int:
        formats = self._config.formats
        fraction = max(self.cancel.fraction + formats.symbol_fraction, formats.gradient_fraction)
        return 1 << self.sample_bits - self.sample_fraction + fraction + 2


class ComplexStream(Gram):
    """Complex taps with no silence between frames. F slides over the stream, as for real taps,
    and the symbols of neighbouring frames count as 0."""

    name = "complex-stream"

    def _plan_front(self) -> int:
        # The first bit's row has each tap's real part and then its imaginary part.
        pairs = self.front.units[[0]].toarray()[0, self._config.margin :].reshape(-1, 2)
        first, last = np.flatnonzero(pairs.any(axis=1))[[0, -1]].tolist()
        self.front_taps: Table = tuple(pairs[first : last + 1].ravel().tolist())
        self.offsets = range(2 * first - 1, 2 * last + 2)
        """The samples that F reads. An imaginary part needs the real part before it."""
        self.front_latency = 1 + sum_latency(self.front_taps)  # -j·r, and the sum
        self.most_front_lanes = self._config.lanes
        return self.most_front_lanes * sum(len(signed_digits(tap)) for tap in self.front_taps)


def matrix_operator(channel: LinearChannel, continuous: bool) -> type[MatrixOperator]:
    if continuous:
        return ComplexStream
    return Gram if channel.suits_gram else Banded


def _check_band(name: str, structure: Structure) -> None:
    cure = "set its smallest entries to zero, or use the decoders float, cholesky or gradient"
    if structure.samples < structure.bits:
        raise IpdecError(
            f"the channel gives {structure.samples:,} samples for {structure.bits:,} bits, and "
            "fixed point needs at least one for each; use the decoders float, cholesky or gradient"
        )
    if structure.diagonals > MAX_DIAGONALS:
        raise IpdecError(
            f"the channel's {name} has entries on {structure.diagonals:,} diagonals, and the limit "
            f"in fixed point is {MAX_DIAGONALS}; put its rows in the order of their bits, {cure}"
        )
    if structure.reach > MAX_REACH:
        raise IpdecError(
            f"the channel's {name} reaches {structure.reach:,} places from its diagonal, and the "
            f"limit in fixed point is {MAX_REACH:,}; {cure}"
        )


def _energies(band: Band) -> NDArray[np.float64]:
    """Of each column."""
    return band.units.multiply(band.units).sum(axis=0) / 4**band.fraction


def _few_levels(values: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each value becomes the largest of those near it, since a larger diagonal keeps Jacobi's
    iterations stable."""
    ratio = 1.0
    while True:
        levels: list[int] = []
        for value in np.unique(values)[::-1].tolist():
            if not levels or value * ratio < levels[0]:
                levels.insert(0, value)
        if len(levels) <= _MOST_LEVELS:
            return np.take(levels, np.searchsorted(levels, values))
        ratio += 1 / 16
