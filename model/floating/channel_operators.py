"""The channel operators, as matrices in scaled units."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from ..channels.channel import ENERGY
from ..design.config import Config
from ..errors import IpdecError
from ..plan.plan import Plan
from .graph import Reals
from .line_signs import UNSCRAMBLED, LineSigns

_MAX_BAND_ENTRIES = 1 << 27


def _dense_if_full(matrix: sparse.csr_array) -> Any:
    """BLAS multiplies a matrix that is a quarter full faster than SciPy's sparse code."""
    return matrix.toarray() if 4 * matrix.nnz > math.prod(matrix.shape) else matrix


def channel_matrix(config: Config) -> sparse.csr_array:
    """C, scaled, with a column for each decoded variable. A punctured one's is zero."""
    matrix = config.framing.matrix(config.channel, config.code.n_sent)
    matrix.resize(matrix.shape[0], config.code.as_decoded.n)
    return matrix


class ChannelOperator(ABC):
    """The channel's term |r - Cs|². It needs r only through Cᵀr, and C only through CᵀC."""

    def __init__(self, plan: Plan, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)
        self.transpose, self.exact_gram = self._matrices(plan)
        self.gram = _dense_if_full(self.exact_gram.astype(dtype))
        self.diagonal: Reals = self.gram.diagonal().copy()[:, None]

    @abstractmethod
    def _matrices(self, plan: Plan) -> tuple[sparse.sparray, sparse.csr_array]:
        """Cᵀ and CᵀC."""

    def matched(self, received: Reals) -> Reals:
        """Cᵀr."""
        return (self.transpose @ received).astype(self._dtype)

    def residual(self, s: Reals, matched: Reals, signs: LineSigns = UNSCRAMBLED) -> Reals:
        """y = Cᵀ(r - Cs), where the line's `signs` are part of C."""
        product = self.gram @ signs.signed(s)
        return signs.signed(np.subtract(matched, product, out=product))

    @cached_property
    def band(self) -> NDArray[np.float64]:
        """CᵀC as LAPACK's lower band, transposed: entry (j, k) lies k rows under (j, j)."""
        gram = self.exact_gram.tocoo()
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


class Convolution(ChannelOperator):
    def _matrices(self, plan: Plan) -> tuple[sparse.sparray, sparse.csr_array]:
        channel = channel_matrix(plan.config)
        h = _dense_if_full(channel)
        return channel.T, sparse.csr_array(h.T @ h)


class Prefiltered(ChannelOperator):
    def _matrices(self, plan: Plan) -> tuple[sparse.sparray, sparse.csr_array]:
        """2F and 2B take their places. The symbols of neighbouring frames count as 0."""
        sent, variables, margin = plan.code.n_sent, plan.code.n, plan.config.margin
        filters = plan.front
        assert filters is not None

        def banded(taps: Sequence[float], first: int, columns: int) -> sparse.csr_array:
            inside = {at: tap for at, tap in enumerate(taps, first) if -sent < at < columns}
            return ENERGY * sparse.diags_array(
                list(inside.values()), offsets=list(inside), shape=(sent, columns), format="csr"
            )

        cancel = filters.cancel
        front = banded(filters.front, filters.first + margin, sent + 2 * margin)
        gram = banded([*cancel[::-1], 1.0, *cancel], -len(cancel), sent)
        front.resize(variables, front.shape[1])
        gram.resize(variables, variables)
        return front, gram


_KINDS: dict[str, Callable[[Plan, DTypeLike], ChannelOperator]] = {
    "convolution": Convolution,
    "prefiltered": Prefiltered,
    "loadable": Prefiltered,
    "banded": Convolution,
    "gram": Convolution,
    "complex-stream": Convolution,
    "loadable-gram": Convolution,
}


def channel_operator(plan: Plan, dtype: DTypeLike = np.float64) -> ChannelOperator:
    return _KINDS[plan.operator_name](plan, dtype)
