"""When everything happens. The hardware is built to this timetable, and it predicts its clocks.

The core is a ring pipeline. A pass over a frame enters it every `slot` clocks and comes round
again `period` clocks later, so `frames_in_flight` frames share it. Times within a pass count from
the clock on which the controller issues its first beat.
"""

import heapq
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..design.config import Config
from ..integers import ceil_div, tree_depth
from .routing import plan_routing
from .tables import tables_for

INPUT_PAGES = 2
MULTIPLY_LATENCY = 3
_SHORTEST_SLOT = 8
_LONG_FRAME_BEATS = 128


def signed_digits(value: int) -> list[tuple[int, int]]:
    """The fewest (shift, ±1) with value = Σ ±2^shift."""
    digits, shift = [], 0
    while value:
        if value & 1:
            digits.append((shift, 2 - (value & 3)))
            value -= digits[-1][1]
        value, shift = value >> 1, shift + 1
    return digits


def odd_part(value: int) -> int:
    return abs(value) // (value & -value)


def sum_latency(coefficients: Iterable[int]) -> int:
    """Clocks for Σ coefficient·value: terms with one odd part add first, then its digits."""
    groups = Counter(odd_part(c) for c in coefficients if c)
    leaves = sum(len(signed_digits(odd)) << tree_depth(size) for odd, size in groups.items())
    return max(1, tree_depth(leaves))


def bits_in_use(values: Sequence[int]) -> list[int]:
    return [b for b in range(max(values).bit_length()) if any(v >> b & 1 for v in values)]


def gain_latency(gains: Sequence[int]) -> int:
    """Clocks to multiply by a gain that may differ from round to round."""
    if len(set(gains)) == 1:
        return sum_latency(gains[:1])
    return 1 + sum_latency(1 << place for place in bits_in_use(gains))


@dataclass(frozen=True)
class FrameClocks:
    """Per frame, counted from the first clock after reset."""

    first_input: NDArray[np.int64]
    admitted: NDArray[np.int64]
    """The controller issues the frame's first beat."""
    last_output: NDArray[np.int64]


