"""Moves values between the variables' sockets and the checks' places."""

import numpy as np

from ..codes.code import Code
from ..plan.routing import rank_within


class TannerGraph:
    """At the checks, arrays are (place, checks, frames). Places go by rising column."""

    def __init__(self, code: Code, sockets: int) -> None:
        rows, columns = code.edge_rows, code.edge_columns
        place, self.edge_socket = rank_within(rows), rank_within(columns)
        shape = (max(1, int(code.row_weights.max())), code.m)
        self._variable_at, self._socket_at = np.zeros((2, *shape), dtype=np.intp)
        self._variable_at[place, rows] = columns
        self._socket_at[place, rows] = self.edge_socket * code.n + columns
        self._no_place = np.ones(shape, dtype=bool)
        self._no_place[place, rows] = False
        self._place_at = np.zeros((sockets, code.n), dtype=np.intp)
        self._place_at[self.edge_socket, columns] = place * code.m + rows
        self._no_socket = np.ones((sockets, code.n), dtype=bool)
        self._no_socket[self.edge_socket, columns] = False

    def broadcast(self, vector: np.ndarray) -> np.ndarray:
        """Each variable's value, at all of its checks. An unused place holds zero."""
        at_checks = vector[self._variable_at]
        at_checks[self._no_place] = 0
        return at_checks

    def to_checks(self, edges: np.ndarray, unused: int) -> np.ndarray:
        at_checks = edges.reshape(-1, edges.shape[-1])[self._socket_at]
        at_checks[self._no_place] = unused
        return at_checks

    def to_variables(self, at_checks: np.ndarray) -> np.ndarray:
        edges = at_checks.reshape(-1, at_checks.shape[-1])[self._place_at]
        edges[self._no_socket] = 0
        return edges
