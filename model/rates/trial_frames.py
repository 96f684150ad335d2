"""The endless sequence of random frames that a seed and an SNR stand for.

It is cut into blocks, each with a generator of its own, so any worker can make any block. Saved
results depend on the block sizes and the seeding: changing either needs a new results version.
"""

import numpy as np
from numpy.typing import NDArray

from ..design.config import Config

SNR_LIMIT_DB = 200
_SAMPLES_PER_BLOCK = 1 << 18


def block_of(frame: int, n: int) -> range:
    """The block that holds `frame`. Blocks start small, for points that stop early, and double."""
    largest = 1 << min(12, max(3, (_SAMPLES_PER_BLOCK // n).bit_length() - 1))
    size = min(largest, max(largest // 8, (1 << frame.bit_length()) // 2))
    start = frame - frame % size
    return range(start, start + size)


def make_frames(
    config: Config, snr_db: float, seed: int, frames: range
) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
    """The codewords and samples, in the user's units, of `frames`, which lie in one block."""
    block = block_of(frames.start, config.code.n)
    micro_db = round(snr_db * 1e6) % 2**32
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(micro_db, block.start)))
    # Every continuous frame has two neighbours, as in an endless stream.
    spare = int(config.continuous)
    words = config.code.random_codewords(len(block) + 2 * spare, rng)
    samples = config.transmit(words, snr_db, rng)
    wanted = slice(frames.start - block.start + spare, frames.stop - block.start + spare)
    return words[wanted], samples[wanted]
