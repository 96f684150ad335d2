"""How frames lie on the line: with silence between them, or back to back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .channel import Channel, burst_matrix, require_stream
from .line import frame_windows


class Framing(ABC):
    description: ClassVar[str]
    other_rows: ClassVar[str]
    """For errors: what a decoder takes besides a frame's own samples."""
    tails: ClassVar[int]
    """Packets after a burst's last frame, for the rest of the channel's response."""
    margin: int
    """Samples of its neighbours that a frame's row has on each side."""

    @abstractmethod
    def transmit(
        self, channel: Channel, bits: NDArray[np.uint8], snr_db: float, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """A row of noisy samples for each row of `bits`."""

    @abstractmethod
    def matrix(self, channel: Channel, n: int) -> sparse.csr_array:
        """C, scaled: from a frame's n bits to the samples of its row."""

    @abstractmethod
    def overlap(self, channel: Channel) -> int:
        """How many of a frame's first samples hold the end of the frame before."""


class Isolated(Framing):
    description, other_rows, tails, margin = "nothing precedes a frame", "", 0, 0

    def transmit(
        self, channel: Channel, bits: NDArray[np.uint8], snr_db: float, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        return channel.transmit(bits, snr_db, rng)

    def matrix(self, channel: Channel, n: int) -> sparse.csr_array:
        return channel.scaled_matrix(n)

    def overlap(self, channel: Channel) -> int:
        return 0


@dataclass(frozen=True)
class Continuous(Framing):
    """The frames form one burst, and each row is a window of it."""

    description = "frames follow each other"
    other_rows = ", or the rows of Config.windows"
    tails = 1
    margin: int

    def transmit(
        self, channel: Channel, bits: NDArray[np.uint8], snr_db: float, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        burst = require_stream(channel).transmit_burst(bits.ravel(), snr_db, rng)
        length = channel.samples_per_frame(bits.shape[-1])
        return frame_windows(burst, length, self.margin)

    def matrix(self, channel: Channel, n: int) -> sparse.csr_array:
        own = burst_matrix(require_stream(channel).blocks * channel.scale, n)
        matrix = sparse.vstack([sparse.csr_array((self.margin, n)), own], format="csr")
        matrix.resize(channel.samples_per_frame(n) + 2 * self.margin, n)
        return matrix

    def overlap(self, channel: Channel) -> int:
        return require_stream(channel).tail
