"""The Hessian unit."""

import numpy as np

from .arithmetic import Ints, fits
from .block import Block
from .feasibility_checker import Slacks
from .ring import Walls


class HessianUnit(Block):
    """The diagonal of the paper's ApproxHessian. The rest, CᵀC, is in the Jacobi solver."""

    def __call__(self, walls: Walls, slacks: Slacks, round_index: int) -> Ints:
        """ω/diag(G/8t) = ω/(2 + (1/x² + 1/(1-x)² + Σ 1/u²)/8t), summed between logarithms."""
        tables = self.tables
        terms = [self.array(tables.box_curvature).take(walls.log_inverse), *slacks.log_inverse]
        # Σ 1/u² = (its largest term) · Σ (each term's share of that one)
        largest = np.maximum(terms[0], slacks.log_inverse.max(axis=0))
        share = self.array(tables.share)
        shares = sum(share.take(largest - term, mode="clip") for term in terms)
        log_sum = largest + self.array(tables.log_shares).take(shares)
        over_t = log_sum + tables.per_round[round_index].curvature_offset
        weight = self.array(tables.weight).take(over_t)
        return fits("weight", weight, self.words.weight_fraction, signed=False)
