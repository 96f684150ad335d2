"""What stands before a detector. It turns a frame's samples into one value for each bit,

z[i] = Σ targets[i, k]·s[i - k] + noise of variance 1
"""

from typing import Protocol

import numpy as np
from scipy import linalg, sparse

from ..channels.channel import Channel, PartialResponse, burst_matrix, require_stream
from ..errors import IpdecError
from ..floating.graph import Reals

_WIDEST_BAND = 1025
_LEAST_DESIGN_SIGMA = 1e-3
"""Below this the equations of a channel with a null are too near singular."""


class Front(Protocol):
    targets: Reals

    def __call__(self, received: Reals) -> Reals: ...


def memory_of(channel: Channel, n: int | None = None) -> int:
    """How far apart two bits can be that share a sample."""
    if not isinstance(channel, PartialResponse):
        matrix = channel.scaled_matrix(channel.shape[1])
        matrix.eliminate_zeros()
        starts = np.unique(matrix.indptr)[:-1]
        first, last = (end.reduceat(matrix.indices, starts) for end in (np.minimum, np.maximum))
        return int((last - first).max())
    return max(0, len(np.trim_zeros(channel.scaled_taps[:n])) - 1)


class NoFront:
    """For a detector that takes the samples themselves."""

    targets: Reals = np.empty((0, 0))

    def __call__(self, received: Reals) -> Reals:
        return received


class WholeChannel:
    """The samples as they are, of a frame that follows silence."""

    def __init__(self, channel: PartialResponse, n: int, sigma: float) -> None:
        taps = channel.scaled_taps[:n]
        self._delay = int(taps.nonzero()[0][0]) if taps.any() else n
        self._sigma = sigma
        used = np.trim_zeros(taps) if taps.any() else np.zeros(1)
        # Nothing was sent before the frame, so sample i sees only lags up to i.
        self.targets: Reals = np.tril(np.tile(used / sigma, (n, 1)))
        self.targets[n - self._delay :] = 0

    def __call__(self, received: Reals) -> Reals:
        return np.pad(received[self._delay :] / self._sigma, ((0, self._delay), (0, 0)))


def _with_margins(channel: Channel, n: int, margin: int) -> tuple[sparse.sparray, int]:
    """The matrix of a frame's window, and its columns for the bits before the frame."""
    if not margin:
        return channel.scaled_matrix(n), 0
    stream = require_stream(channel)
    _, samples, bits = stream.blocks.shape
    earlier, later = (count // samples * bits for count in (stream.tail + margin, margin))
    whole = burst_matrix(stream.blocks * stream.scale, earlier + n + later)
    return whole[stream.tail : whole.shape[0] - stream.tail], earlier


class ShortenedChannel:
    """The feed-forward part of the MMSE decision-feedback equaliser with `memory` taps fed back.

    The linear MMSE estimate of the symbols has the error e = s - ŝ, and the targets predict each
    e[i] from the `memory` before it. That is also the short channel that loses least information
    (Rusek and Prlja's channel shortening), and its bias needs no correction, because s² = 1.

    It is solved for the whole block, so it stays exact at a frame's ends. With a `margin`, the
    frame lies in a stream, and its neighbours' symbols count as Gaussian interference.
    """

    def __init__(self, channel: Channel, n: int, margin: int, sigma: float, memory: int) -> None:
        sigma = max(sigma, _LEAST_DESIGN_SIGMA)
        matrix, earlier = _with_margins(channel, n, margin)
        self._matched = sparse.csr_array(matrix.T) / sigma**2
        self._frame = slice(earlier, earlier + n)

        memory = min(memory, n - 1)
        precision = self._matched @ matrix + sparse.eye_array(matrix.shape[1])
        lags = range(max(memory, memory_of(channel, None if margin else n)) + 1)
        if len(lags) > _WIDEST_BAND:
            raise IpdecError(
                f"the channel couples bits {len(lags) - 1:,} places apart, and the baselines take "
                f"up to {_WIDEST_BAND - 1:,}; use the float decoder"
            )
        band = [np.pad(precision.diagonal(-lag), (0, lag)) for lag in lags]
        self._factor = linalg.cholesky_banded(band, lower=True)
        self.targets = self._predictors(memory)

    def _predictors(self, memory: int) -> Reals:
        """Takahashi's recursion gives the errors' covariance near its diagonal, from the end."""
        first, n = self._frame.start, self._frame.stop - self._frame.start
        targets = np.zeros((n, memory + 1))
        covariance = np.zeros((len(self._factor),) * 2)
        for i in reversed(range(self._factor.shape[1] - first)):
            pivot, below = self._factor[0, first + i], self._factor[1:, first + i]
            covariance[1:, 1:] = covariance[:-1, :-1]
            covariance[0, 1:] = covariance[1:, 0] = below @ covariance[1:, 1:] / -pivot
            covariance[0, 0] = (1 / pivot - below @ covariance[0, 1:]) / pivot
            # The first bits of the frame have fewer before them.
            for lags in range(memory + 1) if i == 0 else [memory] * (i + memory < n):
                block = covariance[lags::-1, lags::-1]
                row = np.linalg.solve(block, np.eye(lags + 1, 1))[:, 0]
                targets[i + lags, : lags + 1] = row / np.sqrt(row[0])
        return targets

    def __call__(self, received: Reals) -> Reals:
        symbols = linalg.cho_solve_banded((self._factor, True), self._matched @ received)
        symbols = np.ascontiguousarray(symbols[self._frame])
        values = self.targets[:, :1] * symbols
        for lag in range(1, self.targets.shape[1]):
            values[lag:] += self.targets[lag:, lag, None] * symbols[:-lag]
        return values
