"""What follows from a design for its tester. The hardware and the model share only this."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..channels.channel import PartialResponse
from ..codes.code import Code
from ..design.config import Config
from ..errors import IpdecError
from ..integers import ceil_div, tree_depth
from ..plan.constant_gains import MULTIPLY_LATENCY
from ..plan.core_input import input_scale
from ..plan.timing import Timing

SEED_BITS = 32
NOISE_STREAMS, MESSAGE_STREAMS = 0, 1 << 16
"""The number of each one's first Trivium. A key is the seed, with that number above it."""
GUARD_BITS = 8
"""The signal and the noise are added with this many more fraction bits than a sample has."""
SIGMA_BITS, SIGMA_FRACTION = 17, 15
LOWEST_SNR_DB, HIGHEST_SNR_DB = -9, 40
"""What σ's register can hold, to within 0.01 dB."""
BITS_A_COUNT = 4
"""Wrong bits are first counted in groups that one LUT can take."""

_USUAL_PASSES = 4
"""Few frames take fewer, so a source that is this fast keeps the core busy."""
_CLOCKS_A_BLOCK = 1024
"""At least. The generators take 19 more to start again."""


def sigma_word(snr_db: float) -> int:
    """The noise's σ for taps scaled to Σh² = 2, as its register holds it."""
    if not LOWEST_SNR_DB <= snr_db <= HIGHEST_SNR_DB:
        raise IpdecError(
            f"the tester makes noise for SNRs from {LOWEST_SNR_DB} to {HIGHEST_SNR_DB} dB, not "
            f"{snr_db:g}; give another --snr"
        )
    return round(math.sqrt(2) * 10 ** (-snr_db / 20) * 2**SIGMA_FRACTION)


def check_seed(seed: int) -> None:
    if seed >> SEED_BITS:
        raise IpdecError(f"the tester's seed has {SEED_BITS} bits; give a smaller --seed")


@dataclass(frozen=True)
class Source:
    """The maker of frames. It goes through all n columns, a *group* of `lanes` of them a clock.

    The generators start afresh for each *block* of frames, from the seed and the block's number,
    so any frame can be made again without those of earlier blocks.
    """

    config: Config
    lanes: int

    def __post_init__(self) -> None:
        _check_served(self.config)

    @property
    def groups(self) -> int:
        return ceil_div(self.config.code.n, self.lanes)

    @property
    def message_beats(self) -> int:
        return ceil_div(self.config.code.k, self.lanes)

    @property
    def block_bits(self) -> int:
        """A block has 2 to the power of this many frames."""
        return tree_depth(ceil_div(_CLOCKS_A_BLOCK, self.groups))

    @cached_property
    def taps(self) -> tuple[int, ...]:
        """In units of the core's input, with the guard bits."""
        config, channel = self.config, self.config.channel
        assert isinstance(channel, PartialResponse)
        scale = input_scale(config) * 2**GUARD_BITS
        return tuple(round(tap * scale) for tap in channel.taps[: config.code.n_sent])

    def by_group(self, columns: NDArray[np.intp] | tuple[int, ...]) -> NDArray[np.bool_]:
        """Shape (groups, lanes): whether each is one of `columns`."""
        return np.isin(np.arange(self.groups * self.lanes), columns).reshape(-1, self.lanes)


def plan_source(config: Config) -> Source:
    """The narrowest that keeps up with the core, or else the widest that there is."""
    _check_served(config)
    code, clocks = config.code, _USUAL_PASSES * Timing(config).slot
    widths = [
        lanes
        for lanes in range(1, config.lanes + 1)
        if config.lanes % lanes == 0 and _has_unmixed_groups(code, lanes)
    ]
    return Source(config, next((w for w in widths if ceil_div(code.n, w) <= clocks), widths[-1]))


def count_latency(config: Config) -> int:
    """Clocks from a frame's last beat out of the core until the counters have it."""
    sums = 1 + tree_depth(ceil_div(config.lanes, BITS_A_COUNT))
    read, compare, accumulate, total = 2, 1, 1, 1
    return read + compare + sums + accumulate + MULTIPLY_LATENCY + total


def _has_unmixed_groups(code: Code, lanes: int) -> bool:
    """Whether each group is all sent, all punctured or all shortened."""
    kinds = np.zeros(code.n, int)
    kinds[list(code.punctured)], kinds[list(code.shortened)] = 1, 2
    return not ((np.flatnonzero(np.diff(kinds)) + 1) % lanes).any()


def _check_served(config: Config) -> None:
    if not isinstance(config.channel, PartialResponse):
        raise IpdecError(
            "the tester's channel is a list of taps, and this design's is a matrix; give "
            "--channel taps, or measure it in software with `ipdec ber`"
        )
    if config.continuous:
        raise IpdecError(
            "the tester sends each frame after silence, and this design's frames follow each "
            "other; set continuous (--continuous) to false, or measure it in software with "
            "`ipdec ber`"
        )
    if not config.code.k:
        raise IpdecError(
            f"{config.code.name}: carries no message for the tester to send; give another --code"
        )