class Timing:
    def __init__(self, config: Config) -> None:
        self.config, self.tables = config, tables_for(config)
        self.routing = plan_routing(config.code, config.lanes)
        self.beats = ceil_div(config.code.n, config.lanes)
        self._set_latencies()
        self._set_times()
        self._close_ring()

    def lookahead(self, taps: Sequence[int]) -> int:
        """Beats that a filter reaches into its neighbours."""
        return ceil_div(len(taps) - 1, self.config.lanes)

    def _set_latencies(self) -> None:
        tables, terms = self.tables, tree_depth(self.routing.sockets + 1)
        self.box_latency = 3
        self.posterior_latency = 2 + terms
        self.symbol_latency = 1
        if tables.has_feedback:
            scaling = gain_latency([r.posterior_scale for r in tables.per_round])
            self.symbol_latency += self.posterior_latency + scaling + 1
            if tables.is_damped:
                self.symbol_latency += gain_latency([r.damping for r in tables.per_round]) + 2

        def gram_latency(taps: Sequence[int], *more: int) -> int:
            return 2 + sum_latency([*taps, *more]) + self.lookahead(taps) + sum_latency(taps)

        gradient = max(gram_latency(tables.taps, 1), 4 + terms) + 2
        self.derivative_latency = max(gradient, 7 + 2 * terms)
        self.first_sweep_latency = MULTIPLY_LATENCY + 1
        self.sweep_latency = gram_latency(tables.jacobi_taps) + 1 + self.first_sweep_latency
        self.jacobi_latency = self.jacobi_time(self.config.jacobi_sweeps - 1)
        self.trial_latency = 2
        self.fold_latency = 1
        self.message_latency = 4

        # From the first beat into the Tanner graph.
        self.gather_latency = self.beats + 5
        self.check_latency = self.routing.steps + 3
        self.verdict_latency = self.gather_latency + self.routing.clocks + 3
        self.scatter_latency = self.gather_latency + self.check_latency + 3

    def jacobi_time(self, sweep: int) -> int:
        """Clocks from the solver's input to the result of `sweep`, counted from 0."""
        return self.first_sweep_latency + sweep * self.sweep_latency

    def _set_times(self) -> None:
        self.head = 3
        self.derivative_input = self.head + max(self.box_latency, self.symbol_latency)
        self.jacobi_input = self.derivative_input + self.derivative_latency
        self.step_ready = self.jacobi_input + self.jacobi_latency
        self.trial_ready = self.step_ready + self.trial_latency
        self.graph_input = self.trial_ready + self.fold_latency
        self.min_sum_input = self.graph_input - self.message_latency
        self.verdict = self.graph_input + self.verdict_latency

    def _close_ring(self) -> None:
        # Idle beats between frames keep the filters from mixing them.
        gap = max(self.lookahead(taps) for taps in (self.tables.taps, self.tables.jacobi_taps))
        earliest_return = self.scatter_latency + self.routing.clocks + 2
        ring = self.graph_input + earliest_return - self.head
        self.slot = max(self.beats + gap, self.routing.clocks, _SHORTEST_SLOT)
        # With long frames, a slightly longer slot saves a whole frame of RAM.
        stretched = ceil_div(ring, max(2, ring // self.slot))
        if self.beats >= _LONG_FRAME_BEATS and self.slot < stretched <= 1.1 * self.slot:
            self.slot = stretched
        self.frames_in_flight = ceil_div(ring, self.slot)
        self.period = self.frames_in_flight * self.slot
        self.return_latency = self.head + self.period - self.graph_input
        self.return_wait = self.return_latency - earliest_return
        # Frames may finish behind a slow one, up to this many.
        self.result_pages = 1 << tree_depth(4 * self.frames_in_flight)

    def predict(self, passes: Iterable[int]) -> FrameClocks:
        """The clocks of frames sent back to back from reset, when neither stream stalls."""
        beats, slot = self.beats, self.slot
        free_slots = [index * slot for index in range(self.frames_in_flight)]
        loads: list[int] = []
        ticks: list[int] = []
        unloads: list[int] = []
        for frame, count in enumerate(passes):
            load = loads[-1] + beats if frame else 0
            if frame >= INPUT_PAGES:
                load = max(load, ticks[-INPUT_PAGES] + beats + 1)
            ready = max(load + beats, ticks[-1] + 1 if frame else 0)
            if frame >= self.result_pages:
                ready = max(ready, unloads[-self.result_pages] + beats)
            while (tick := heapq.heappop(free_slots)) < ready:
                heapq.heappush(free_slots, tick + ceil_div(ready - tick, self.period) * self.period)
            finish = tick + int(count) * self.period
            heapq.heappush(free_slots, finish)
            loads.append(load)
            ticks.append(tick)
            unloads.append(max(finish + 3, unloads[-1] + beats + 1 if frame else 0))
        first, tick_clocks, unload = (np.array(c, dtype=np.int64) for c in (loads, ticks, unloads))
        return FrameClocks(first, tick_clocks + 1, unload + beats + 1)

    def most_passes(self, sweep_limit: int = 0) -> int:
        """Passes of a frame that fails with every line search at its cap."""
        passes, sweeps_left = 0, sweep_limit or sum(r.sweeps for r in self.tables.rounds)
        for round_ in self.tables.rounds:
            if sweeps_left > 0:
                passes += round_.newton_steps * (self.config.halvings + 2)
                passes += 1 + min(round_.sweeps, sweeps_left)
            sweeps_left -= round_.sweeps
        return passes

    def latency_bound(self, sweep_limit: int = 0, *, queued: bool = False) -> int:
        """Most clocks from a frame's first input beat to its last output beat, without stalls.

        A frame is alone in the core or, if `queued`, among others with the same sweep limit.
        """
        decoding = self.most_passes(sweep_limit) * self.period
        alone = 2 * self.beats + self.slot + decoding + 4
        if not queued:
            return alone
        # It waits for at most one generation of frames to end, and for every page to unload.
        return alone + decoding + self.period + (self.result_pages + 2) * (self.beats + 1)

    @property
    def worst_case_latency(self) -> int:
        return self.latency_bound()
