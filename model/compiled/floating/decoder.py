"""The floating-point decoder on either engine."""

import ctypes
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ...channels.channel import PartialResponse, real_array
from ...decoded import Decoded
from ...design.config import Config
from ...design.round import Round
from ...floating.decoder import FloatDecoder, precision_for
from ...floating.equalizers import LLR_IN_ECHO
from ...floating.frames import LARGEST_SAMPLE, FloatDecoded
from ...floating.line_signs import SILENCE
from ...floating.min_sum import CERTAIN
from ...floating.trellis import SURE, branch_lines
from ...plan.plan import Plan, plan_for
from ..compiler import Program, load
from ..controller import Columns, Controller, Counts, Record, call, chunks, graph_of
from ..engine import library_for
from ..header import Header

EQUALIZERS = {
    "log-odds": "equalizer_log_odds.c",
    "matched": "equalizer_matched.c",
    "mmse": "equalizer_mmse.c",
    "trellis": "equalizer_trellis.c",
}
"""Each file has EQUALIZER_VECTORS and equalize."""

_LANES = 16
_ROUND = ("t", "factor", "damping", "posterior_scale", "momentum", "extrinsic", "self_corrected")
"""`Round` of state.h."""


def float_decoder(config: Config, rounds: Sequence[Round], engine: str) -> FloatDecoder:
    """The engines round differently, so the choice must not depend on the amount of work."""
    if library_for(engine, partial(_program, plan_for(config), rounds)):
        return CompiledFloatDecoder(config, rounds=rounds)
    return FloatDecoder(config, rounds=rounds)


def _program(plan: Plan, rounds: Sequence[Round]) -> Program:
    header, real = Header(), np.dtype(precision_for(rounds))
    header.type("real", real)
    header.type("real_bits", np.dtype(f"i{real.itemsize}"))
    header.define(
        LANES=_LANES,
        SCRAMBLED=plan.line.name == "scrambled",
        HAS_NEWTON=plan.has_newton,
        CERTAIN=CERTAIN,
        LARGEST_SAMPLE=LARGEST_SAMPLE,
        SILENCE=SILENCE,
        LLR_IN_ECHO=LLR_IN_ECHO,
    )
    if plan.front and plan.front.target:
        _trellis(header, plan.front.target, plan.config.trellis_window)
    files = ["state.h", "channel_matrix.c", EQUALIZERS[plan.equalizer.name], "min_sum.c"]
    files += ["polytope.c", "inner_loop.c"] * plan.has_newton
    return Program(str(header), (*(f"floating/{f}" for f in (*files, "ring.c")), "controller.c"))


def _trellis(header: Header, target: Sequence[float], window: int) -> None:
    slopes, energies = branch_lines(target)
    header.type("metric_t", real := header.types["real"])
    largest = float(np.finfo(real).max)
    header.define(STATES=len(slopes) // 2, TRELLIS_WINDOW=window, SURE=SURE, BOUNDARY_LIMIT=largest)
    header.reals("SLOPE", slopes)
    header.reals("ENERGY", energies)


def _matrix(matrix: Any, dtype: Any) -> Record:
    """`Matrix` of state.h."""
    rows = sparse.csr_array(matrix).sorted_indices()
    rows.eliminate_zeros()
    return Record(
        rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data.astype(dtype)
    )


class CompiledFloatDecoder(FloatDecoder):
    def __getstate__(self) -> dict[str, object]:
        """The controller holds addresses, which mean nothing in a copy."""
        return {name: value for name, value in vars(self).items() if name != "_controller"}

    @cached_property
    def _controller(self) -> Controller:
        plan, config, channel = self._plan, self.config, self._inner.channel
        real = precision_for(self._rounds)
        design = Record(
            graph_of(self._code),
            np.array([[getattr(r, name) for name in _ROUND] for r in self._rounds], np.float64),
            *(self._code.n_sent, self._width, config.halvings, config.jacobi_sweeps),
            float(plan.omega),
            _matrix(channel.transpose, np.float64),
            _matrix(channel.exact_gram, real),
            channel.exact_gram.diagonal().astype(real),
        )
        library = load(_program(plan, self._rounds))
        return Controller(library, design, self._code, self._rounds, real(0), real)

    @cached_property
    def _columns(self) -> Columns:
        return Columns(self.config.code)

    def __call__(self, samples: ArrayLike, flips: ArrayLike | None = None) -> Decoded:
        rows, controller, soft = self._as_rows(samples), self._controller, self.config.soft_output
        line_flips, counts = self.config.flips(flips, len(rows)), Counts.of(len(rows))
        bits, scratch = np.empty((len(rows), self.config.code.n), np.uint8), controller.scratch()
        posterior = np.empty(bits.shape if soft else 0, np.float32)
        for part in chunks(len(rows), self.config.code):
            matched = self._matched(scratch, rows[part])
            no_limits = np.zeros(len(matched), np.int64)
            last = controller.run(scratch, matched, line_flips[part], no_limits, counts.part(part))
            self._columns.fill(bits[part], (last < 0).view(np.uint8), 0)
            if soft:
                self._columns.fill(posterior[part], last, CERTAIN)
        result = bits, counts.success, counts.newton_steps, counts.feasibility_checks, counts.sweeps
        return FloatDecoded(*result, posterior) if soft else Decoded(*result)

    def _matched(self, scratch: NDArray[np.uint8], rows: np.ndarray) -> np.ndarray:
        """Cᵀr."""
        controller, channel = self._controller, self.config.channel
        if isinstance(channel, PartialResponse) and rows.dtype == np.float64:
            values, scale = np.ascontiguousarray(rows), channel.scale
        else:
            values, scale = np.ascontiguousarray(self._received(rows).T), 1.0
        matched = np.empty((len(rows), self._code.n), controller.posterior_type)
        arguments = controller.design, scratch, values, matched, len(rows), scale
        if not call(controller.library.receive, *arguments, returns=ctypes.c_bool):
            real_array(rows, "the array of samples")  # It says what is wrong.
        return matched
