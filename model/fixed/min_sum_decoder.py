"""The min-sum decoder."""

import numpy as np

from ..design.config import Config
from .arithmetic import Flags, Ints, clip, fits
from .block import Block
from .tanner_graph import TannerGraph


class MinSumDecoder(Block):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.graph = TannerGraph(self.code, self.words.column_weight)
        self._sum_dtype = np.int16 if self.words.posterior_bits <= 16 else np.int32

    def __call__(
        self, llr: Ints, to_checks: Ints, from_checks: Ints, round_index: int
    ) -> tuple[Ints, Ints, Ints]:
        """One flooding sweep: the new messages both ways, and the posterior."""
        llr = llr.astype(np.int16)
        to_checks = self._variable_nodes(llr, to_checks, from_checks, round_index)
        from_checks = self._check_nodes(to_checks, round_index)
        posterior = llr + from_checks.sum(axis=0, dtype=self._sum_dtype)
        return to_checks, from_checks, fits("posterior", posterior, self.words.posterior_bits)

    def is_codeword(self, posterior: Ints) -> Flags:
        return ~np.logical_xor.reduce(self.graph.broadcast(posterior < 0)).any(axis=0)

    def _variable_nodes(self, llr: Ints, last: Ints, from_checks: Ints, round_index: int) -> Ints:
        """LLR + Σ from_checks, over the variable's other checks."""
        limit = self.words.message_limit
        total = llr + from_checks.sum(axis=0, dtype=self._sum_dtype)
        to_checks = clip(total - from_checks, -limit, limit).astype(np.int16, copy=False)
        if self.tables.rounds[round_index].self_corrected:
            to_checks *= (last == 0) | ((to_checks ^ last) >= 0)  # Erased if its sign turned.
        return to_checks

    def _check_nodes(self, to_checks: Ints, round_index: int) -> Ints:
        """factor·Π sign·min |to_checks|, over the check's other variables."""
        limit = self.words.message_limit
        at_checks = self.graph.to_checks(to_checks, unused=limit)
        magnitude, negative = np.abs(at_checks), at_checks < 0
        least, second = magnitude[0], np.full_like(magnitude[0], limit)
        for other in magnitude[1:]:
            second = np.minimum(second, np.maximum(least, other))
            least = np.minimum(least, other)
        scaled = np.array(self.tables.per_round[round_index].scaled_magnitude, dtype=np.int16)
        least_scaled = scaled.take(least)
        answer = least_scaled + (magnitude == least) * (scaled.take(second) - least_scaled)
        answer *= 1 - 2 * (negative ^ np.logical_xor.reduce(negative)).view(np.int8)
        return fits("message", self.graph.to_variables(answer), self.formats.message_bits)
