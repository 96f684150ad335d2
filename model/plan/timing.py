"""When everything happens. The hardware is built to this timetable, and it predicts its clocks.

The core is a ring pipeline. A pass over a frame enters it every `slot` clocks and comes round
again `period` clocks later, so `frames_in_flight` frames share it. Times within a pass count from
the clock on which the controller issues its first beat.
"""

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..design.config import Config
from ..integers import ceil_div, tree_depth
from .constant_gains import gain_latency, sum_latency
from .front_timing import FrontTiming, cancel_time
from .graph_choice import plan_routing
from .tables import tables_for

INPUT_PAGES = 2
_FILTERED_PAGES = 4
"""A frame holds its page while the front filter works on it, and until the next one has begun."""
MULTIPLY_LATENCY = 3
"""Hard multipliers lie far from the logic, so the way there and back each get a clock."""
SPREAD_LATENCY = 5
"""From a beat to its first cycle: the counter 1, its timetable 2, and the RAM 2."""
COLLECT_LATENCY = 3
"""From a pass's last cycle to its last beat: into the RAM, out of it, and a register."""
TERMS_A_CLOCK = 4
"""Messages are narrow, so two levels of adders fit a clock."""

_SHORTEST_SLOT = 2
"""The controller prepares its choice on the clock before a tick."""
_LONG_FRAME_BEATS = 128
_RESULT_BITS, _RESULT_BITS_A_LANE = 1 << 16, 1 << 10
"""A core may spend the larger of these on results that wait behind a slow frame."""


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
        self.code, self.routing = config.code.as_decoded, plan_routing(config)
        self.input_beats = ceil_div(self.code.n_sent, config.lanes)
        self.beats = ceil_div(self.code.n, config.lanes)
        self.output_beats = ceil_div(config.code.n, config.lanes)
        front, taps = self.tables.front, self.tables.tap_set
        self.front = FrontTiming(config, front, taps) if front and taps else None
        self.input_pages = _FILTERED_PAGES if self.front else INPUT_PAGES
        self._set_filter_latencies()
        self._set_graph_latencies()
        self._set_times()
        self._close_ring()
        self._set_result_pages()

    def lookahead(self, taps: Sequence[int]) -> int:
        """Beats that a filter reaches into its neighbours."""
        return ceil_div(len(taps) - 1, self.config.lanes)

    @property
    def has_silent_lanes(self) -> bool:
        """Whether some lane of a pass holds no sample: a short last beat, or a punctured bit."""
        return self.code.n_sent < self.beats * self.config.lanes

    def gram_latency(self, taps: Sequence[int], *more: int) -> int:
        """Of Cᵀ(C·v + `more` terms): two adder trees, a mask, and the wait for later beats."""
        masked = sum_latency([*taps, *more]) + self.has_silent_lanes
        return masked + self.lookahead(taps) + sum_latency(taps)

    def _half_y_latency(self) -> int:
        tables, symbols = self.tables, int(self.config.line_scrambler)
        if not (tables.front and tables.tap_set):
            return symbols + self.gram_latency(tables.taps, 1)
        if tables.has_extrinsic:  # s - LLR, its share, and the clip
            symbols += 2 + gain_latency([0, *tables.gains("extrinsic")], 1)
        neighbours = (
            symbols + self.has_silent_lanes + ceil_div(tables.front.cancel_taps, self.config.lanes)
        )
        return cancel_time(tables.front, tables.tap_set, neighbours) + self.has_silent_lanes

    def _set_filter_latencies(self) -> None:
        tables, rounds = self.tables, self.tables.per_round
        terms = tree_depth(tables.words.column_weight + 1)  # the box, and every check
        self.box_latency = 3  # the nearer wall 1, its logarithm 2
        self.symbol_latency = 0
        # y, and the barrier beside it: its index, power and sign, then a sum.
        ready = [self._half_y_latency(), (4 + terms) * tables.has_newton]
        if tables.has_feedback:
            self.symbol_latency = gain_latency([r.posterior_scale for r in rounds]) + 1  # the clip
            if tables.is_damped:
                self.symbol_latency += gain_latency(tables.gains("damping")) + 2  # gap, sum
            # momentum·e, and s·diag(CᵀC), which joins the sum a clock later
            self.momentum_latency = gain_latency([0, *tables.gains("momentum")], 1)
            ready += [1 + self.momentum_latency, 2 + MULTIPLY_LATENCY - 1]
        gradient = max(ready) + 2  # one sum, and its saturation
        gradient += tables.has_feedback and self.config.line_scrambler  # the LLR's flip
        # A tree for the largest term, a tree for the shares, and 7 clocks of tables and sums.
        hessian = (7 + 2 * terms) * tables.has_newton
        self.derivative_latency = max(gradient, hessian)
        self.first_iteration_latency = MULTIPLY_LATENCY + 1
        residual = self.gram_latency(tables.jacobi_taps) + 1
        self.iteration_latency = residual + self.first_iteration_latency
        self.jacobi_latency = self.jacobi_time(self.config.jacobi_sweeps - 1)
        self.trial_latency = 2

    def jacobi_time(self, iteration: int) -> int:
        """Clocks from the solver's input to the result of `iteration`, counted from 0."""
        return self.first_iteration_latency + iteration * self.iteration_latency

    def _set_graph_latencies(self) -> None:
        routing, shared = self.routing, int(self.tables.has_newton)
        # Into the graph. Min-sum forms a belief, takes a message off it, and saturates the rest.
        self.point_latency = SPREAD_LATENCY if routing.folded else 1
        self.message_latency = self.point_latency + 2

        # A slack takes a clock, its sign another, and its logarithm two. Two blocks that share the
        # graph each take a clock to get on it, and one to get off the checks.
        self.sharing_latency = shared
        self.violation_latency, self.summary_latency = 2 * shared, 3 * shared
        self.answer_latency = self.summary_latency + 1 + shared
        self.verdict_latency = shared + routing.tally_latency + self.violation_latency + 2
        self._earliest_return = shared + routing.return_latency(self.answer_latency)

        # Out of it. Min-sum scales the answers, and sums them over the sockets and the cycles.
        collect = COLLECT_LATENCY + routing.extra_cycles if routing.folded else 0
        self.socket_sum_latency = max(1, ceil_div(tree_depth(routing.sockets), 2))
        self.extrinsic_latency = 1 + self.socket_sum_latency + routing.folded + collect
        self.posterior_latency = 1
        in_place = not routing.folded and routing.sockets == self.tables.words.column_weight
        self.unfold_latency = 0 if in_place else 3 + collect  # a timetable 2, a multiplexer 1

    def _set_times(self) -> None:
        self.head = 3  # the samples' RAM 2, and the choice between them and the last pass's 1
        feedback = self.posterior_latency + self.symbol_latency
        self.derivative_input = max(self.head + self.box_latency * self.tables.has_newton, feedback)
        self.resume = self.derivative_input - feedback
        # The answers are summed before the controller has said whether they are wanted.
        self.graph_output = self.resume - self.extrinsic_latency
        self.jacobi_input = self.derivative_input + self.derivative_latency
        self.step_ready = self.jacobi_input + self.jacobi_latency
        self.trial_ready = self.step_ready + self.trial_latency
        if self.tables.has_newton:
            self.graph_input = self.trial_ready + self.point_latency
        else:
            self.graph_input = self.jacobi_input + self.message_latency
        self.min_sum_input = self.graph_input - self.message_latency
        self.verdict = self.graph_input + self.verdict_latency

    def _close_ring(self) -> None:
        # The answers must be back in time, and the controller needs the verdict two clocks ahead.
        ring = max(self.graph_input + self._earliest_return - self.graph_output, self.verdict + 2)
        self.slot = max(self.routing.clocks, _SHORTEST_SLOT)
        # With long frames, a slightly longer slot saves a whole frame of RAM.
        stretched = ceil_div(ring, max(2, ring // self.slot))
        if self.beats >= _LONG_FRAME_BEATS and self.slot < stretched <= 1.1 * self.slot:
            self.slot = stretched
        self.frames_in_flight = ceil_div(ring, self.slot)
        self.period = self.frames_in_flight * self.slot
        # A folded graph has a queue before it, where a pass can wait at no cost.
        self.spread_wait = (self.period - ring) * self.routing.folded
        self.point_latency += self.spread_wait
        self.message_latency += self.spread_wait
        self._set_times()
        self.return_latency = self.graph_output + self.period - self.graph_input
        self.return_wait = self.return_latency - self._earliest_return

    def _set_result_pages(self) -> None:
        """Frames may finish behind a slow one, up to this many."""
        # Others take some 8 passes each while one fails. With Newton steps they take twice as
        # many, and room for half of them serves.
        passes, least = (32, 4) if self.tables.has_newton else (8, 2)
        overtaking = self.frames_in_flight * self.most_passes() // passes
        page_bits = self.code.n * (
            self.tables.words.posterior_bits if self.config.soft_output else 1
        )
        budget = max(_RESULT_BITS, _RESULT_BITS_A_LANE * self.config.lanes)
        affordable = 1 << max(1, budget // page_bits).bit_length() - 1
        wanted = max(4 * self.frames_in_flight, overtaking)
        pages = max(least * self.frames_in_flight, min(wanted, affordable))
        self.result_pages = 1 << tree_depth(pages)

    def predict(self, passes: Iterable[int], skips: Mapping[int, int] | None = None) -> FrameClocks:
        """The clocks of frames sent back to back from reset, when neither stream stalls.

        In a continuous core every frame has MORE set. `skips` maps a frame's number to how many
        skipped packets come before it. By default there is one, after the last frame.
        """
        counts = list(passes)
        if skips is None:
            skips = {len(counts): 1} if self.config.continuous else {}
        slot, unloading = self.slot, self.output_beats
        free_slots = [index * slot for index in range(self.frames_in_flight)]
        loads: list[int] = []
        ticks: list[int] = []
        arrivals = self._arrivals(len(counts), skips, ticks)
        unloads: list[int] = []
        for frame, (count, (load, whole)) in enumerate(zip(counts, arrivals, strict=True)):
            ready = max(whole, ticks[-1] + 1 if frame else 0)
            if frame >= self.result_pages:
                ready = max(ready, unloads[-self.result_pages] + unloading)
            while (tick := heapq.heappop(free_slots)) < ready:
                heapq.heappush(free_slots, tick + ceil_div(ready - tick, self.period) * self.period)
            finish = tick + int(count) * self.period
            heapq.heappush(free_slots, finish)
            loads.append(load)
            ticks.append(tick)
            unloads.append(max(finish + 3, unloads[-1] + unloading + 1 if frame else 0))
        first, tick_clocks, unload = (np.array(c, dtype=np.int64) for c in (loads, ticks, unloads))
        return FrameClocks(first, tick_clocks + 1, unload + unloading + 1)

    def _arrivals(
        self, frames: int, skips: Mapping[int, int], ticks: Sequence[int]
    ) -> Iterator[tuple[int, int]]:
        """Each frame's first beat, and when it lies whole in its page. `ticks` grows meanwhile."""
        front, pages = self.front, self.input_pages

        def page_free(frame: int) -> int:
            return ticks[frame - pages] + self.beats + 1 if frame >= pages else 0

        if front is None:
            whole = 0
            for frame in range(frames):
                load = max(whole, page_free(frame))
                yield load, (whole := load + self.input_beats)
            return
        # The filter takes a packet's first beat during the last step of the one before.
        accepts, idle, owed = 0, 0, None
        for frame in range(frames + 1):
            for is_frame in [False] * skips.get(frame, 0) + [True] * (frame < frames):
                load = max(accepts, page_free(frame))
                start = max(load + 1, idle)
                accepts, idle = start + front.steps - 1, start + front.steps
                if owed is not None:
                    yield owed, start + front.delay + front.latency + 2
                owed = load if is_frame and self.config.continuous else None
                if not self.config.continuous:
                    yield load, (idle := idle + front.delay) + front.latency + 2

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
        loading = self.input_beats
        if self.front:  # Silence may still be going in for the last frame.
            loading = self.front.steps + 2 * self.front.delay + self.front.latency + 3
        alone = loading + self.output_beats + self.slot + decoding + 4
        if not queued:
            return alone
        # It waits for the frames in the input pages to begin, and for every result to unload.
        generations = ceil_div(self.input_pages - 1, self.frames_in_flight)
        return (
            alone
            + generations * (decoding + self.period)
            + (self.result_pages + 2) * (self.output_beats + 1)
        )

    @property
    def worst_case_latency(self) -> int:
        return self.latency_bound()
