"""A frame is decoded in passes over its variables. These are the kinds, and a record of one."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class Operation(IntEnum):
    PROBE = 0
    """Run the feasibility checker on x itself, for the slacks that a Newton step needs."""
    NEWTON = 1
    """Find the Newton step d and try x - d."""
    HALVE = 2
    """Halve the step and try again."""
    START = 3
    """Clear the messages and send the LLRs to the checks."""
    SWEEP = 4
    """Finish a min-sum sweep, check its decisions, and begin the next."""


@dataclass(frozen=True)
class Pass:
    """Every vector of one pass over one frame. The variable is the last axis."""

    operation: Operation
    round_index: int
    iteration: int
    """The frame's Newton steps so far or, in an attempt, its sweeps so far."""
    vectors: dict[str, np.ndarray]
    verdict: bool | None
    """Whether the trial point is feasible, or the decisions are a codeword."""

    def __str__(self) -> str:
        counted = "sweep" if self.operation >= Operation.START else "Newton step"
        return f"round {self.round_index}, {counted} {self.iteration} ({self.operation.name})"
