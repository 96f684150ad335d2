"""The channel operator of a MIMO core whose gains are loaded at run time."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..channels.channel import Channel
from ..design.config import Config
from ..design.front_end import use_shape
from ..errors import IpdecError
from ..integers import ceil_div, tree_depth
from .band import Band
from .channel_operators import LOADABLE_FRONT_FRACTION, ChannelOperator
from .constant_gains import sum_latency
from .matrix_operators import GramMatrices, front_steps
from .tap_set import TapSet

_FRONT_INTEGER_BITS = 6
"""With the sign. F also makes up for gains that are smaller than the design's own."""


class LoadableGram(ChannelOperator):
    """As `Gram`, with one use's block of F and of B in registers. A beat holds whole uses.

    `TapSet.front` has F row by row, and `cancel` has B's rows from the diagonal on.
    """

    name = "loadable-gram"
    tap_banks = 2  # Frames of the last set may still be in the ring.
    gram_latency, gram_gain = 0, 0  # There is no Jacobi solver.

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        formats, code = config.formats, config.code
        self.use_samples, self.use_bits = samples, bits = use_shape(config.channel)
        self.sample_offsets = (0,) * config.samples_per_frame
        self.front_fraction = LOADABLE_FRONT_FRACTION
        self.cancel_fraction = formats.tap_fraction + 1
        self.front_range = _signed_range(_FRONT_INTEGER_BITS + self.front_fraction)
        # One input may have all the energy of a use, and then B's diagonal reaches its bits.
        self.cancel_bits = tree_depth(bits) + 1 + self.cancel_fraction
        self.cancel_range = _signed_range(self.cancel_bits)
        self.sample_fraction = formats.symbol_fraction
        largest = 4 + bits * (1 + math.sqrt(bits)) / 2
        self.sample_bits = math.ceil(math.log2(largest)) + 1 + self.sample_fraction

        rows, columns = np.triu_indices(bits)
        self.cancel_index = np.zeros((bits, bits), dtype=int)
        """Where `TapSet.cancel` has each entry of B."""
        self.cancel_index[rows, columns] = self.cancel_index[columns, rows] = range(len(rows))
        sign = formats.symbol_fraction + 1
        self.bit_weights = [*(1 << bit for bit in range(sign)), -1 << sign]
        """Of a symbol, which has fewer bits than an entry of B, and so takes fewer adders."""

        beats = np.arange(ceil_div(code.n_sent, config.lanes))
        taken = -(-(beats + 1) * samples // bits)
        self.giving, beat_of_step = front_steps(taken)
        starts = beats * config.lanes * samples // bits - taken * config.lanes
        self.starts = tuple(starts[beat_of_step].tolist())
        """For each step, where its first sample lies, counted back from the newest."""
        self.front_latency = 3 + tree_depth(samples)  # the operands, the product and its way back

    def check_lanes(self) -> None:
        if self._config.lanes % self.use_bits:
            raise IpdecError(
                f"with loadable gains, a beat holds whole uses of {self.use_bits} bits; give "
                f"--lanes {self.use_bits}, or a multiple of it"
            )

    def own_set(self, gains: TapSet) -> TapSet:
        return self.loaded(gains, self._config.channel)

    def loaded(self, taps: TapSet, channel: Channel, gain: float = 1.0) -> TapSet:
        """`taps` with the F and B of `channel`, whose samples come `gain` times too small."""
        whole = channel.scaled_matrix(self._config.code.n_sent)
        block = whole[: self.use_samples, : self.use_bits].toarray()
        front = np.rint(block.T * gain / 2 * 2**self.front_fraction).astype(int).ravel()
        if front.min() < self.front_range.start or front.max() >= self.front_range.stop:
            raise IpdecError(
                "these gains are too small for this core; give them in the units of the design's "
                "own, or give the core's counts per unit of these gains (--input-scale)"
            )
        gram = (block.T @ block)[np.triu_indices(self.use_bits)]
        cancel = np.rint((gram / 2 * 2**self.cancel_fraction).round(9)).astype(int)
        cancel = cancel.clip(self.cancel_range[0], self.cancel_range[-1])
        return replace(taps, front=tuple(front.tolist()), cancel=tuple(cancel.tolist()))

    def matrices(self, taps: TapSet) -> GramMatrices:
        code = self._config.code
        uses = sparse.eye_array(code.n_sent // self.use_bits, dtype=np.int64)

        def repeated(block: np.ndarray, fraction: int) -> Band:
            return Band(sparse.csr_array(sparse.kron(uses, block, format="csr")), fraction)

        front = repeated(np.reshape(taps.front, (self.use_bits, -1)), self.front_fraction)
        cancel = repeated(np.take(taps.cancel, self.cancel_index), self.cancel_fraction)
        diagonal = (*cancel.units.diagonal().tolist(), *[0] * len(code.punctured))
        return GramMatrices(front, cancel, diagonal)

    def _terms_time(self, symbols: int) -> int:
        """When each bit of each symbol has let its entry of B through. B comes at time 1."""
        return max(symbols + self.has_silent_lanes, 1) + 1

    def half_y_time(self, symbols: int) -> int:
        weights = [1, *self.bit_weights * self.use_bits]
        return self._terms_time(symbols) + sum_latency(weights) + self.has_silent_lanes

    def diagonal_time(self, symbols: int) -> int:
        return self._terms_time(symbols) + sum_latency(self.bit_weights)

    def largest_sum(self) -> int:
        formats = self._config.formats
        fraction = max(self.cancel_fraction + formats.symbol_fraction, formats.gradient_fraction)
        return (1 << self.sample_bits - self.sample_fraction) + 4 * self.use_bits**2 << fraction + 2


def _signed_range(bits: int) -> range:
    return range(-1 << bits - 1, 1 << bits - 1)
