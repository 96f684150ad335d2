"""Long runs of one bit make no signal on a channel with a null at DC. Scrambling removes them."""

import numpy as np
from numpy.typing import NDArray

from ..channels.channel import ENERGY, Channel, PartialResponse

LONG_RUN = 32

_START = (1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0)


def scrambling_bits(count: int) -> NDArray[np.uint8]:
    """The start of the sequence of DVB's energy dispersal, 1 + x^14 + x^15."""
    bits = list(_START[::-1])
    for _ in range(count):
        bits.append(bits[-14] ^ bits[-15])
    return np.array(bits[len(_START) :], dtype=np.uint8)


def blocks_dc(channel: Channel) -> bool:
    return isinstance(channel, PartialResponse) and channel.scaled_taps.sum() ** 2 < ENERGY / 4


def frames_with_long_runs(words: NDArray[np.uint8]) -> int:
    ones = np.pad(words, ((0, 0), (1, 0))).cumsum(axis=1, dtype=np.int32)
    in_window = ones[:, LONG_RUN:] - ones[:, :-LONG_RUN]
    return int((in_window % LONG_RUN == 0).any(axis=1).sum())
