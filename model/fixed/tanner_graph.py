"""Moves values between the variables' sockets and the checks' places."""

import numpy as np

from ..codes.code import Code
from ..plan.routing import rank_within


class TannerGraph:
    """At the checks, arrays are (place, checks, frames). Places go by rising column.

    `variables` and `checks` say how far each socket and each place is in use. Irregular codes
    keep their heavy columns and rows together, so working on just those saves most of the time.
    """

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
        self.variables, self.checks = (
            [slice(len(row) - int(row[::-1].argmin())) for row in unused]
            for unused in (self._no_socket, self._no_place)
        )

    def broadcast(self, vector: np.ndarray) -> np.ndarray:
        """Each variable's value, at all of its checks. An unused place holds zero."""
        at_checks = vector[self._variable_at]
        at_checks[self._no_place] = 0
        return at_checks

    def to_checks(self, edges: np.ndarray, unused: int) -> list[np.ndarray]:
        """For each place, the values at its `checks`."""
        flat, places = edges.reshape(-1, edges.shape[-1]), []
        for place, checks in enumerate(self.checks):
            places.append(flat.take(self._socket_at[place, checks], axis=0))
            places[-1][self._no_place[place, checks]] = unused
        return places

    def to_variables(self, at_checks: np.ndarray) -> np.ndarray:
        flat = at_checks.reshape(-1, at_checks.shape[-1])
        edges = np.zeros((*self._place_at.shape, flat.shape[-1]), dtype=flat.dtype)
        for socket, variables in enumerate(self.variables):
            edges[socket, variables] = flat.take(self._place_at[socket, variables], axis=0)
            edges[socket, variables][self._no_socket[socket, variables]] = 0
        return edges
