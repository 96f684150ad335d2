"""Complex taps: a matrix for one frame, and a convolution for a stream."""

import hashlib
import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .channel import ENERGY, Convolutional, LinearChannel, burst_matrix


class ComplexTaps(Convolutional, LinearChannel):
    """A and b are those of n bits that follow silence. As with real taps, a bit's energy is
    sum(|h|²), even where the frame cuts its response off."""

    is_complex = True

    def __init__(self, blocks: NDArray[np.float64], n: int) -> None:
        self._blocks = blocks + 0.0
        plain = LinearChannel.bipolar(burst_matrix(blocks, n)[: 2 * n // blocks.shape[2]])
        LinearChannel.__init__(self, plain.matrix, plain.offset)

    @property
    def blocks(self) -> NDArray[np.float64]:
        return self._blocks

    @cached_property
    def digest(self) -> str:
        sizes = f"{self.shape} {self._blocks.shape}".encode()
        return hashlib.sha256(sizes + self._blocks.astype("<f8").tobytes()).hexdigest()

    @cached_property
    def scale(self) -> float:
        return math.sqrt(ENERGY) / math.hypot(*self._blocks[:, :, 0].ravel())

    def scaled_samples(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        return samples * self.scale

    def response(self, bits: NDArray[np.uint8]) -> NDArray[np.float64]:
        """Added up in one order, so that no sample depends on where the burst began."""
        symbols = (1.0 - 2.0 * bits).reshape(-1, self._blocks.shape[2])
        samples = np.zeros((2, len(symbols) + len(self._blocks) - 1))
        for (lag, part, bit), weight in np.ndenumerate(self._blocks):
            samples[part, lag : lag + len(symbols)] += weight * symbols[:, bit]
        return samples.T.ravel()
