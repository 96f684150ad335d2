"""The five blocks in integers, bit for bit what the hardware computes.

Vectors are (n, frames). Values on the edges are (slot, n, frames): slot k of a variable is its
k-th check, and an unused slot holds zero. g and G are divided by 8t throughout.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..design.config import Config
from ..plan.routing import rank_within
from ..plan.tables import GAIN_FRACTION, OMEGA_FRACTION, tables_for
from .arithmetic import (
    Flags,
    Ints,
    clip,
    convolve,
    correlate,
    fits,
    nearest,
    saturate,
    truncate,
)


@dataclass
class Barrier:
    """How near x is to each check's tightest constraint, edge by edge."""

    closeness: Ints
    flipped: Flags
    """The variable is in the odd set although x ≤ ½, or out of it although x > ½."""


class FixedBlocks:
    def __init__(self, config: Config) -> None:
        self.config, self.formats = config, config.formats
        self.tables = tables_for(config)
        self.words = self.tables.words
        self.dtype: Any = np.int32 if self._widest_value() < 1 << 31 else np.int64
        self._posterior_dtype = np.int16 if self.words.posterior_bits <= 16 else np.int32
        self._one = 1 << self.formats.x_fraction
        self._index_edges()
        self._expand_tables()

    def _widest_value(self) -> int:
        """A bound on every sum but Jacobi's product, which is always taken in 64 bits."""
        formats, tables = self.formats, self.tables
        gain, jacobi_gain = (sum(map(abs, taps)) for taps in (tables.taps, tables.jacobi_taps))
        fraction = formats.tap_fraction + formats.symbol_fraction + formats.sample_fraction
        error = (1 << formats.sample_bits - formats.sample_fraction) + (
            gain >> formats.tap_fraction
        )
        pulls = self.words.column_weight + 2 << tables.pull_bits + 1
        return max(
            error << fraction,
            (error * gain << formats.symbol_fraction + 1),
            ((error * gain >> formats.tap_fraction) << formats.gradient_fraction + 2) + pulls,
            jacobi_gain**2 << formats.gradient_fraction + 2,
            1 << self.words.step_bits + OMEGA_FRACTION,
            1 << self.words.posterior_bits + formats.symbol_fraction + 2 * GAIN_FRACTION,
        )

    def _index_edges(self) -> None:
        """Index the edges both ways: (place, check) and (slot, variable)."""
        code, slots = self.config.code, self.words.column_weight
        rows, columns = code.edge_rows, code.edge_columns
        place, self.edge_slot = rank_within(rows), rank_within(columns)
        shape = (max(1, int(code.row_weights.max())), code.m)
        self._check_variable = np.zeros(shape, dtype=np.intp)
        self._check_variable[place, rows] = columns
        self._check_edge = np.zeros(shape, dtype=np.intp)
        self._check_edge[place, rows] = self.edge_slot * code.n + columns
        self._no_place = np.ones(shape, dtype=bool)
        self._no_place[place, rows] = False
        self._variable_edge = np.zeros((slots, code.n), dtype=np.intp)
        self._variable_edge[self.edge_slot, columns] = place * code.m + rows
        self._no_slot = np.ones((slots, code.n), dtype=bool)
        self._no_slot[self.edge_slot, columns] = False
        # A check of weight 1 or 2 leaves the polytope no interior, so only min-sum sees it.
        self._no_barrier = code.row_weights < 3

    def _expand_tables(self) -> None:
        tables, bits, log_fraction = self.tables, self.words.slack_bits, self.formats.log_fraction
        distance = np.arange(1 << bits)
        zeros = bits - np.searchsorted(1 << np.arange(bits), distance, side="right")
        mantissa = distance << zeros + log_fraction + 2 >> bits & (2 << log_fraction) - 1
        self._closeness = self._array(
            (zeros << log_fraction) + np.take(tables.log_mantissa, mantissa)
        )
        pull = [
            tables.pull_mantissa[index % (1 << log_fraction)]
            << (index >> log_fraction)
            >> tables.pull_shift
            for index in range(tables.pull_levels)
        ]
        self._pull = []
        for round_ in tables.per_round:
            terms = self._array(pull[round_.pull_offset :][: self.words.closeness_levels])
            fits("barrier term", terms, tables.pull_bits, signed=False)
            # Indexed by 2·closeness + (in the odd set), in half units. The added half undoes the
            # rounding down: a channel with a spectral null would amplify that bias.
            signed = np.stack([-2 * terms - 1, 2 * terms + 1], axis=1)
            signed[0] = 0
            self._pull.append(signed.ravel())

    def _array(self, values: object) -> Ints:
        return np.array(values, dtype=self.dtype)

    def _to_variables(self, values: np.ndarray) -> np.ndarray:
        result = values.reshape(-1, values.shape[-1])[self._variable_edge]
        result[self._no_slot] = 0
        return result

    def box_distance(self, x: Ints) -> tuple[Ints, Flags]:
        """The closeness of the nearer wall of 0 < x < 1, and whether it is the upper one."""
        fits("x - 1", x - 1, self.formats.x_fraction, signed=False)
        fits("x", x, self.formats.x_fraction, signed=False)
        return self._closeness.take(np.minimum(x, self._one - x)), x > self._one // 2

    def log_odds(self, x: Ints) -> Ints:
        closeness, upper = self.box_distance(x)
        magnitude = self._array(self.tables.log_odds).take(closeness)
        return np.where(upper, -magnitude, magnitude)

    def symbols(self, x: Ints) -> Ints:
        """s = 1 - 2x."""
        dropped = self.formats.x_fraction - 1 - self.formats.symbol_fraction
        return fits("symbol", nearest(self._one // 2 - x, dropped), self.words.symbol_bits)

    def _channel_pull(self, samples: Ints, symbols: Ints) -> Ints:
        """y/2 = Hᵀ(r - Hs)/2, in gradient units."""
        formats, taps = self.formats, self.tables.taps
        product_fraction = formats.tap_fraction + formats.symbol_fraction
        fraction = max(product_fraction, formats.sample_fraction)
        error = (samples << fraction - formats.sample_fraction) - (
            convolve(taps, symbols) << fraction - product_fraction
        )
        error = truncate(error, fraction - formats.symbol_fraction)
        return truncate(correlate(taps, error), product_fraction + 1 - formats.gradient_fraction)

    def gradient_unit(self, samples: Ints, x: Ints, barrier: Barrier, round_index: int) -> Ints:
        closeness, upper = self.box_distance(x)
        pull = self._pull[round_index]
        box = self._array(self.tables.box_pull).take(closeness)
        total = 2 * self._channel_pull(samples, self.symbols(x)) + 1 + pull.take(2 * box + upper)
        for slot_closeness, flipped in zip(barrier.closeness, barrier.flipped, strict=True):
            total += pull.take(2 * slot_closeness + (upper ^ flipped))
        return saturate(truncate(total, 1), self.words.gradient_bits)

    def feedback_llr(
        self, samples: Ints, symbols: Ints, error: Ints, round_index: int
    ) -> tuple[Ints, Ints]:
        """The gradient unit's other job: e = y(s)/2 + momentum·e, and LLR = s·diag(HᵀH)/2 + e."""
        formats, limit = self.formats, self.words.message_limit
        dropped = formats.gradient_fraction - formats.message_fraction
        own = truncate(
            symbols * self._array(self.tables.gram_diagonal)[:, None],
            formats.tap_fraction + formats.symbol_fraction + 1 - formats.gradient_fraction,
        )
        echo = error * self.tables.per_round[round_index].momentum
        error = self._channel_pull(samples, symbols) + truncate(echo, GAIN_FRACTION - dropped)
        llr = clip(nearest(own + error, dropped), -limit, limit)
        return llr, clip(nearest(error, dropped), -limit, limit)

    def hessian_unit(self, x: Ints, barrier: Barrier, round_index: int) -> Ints:
        """ω/diag(G)."""
        tables = self.tables
        box = self._array(tables.box_curvature).take(self.box_distance(x)[0])
        largest = np.maximum(box, barrier.closeness.max(axis=0))
        share = self._array(tables.share)
        total = share.take(largest - box, mode="clip")
        for closeness in barrier.closeness:
            total += share.take(largest - closeness, mode="clip")
        index = largest + self._array(tables.share_closeness).take(total)
        weight = self._array(tables.weight).take(
            index + tables.per_round[round_index].curvature_offset
        )
        return fits("weight", weight, self.words.weight_fraction, signed=False)

    def jacobi_solver(self, gradient: Ints, weight: Ints) -> list[Ints]:
        """d after each sweep of d' = (1 - ω)·d + weight·(g + 2d - HᵀH·d), from d = 0."""
        formats, words, taps = self.formats, self.words, self.tables.jacobi_taps
        excess = formats.gradient_fraction + words.weight_fraction - words.step_fraction
        wide_weight = weight.astype(np.int64)

        def weighted(residual: Ints) -> Ints:
            return truncate(residual * wide_weight, excess).astype(self.dtype)

        steps = [saturate(weighted(gradient), words.step_bits)]
        for _ in range(self.config.jacobi_sweeps - 1):
            coarse = truncate(steps[-1], words.step_fraction - formats.gradient_fraction)
            heard = truncate(convolve(taps, coarse), formats.jacobi_tap_fraction)
            gram = truncate(correlate(taps, heard), formats.jacobi_tap_fraction)
            kept = truncate(steps[-1] * ((1 << OMEGA_FRACTION) - self.tables.omega), OMEGA_FRACTION)
            residual = gradient + (2 * coarse + 1) - gram
            steps.append(saturate(kept + weighted(residual), words.step_bits))
        return steps

    def trial_point(self, x: Ints, step: Ints) -> Ints:
        dropped = self.words.step_fraction - self.formats.x_fraction
        return fits("trial point", x + nearest(-step, dropped), self.words.trial_bits)

    def _slack(self, x: Ints) -> tuple[Ints, Ints, Flags]:
        """Each check's slack, each edge's distance to a wall, and the checks of even parity."""
        at_checks = x[self._check_variable]
        at_checks[self._no_place] = 0
        near = np.minimum(at_checks, self._one - at_checks)
        even = ~np.logical_xor.reduce(at_checks > self._one // 2)
        base = np.where(even, 2 * near.max(axis=0), self._one)
        return near.sum(axis=0, dtype=self.dtype) - base, near, even

    def feasibility_checker(self, trial: Ints) -> Flags:
        """Whether each frame's point lies strictly inside the polytope."""
        inside = (trial.min(axis=0) > 0) & (trial.max(axis=0) < self._one)
        slack, _, _ = self._slack(trial[:, inside])
        inside[inside] = (slack[~self._no_barrier] > 0).all(axis=0)
        return inside

    def barrier(self, x: Ints) -> Barrier:
        """What the feasibility checker hands on about a point that it accepts."""
        slack, near, even = self._slack(x)
        slack[self._no_barrier], even[self._no_barrier] = 1, False
        fits("slack - 1", slack - 1, self.formats.x_fraction + len(near), signed=False)
        closeness = self._closeness.take(slack, mode="clip")
        closeness[self._no_barrier] = 0
        flipped, farthest = np.empty(near.shape, dtype=bool), near.max(axis=0)
        for place, distance in enumerate(near):  # A tie goes to the lowest column.
            flipped[place] = even & (distance == farthest)
            even = even ^ flipped[place]
        return Barrier(
            self._to_variables(np.broadcast_to(closeness, near.shape)), self._to_variables(flipped)
        )

    def min_sum_decoder(
        self, llr: Ints, to_checks: Ints, from_checks: Ints, round_index: int
    ) -> tuple[Ints, Ints, Ints]:
        """One flooding sweep: the new messages both ways, and the posterior."""
        limit, llr = self.words.message_limit, llr.astype(np.int16)
        total = llr + from_checks.sum(axis=0, dtype=self._posterior_dtype)
        outgoing = clip(total - from_checks, -limit, limit).astype(np.int16, copy=False)
        if self.tables.rounds[round_index].self_corrected:
            outgoing *= (to_checks == 0) | ((outgoing ^ to_checks) >= 0)

        heard = outgoing.reshape(-1, llr.shape[-1])[self._check_edge]
        heard[self._no_place] = limit
        magnitude, negative = np.abs(heard), heard < 0
        least, second = magnitude[0], np.full_like(magnitude[0], limit)
        for other in magnitude[1:]:
            second = np.minimum(second, np.maximum(least, other))
            least = np.minimum(least, other)
        scaled = np.array(self.tables.per_round[round_index].scaled_magnitude, dtype=np.int16)
        least_scaled = scaled.take(least)
        answer = least_scaled + (magnitude == least) * (scaled.take(second) - least_scaled)
        answer *= 1 - 2 * (negative ^ np.logical_xor.reduce(negative)).view(np.int8)

        from_checks = fits("message", self._to_variables(answer), self.formats.message_bits)
        posterior = llr + from_checks.sum(axis=0, dtype=self._posterior_dtype)
        return outgoing, from_checks, fits("posterior", posterior, self.words.posterior_bits)

    def is_codeword(self, posterior: Ints) -> Flags:
        ones = (posterior < 0)[self._check_variable]
        ones[self._no_place] = False
        return ~np.logical_xor.reduce(ones).any(axis=0)

    def next_symbols(self, symbols: Ints, posterior: Ints, round_index: int) -> Ints:
        """s + damping·(clip(scale·posterior, -1, 1) - s)."""
        formats, round_ = self.formats, self.tables.per_round[round_index]
        excess = formats.message_fraction + GAIN_FRACTION - formats.symbol_fraction
        one = 1 << formats.symbol_fraction
        scaled = truncate(posterior.astype(self.dtype) * round_.posterior_scale, excess)
        moved = symbols + nearest(
            round_.damping * (clip(scaled, -one, one) - symbols), GAIN_FRACTION
        )
        return fits("symbol", moved, self.words.symbol_bits)
