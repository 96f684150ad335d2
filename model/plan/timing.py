"""When everything happens. The hardware is built to this timetable, and it predicts its clocks.

The core is a ring pipeline. A pass over a frame enters it every `slot` clocks and comes round
again `period` clocks later, so `frames_in_flight` frames share it. Times within a pass count from
the clock on which the controller issues its first beat. Each block has its own latency, in
`plan.blocks`; this only lays them end to end and closes the ring.
"""

import heapq
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..design.config import Config
from ..design.round import within_sweeps
from ..integers import ceil_div, tree_depth
from .blocks import feasibility_checker, min_sum_decoder, ring
from .blocks.tanner_graph import GraphLatency
from .graph_choice import plan_routing
from .input_timing import input_timing
from .plan import fixed_point_plan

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
        self.config, self.plan = config, fixed_point_plan(config)
        self.plan.channel.check_lanes()
        self.code, self.routing = config.code.as_decoded, plan_routing(config)
        self.graph_lanes = config.lanes * self.routing.gear
        self.input_beats = ceil_div(config.samples_per_frame, config.lanes)
        self.sent_beats = ceil_div(self.code.n_sent, config.lanes)
        self.beats = ceil_div(self.code.n, config.lanes)
        self.output_beats = ceil_div(config.code.n, config.lanes)
        self.input = input_timing(self.plan, self.input_beats)
        checks = [feasibility_checker.CHECK_LATENCY] * self.plan.has_newton
        self.graph = GraphLatency(self.routing, [min_sum_decoder.CHECK_LATENCY, *checks])
        self._place_equalizer()
        self._close_ring(self._place_newton_blocks() if self.plan.has_newton else 0)
        self._set_result_pages()

    def _place_equalizer(self) -> None:
        """The posterior comes just in time to meet the samples, and x, at the equaliser."""
        equalizer = self.plan.equalizer
        self.head = ring.SAMPLE_LATENCY
        self.box_ready = self.head + ring.BOX_LATENCY * self.plan.has_newton
        posterior = min_sum_decoder.POSTERIOR_LATENCY + equalizer.input_latency
        self.equalizer_input = max(self.box_ready, posterior)
        self.posterior_ready = self.equalizer_input - equalizer.input_latency
        self.resume = self.posterior_ready - min_sum_decoder.POSTERIOR_LATENCY
        # The messages are summed before the controller has said whether they are wanted.
        self.graph_output = self.resume - min_sum_decoder.sum_latency(self.routing)
        latency = equalizer.ring_latency(self.plan.channel, self.routing.clocks)
        self.llr_ready = self.equalizer_input + latency

    def _place_newton_blocks(self) -> int:
        """Gives when the trial point can enter the graph."""
        plan, half_y = self.plan, self.plan.channel.half_y_time(self.plan.equalizer.symbol_time)
        self.gradient_ready = self.equalizer_input + plan.gradient_unit.latency(half_y)
        self.weight_ready = self.equalizer_input + plan.hessian_unit.latency
        self.jacobi_input = max(self.gradient_ready, self.weight_ready)
        self.step_ready = self.jacobi_input + plan.jacobi_solver.latency
        self.trial_ready = self.step_ready + ring.TRIAL_LATENCY
        return self.trial_ready + feasibility_checker.to_checks_latency(self.routing)

    def _close_ring(self, trial_at_graph: int) -> None:
        to_checks = min_sum_decoder.to_checks_latency(self.routing)
        at_graph = max(trial_at_graph, self.llr_ready + to_checks)
        self.min_sum_input = at_graph - to_checks
        # The messages must be back in time, and the controller needs the verdict two clocks ahead.
        graph = self.graph
        least = at_graph + max(graph.earliest_return - self.graph_output, graph.verdict + 2)
        self.slot = max(self.routing.clocks, _SHORTEST_SLOT)
        # With long frames, a slightly longer slot saves a whole frame of RAM.
        stretched = ceil_div(least, max(2, least // self.slot))
        may_stretch = self.beats >= _LONG_FRAME_BEATS and not self.routing.lockstep
        if may_stretch and self.slot < stretched <= 1.1 * self.slot:
            self.slot = stretched
        self.frames_in_flight = ceil_div(least, self.slot)
        self.period = self.frames_in_flight * self.slot
        # A folded graph has a queue before it, where a pass can wait at no cost.
        self.spread_wait = (self.period - least) * self.routing.folded
        self.graph_input = at_graph + self.spread_wait
        self.verdict = self.graph_input + graph.verdict
        self.return_latency = self.graph_output + self.period - self.graph_input
        self.return_wait = self.return_latency - graph.earliest_return

    def _set_result_pages(self) -> None:
        """Frames may finish behind a slow one, up to this many."""
        # Others take some 8 passes each while one fails. With Newton steps they take twice as
        # many, and room for half of them serves.
        passes, least = (32, 4) if self.plan.has_newton else (8, 2)
        overtaking = self.frames_in_flight * self.most_passes() // passes
        page_bits = self.code.n * (self.plan.words.posterior_bits if self.config.soft_output else 1)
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
            skips = {len(counts): self.config.framing.tails}
        slot, unloading = self.slot, self.output_beats
        free_slots = [index * slot for index in range(self.frames_in_flight)]
        loads: list[int] = []
        ticks: list[int] = []
        unloads: list[int] = []

        def page_free(frame: int) -> int:
            earlier = frame - self.input.pages
            return ticks[earlier] + self.beats + 1 if earlier >= 0 else 0

        arrivals = self.input.arrivals(len(counts), skips, page_free)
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

    def most_passes(self, sweep_limit: int = 0) -> int:
        """Passes of a frame that fails with every line search at its cap."""
        rounds = within_sweeps(self.plan.rounds, sweep_limit)
        return sum(r.newton_steps * (self.config.halvings + 2) + 1 + r.sweeps for r in rounds)

    def latency_bound(self, sweep_limit: int = 0, *, queued: bool = False) -> int:
        """Most clocks from a frame's first input beat to its last output beat, without stalls.

        A frame is alone in the core or, if `queued`, among others with the same sweep limit.
        """
        decoding = self.most_passes(sweep_limit) * self.period
        alone = self.input.most_clocks + self.output_beats + self.slot + decoding + 4
        if not queued:
            return alone
        # It waits for the frames in the input pages to begin, and for every result to unload.
        generations = ceil_div(self.input.pages - 1, self.frames_in_flight)
        return (
            alone
            + generations * (decoding + self.period)
            + (self.result_pages + 2) * (self.output_beats + 1)
        )

    @property
    def worst_case_latency(self) -> int:
        return self.latency_bound()
