"""Partial response channels: r = h * s + z, with s = 1 - 2x and s = 0 before the frame."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

ENERGY = 2.0
"""sum(h²) after scaling. t0 and every number format assume it."""

# fmt: off
NAMED_TAPS: dict[str, tuple[float, ...]] = {
    "awgn": (1.0,),
    "dicode": (1.0, -1.0),
    "epr4": (1.0, 1.0, -1.0, -1.0),
    "deg3": (1.0, 1.0, 1.0, -1.0),
    "longtail": (1.0, 0.253, -0.293, 0.084, -0.057, 0.992, -1.438, -0.910, 0.106,
                 -0.600, -0.844, 0.018, 0.197, -0.743, 0.490, -0.070, 1.43),
}
# fmt: on


@dataclass(frozen=True)
class PartialResponse:
    """A channel given by its taps, in the user's own units."""

    taps: tuple[float, ...]

    @property
    def scale(self) -> float:
        """What taps and samples are multiplied by, so that sum(h²) = 2."""
        return math.sqrt(ENERGY) / math.hypot(*self.taps)

    @property
    def scaled_taps(self) -> NDArray[np.float64]:
        return np.array(self.taps) * self.scale

    @property
    def spectral_peak(self) -> float:
        """max|H(f)|² / sum(h²): 1 without interference, 2 on dicode."""
        return float(np.abs(np.fft.rfft(self.scaled_taps, 4096)).max() ** 2 / ENERGY)

    def transmit(
        self, words: NDArray[np.uint8], snr_db: float, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """Noisy samples, in the user's units, for words of shape (frames, n)."""
        symbols = 1.0 - 2.0 * words
        samples = np.zeros_like(symbols)
        n = symbols.shape[1]
        for lag, tap in enumerate(self.taps[:n]):
            samples[:, lag:] += tap * symbols[:, : n - lag]
        sigma = math.hypot(*self.taps) * 10 ** (-snr_db / 20)
        return samples + sigma * rng.standard_normal(samples.shape)
