"""One step of the inner loop in floating point: a direction, then the line search."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse
from scipy.linalg import solveh_banded

from ..channels.channel import ENERGY
from ..channels.equalizer import Equalizer
from ..design.config import Config
from ..design.front_end import front_filter
from ..design.schedule import jacobi_omega
from ..errors import IpdecError
from .graph import Reals
from .polytope import Polytope

METHODS = ("jacobi", "cholesky", "gradient")

GRADIENT_HALVINGS = 60
"""A raw gradient is about 8t times too long and more near a face, so it needs many halvings."""

_BAND_ENTRIES = 1 << 19
_MAX_BAND_ENTRIES = 1 << 27


def _dense_if_full(matrix: sparse.csr_array) -> Any:
    """BLAS multiplies a matrix that is a quarter full faster than SciPy's sparse code."""
    return matrix.toarray() if 4 * matrix.nnz > math.prod(matrix.shape) else matrix


def channel_matrix(config: Config) -> sparse.csr_array:
    """C, scaled, with a column for each decoded variable. A punctured one's is zero."""
    matrix = config.channel.scaled_matrix(config.code.n_sent)
    matrix.resize(matrix.shape[0], config.code.as_decoded.n)
    return matrix


def _front_matrices(config: Config, equalizer: Equalizer) -> list[sparse.csr_array]:
    """2F and 2B, which take the places of Cᵀ and CᵀC. The neighbours' symbols count as 0."""
    sent, variables, margin = config.code.n_sent, config.code.as_decoded.n, config.margin

    def banded(taps: Sequence[float], first: int, columns: int) -> sparse.csr_array:
        inside = {at: tap for at, tap in enumerate(taps, first) if -sent < at < columns}
        return ENERGY * sparse.diags_array(
            list(inside.values()), offsets=list(inside), shape=(sent, columns), format="csr"
        )

    cancel = equalizer.cancel
    front = banded(equalizer.front, equalizer.first + margin, sent + 2 * margin)
    gram = banded([*cancel[::-1], 1.0, *cancel], -len(cancel), sent)
    front.resize(variables, front.shape[1])
    gram.resize(variables, variables)
    return [front, gram]


def signed(signs: Reals | None, values: Reals) -> Reals:
    """From the code's bits to the line's, or back."""
    return values if signs is None else signs * values


class Objective:
    """The channel's term |r - Cs|², in scaled units. It needs r only through Cᵀr."""

    def __init__(self, config: Config, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)
        self._h = channel_matrix(config)
        if equalizer := front_filter(config):
            self._front, self._exact_gram = _front_matrices(config, equalizer)
        else:
            h = _dense_if_full(self._h)
            self._front, self._exact_gram = self._h.T, sparse.csr_array(h.T @ h)
        self.gram = _dense_if_full(self._exact_gram.astype(dtype))
        self.diagonal: Reals = self.gram.diagonal().copy()[:, None]

    def matched(self, received: Reals) -> Reals:
        """Cᵀr."""
        return (self._front @ received).astype(self._dtype)

    def value(self, s: Reals, received: Reals) -> Reals:
        return np.square(received - self._h @ s).sum(axis=0)

    def residual(self, s: Reals, matched: Reals, signs: Reals | None = None) -> Reals:
        """y = Cᵀ(r - Cs), where a scrambler's `signs` are part of C."""
        product = self.gram @ signed(signs, s)
        return signed(signs, np.subtract(matched, product, out=product))

    @cached_property
    def band(self) -> NDArray[np.float64]:
        """CᵀC as LAPACK's lower band, transposed: entry (j, k) lies k rows under (j, j)."""
        gram = self._exact_gram.tocoo()
        lower = gram.row >= gram.col
        depth, column = (gram.row - gram.col)[lower], gram.col[lower]
        n, width = gram.shape[0], int(depth.max(initial=0)) + 1
        if n * width > _MAX_BAND_ENTRIES:
            raise IpdecError(
                f"the channel couples bits {width - 1:,} places apart, too wide a band for "
                "the cholesky decoder; use the float decoder"
            )
        band = np.zeros((n, width))
        band[column, depth] = gram.data[lower]
        return band


