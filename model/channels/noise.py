"""Noise that is correlated from sample to sample."""

import hashlib
import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, sparse

from ..errors import IpdecError
from .channel import ENERGY, Channel, LinearChannel, real_array

MAX_LAGS = 32
_LEAST_INNOVATION = 1e-4


class CorrelatedNoise(LinearChannel):
    """`source`, with autoregressive noise. The decoders see it whitened, and scaled once more."""

    has_white_noise = False

    def __init__(self, source: Channel, correlation: tuple[float, ...], n: int) -> None:
        plain = as_matrix(source, n)
        super().__init__(plain.matrix, plain.offset, file=source.file)
        self.source, self.correlation, self.is_complex = source, correlation, plain.is_complex
        listed = ",".join(f"{value:g}" for value in correlation)
        self.description = f"{source.description}, noise correlation {listed}"
        parts = 1 + self.is_complex
        errors = _prediction_errors(correlation, self.shape[0] // parts)
        self._filter = sparse.csr_array(sparse.kron(errors, sparse.eye_array(parts)))
        self._filter.eliminate_zeros()
        whitened = self._filter @ super().scaled_matrix(n)
        self.whitening_gain = float(np.linalg.norm(whitened.data)) / math.sqrt(ENERGY * n)

    @cached_property
    def digest(self) -> str:
        plain = LinearChannel(self.matrix, self.offset).digest
        return hashlib.sha256(f"{plain} {self.correlation} {self.is_complex}".encode()).hexdigest()

    @property
    def whitener(self) -> sparse.csr_array:
        return self._filter / self.whitening_gain

    def scaled_matrix(self, n: int) -> sparse.csr_array:
        return self.whitener @ super().scaled_matrix(n)

    def scaled_samples(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        return (self.whitener @ super().scaled_samples(samples).T).T

    def coloured(self, white: NDArray[np.float64]) -> NDArray[np.float64]:
        depth = min(len(self.correlation) * (1 + self.is_complex), self.shape[0] - 1)
        band = [np.pad(self._filter.diagonal(-lag), (0, lag)) for lag in range(depth + 1)]
        return linalg.solve_banded((depth, 0), band, white.T).T


def correlated_noise(channel: Channel, correlation: ArrayLike, n: int) -> LinearChannel:
    """`channel` for frames of n bits, with this correlation of its noise at lags 1, 2, ...

    Later lags are those of the autoregressive process, so one value c means c^lag. The two parts
    of complex noise are independent, and a lag counts complex samples.
    """
    lags = np.atleast_1d(real_array(correlation, "the noise's correlation"))
    if lags.ndim != 1 or not 0 < len(lags) <= MAX_LAGS:
        raise IpdecError(
            f"the noise's correlation has shape {lags.shape}; give 1 to {MAX_LAGS} numbers, "
            "from lag 1 on"
        )
    if np.linalg.eigvalsh(linalg.toeplitz([1, *lags]))[0] < _LEAST_INNOVATION:
        raise IpdecError(
            "no noise has that correlation; give it from lag 1 on, relative to the variance, "
            "as 0.7 or 0.6,0.2"
        )
    if isinstance(channel, CorrelatedNoise):
        channel = channel.source
    return CorrelatedNoise(channel, tuple((lags + 0.0).tolist()), n)


def as_matrix(channel: Channel, n: int) -> LinearChannel:
    if isinstance(channel, LinearChannel):
        return channel
    return LinearChannel.bipolar(channel.scaled_matrix(n) / channel.scale)


def _prediction_errors(correlation: tuple[float, ...], samples: int) -> sparse.csr_array:
    """Row i gives what the samples before i do not predict of it, with variance 1."""
    order = len(correlation)
    root = linalg.cholesky(linalg.toeplitz([1, *correlation]), lower=True)
    first = linalg.solve_triangular(root, np.eye(order + 1), lower=True)
    diagonals = [
        np.r_[first.diagonal(-lag), np.full(samples, first[-1, -1 - lag])][: samples - lag]
        for lag in range(min(order + 1, samples))
    ]
    return sparse.diags_array(diagonals, offsets=-np.arange(len(diagonals)), format="csr")
