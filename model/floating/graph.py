"""The Tanner graph, laid out for arrays that have frames on their last axis."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..codes.code import Code

Reals: TypeAlias = NDArray[np.floating[Any]]
Flags: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class CheckGroup:
    """All checks of one weight, so that their edges form a (weight, checks, frames) block."""

    columns: NDArray[np.intp]
    """Shape (weight, checks), rising along the first axis."""
    _edges_of_variable: sparse.csr_array

    @property
    def weight(self) -> int:
        return len(self.columns)

    def gather(self, values: NDArray[Any]) -> NDArray[Any]:
        """Copy each variable's value to its edges."""
        return values.take(self.columns, axis=0)

    def scatter(self, edges: Reals) -> Reals:
        """Sum the values on each variable's edges."""
        return self._edges_of_variable @ edges.reshape(self.columns.size, -1)


def check_groups(code: Code, least_weight: int = 1) -> list[CheckGroup]:
    groups = []
    for weight in np.unique(code.row_weights[code.row_weights >= least_weight]):
        chosen = code.edge_columns[code.row_weights[code.edge_rows] == weight]
        columns = np.ascontiguousarray(chosen.reshape(-1, weight).T)
        ones, edges = np.ones(columns.size, np.float32), np.arange(columns.size)
        incidence = sparse.csr_array((ones, (columns.ravel(), edges)), (code.n, columns.size))
        groups.append(CheckGroup(columns, incidence))
    return groups