def jacobi_solve(
    objective: Objective, extra: Reals, target: Reals, omega: float, sweeps: int
) -> Reals:
    """Under-relaxed Jacobi iterations from d = 0 on (CᵀC + diag(extra))·d = target."""
    gain = omega / (objective.diagonal + extra)
    first = gain * target
    kept = 1 - gain * extra
    d = first.copy()
    for _ in range(sweeps - 1):
        coupling = objective.gram @ d
        coupling *= gain
        d *= kept
        d += first
        d -= coupling
    return d


def cholesky_solve(objective: Objective, extra: Reals, target: Reals) -> Reals:
    """The exact solution. Frames laid end to end form one banded system for LAPACK."""
    band = objective.band
    d = np.empty_like(target)
    together = max(1, _BAND_ENTRIES // band.size)
    for start in range(0, target.shape[1], together):
        part = slice(start, start + together)
        right = target[:, part].T.astype(np.float64, order="C")
        system = np.tile(band, (len(right), 1))
        # The slight excess keeps a singular CᵀC positive definite however large t grows.
        system[:, 0] = system[:, 0] * (1 + 1e-12) + extra[:, part].T.ravel()
        solution = solveh_banded(
            system.T, right.ravel(), overwrite_ab=True, lower=True, check_finite=False
        )
        d[:, part] = solution.reshape(right.shape).T
    return d


def line_search(
    polytope: Polytope, s: Reals, d: Reals, halvings: int
) -> tuple[Reals, NDArray[np.int64]]:
    """Move x by -d, -d/2, ... until feasible; past the cap, stay. Also counts the trials."""
    move = 2 * d
    # Steps that leave the box are known at once, and are counted without being tried.
    overshoot = np.maximum(move / (1 - s), move / (-1 - s)).max(axis=0)
    halved = np.clip(np.frexp(overshoot)[1], 0, halvings)
    move *= np.ldexp(s.dtype.type(1), -halved)
    moved = s + move
    pending = np.flatnonzero(~polytope.is_feasible(moved))
    start, move = s.take(pending, axis=1), move.take(pending, axis=1)
    while len(pending):
        move *= 0.5
        trial = start + move
        capped = halved[pending] == halvings
        trial[:, capped] = start[:, capped]
        halved[pending[~capped]] += 1
        moved[:, pending] = trial
        left = np.flatnonzero(~(capped | polytope.is_feasible(trial)))
        pending, start, move = pending[left], start.take(left, axis=1), move.take(left, axis=1)
    return moved, halved.astype(np.int64) + 1


class InnerLoop:
    """Steps of gradient descent, or of Newton's method solved by Jacobi or by Cholesky."""

    def __init__(self, config: Config, method: str, dtype: DTypeLike = np.float64) -> None:
        if method not in METHODS:
            raise IpdecError(f"unknown inner loop {method!r}; choose from {', '.join(METHODS)}")
        self.objective = Objective(config, dtype)
        self.polytope = Polytope(config.code.as_decoded)
        self._method = method
        self._omega = jacobi_omega(config)
        self._jacobi_sweeps = config.jacobi_sweeps
        self._halvings = GRADIENT_HALVINGS if method == "gradient" else config.halvings

    def derivatives(
        self, s: Reals, matched: Reals, t: float, signs: Reals | None = None
    ) -> tuple[Reals, Reals]:
        """g, and the barrier's share of G, which is 8t·CᵀC + diag(that share)."""
        gradient, curvature = self.polytope.barrier_derivatives(s)
        gradient += 4 * t * self.objective.residual(s, matched, signs)
        return gradient, curvature

    def direction(self, s: Reals, matched: Reals, t: float, signs: Reals | None = None) -> Reals:
        gradient, curvature = self.derivatives(s, matched, t, signs)
        if self._method == "gradient":
            return gradient
        gradient = signed(signs, gradient * (1 / (8 * t)))
        curvature *= 1 / (8 * t)
        if self._method == "cholesky":
            return signed(signs, cholesky_solve(self.objective, curvature, gradient))
        d = jacobi_solve(self.objective, curvature, gradient, self._omega, self._jacobi_sweeps)
        return signed(signs, d)

    def step(
        self, s: Reals, matched: Reals, t: float, signs: Reals | None = None
    ) -> tuple[Reals, NDArray[np.int64]]:
        """The next point, and the feasibility checks that each frame took to find it."""
        # A user's ω may make Jacobi overflow. Such a step is infeasible, so x stays.
        with np.errstate(over="ignore", invalid="ignore"):
            return line_search(
                self.polytope, s, self.direction(s, matched, t, signs), self._halvings
            )
