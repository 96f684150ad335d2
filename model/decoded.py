"""What every decoder returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Decoded:
    """One row per frame. A failed frame holds its last decision, with `success` false."""

    bits: NDArray[np.uint8]
    success: NDArray[np.bool_]
    newton_steps: NDArray[np.int64]
    feasibility_checks: NDArray[np.int64]
    sweeps: NDArray[np.int64]
