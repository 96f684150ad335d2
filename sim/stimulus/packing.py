"""Frames as the words of the input stream."""

import numpy as np

from ipdec.hdl.ring.interface import sample_field_bits
from ipdec.model.design.config import Config


def input_words(config: Config, samples: np.ndarray) -> list[int]:
    """TDATA of each beat, for one frame of the core's integer samples."""
    padded = np.pad(samples, (0, -len(samples) % config.lanes))
    beats = padded.astype(f"<i{sample_field_bits(config) // 8}").reshape(-1, config.lanes)
    return [int.from_bytes(beat.tobytes(), "little") for beat in beats]
