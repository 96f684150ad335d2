"""The stress testbench: pauses on both streams, bad frames, sweep limits and resets."""

import itertools
import random
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from ipdec.model.limits import MAX_SWEEPS
from ipdec.model.plan.passes import Operation

from ..stimulus.frames import extreme_frames
from ..top import run_back_to_back
from .job import conclude, load_job
from .register_bus import RegisterBus
from .scoreboard import Scoreboard
from .stream_bench import Frame, Pauses, Stopped, StreamBench
from .tap_loads import load_while_decoding

_SHORT_LIMIT = 2


def _bursts(rng: random.Random) -> Iterator[bool]:
    for paused in itertools.cycle((True, False)):
        yield from [paused] * rng.randint(1, 24)


PAUSES: dict[str, Callable[[random.Random], Pauses]] = {
    "never": lambda rng: None,
    "every other clock": lambda rng: itertools.cycle((True, False)),
    "at random": lambda rng: (rng.random() < 0.7 for _ in itertools.count()),
    "in bursts": _bursts,
}


class Suites:
    """Each draws on `pool`, frames that between them take every path of the decoder."""

    def __init__(self, bench: StreamBench, pool: np.ndarray, bus: RegisterBus | None) -> None:
        self.bus = bus
        self.bench, self.pool, self.rng, self.timing = bench, pool, bench.rng, bench.timing
        decoded, record = bench.model.trace(pool)
        self.sweeps = decoded.sweeps
        self.operations = [[visit.operation for visit in passes] for passes in record]
        self.good = Frame(pool[np.lexsort((decoded.passes, ~decoded.success))[0]])
        self.good_decodes = decoded.success.any()

    def _short_frame(self) -> Frame:
        return Frame(self.rng.choice(self.pool), self.rng.randint(1, _SHORT_LIMIT), loose=True)

    def _send_short_frames(self, count: int) -> None:
        for _ in range(count):
            self.bench.send(self._short_frame())

    @contextmanager
    def _scenario(self, name: str, *signs: Callable[[], object]) -> Iterator[None]:
        """Counts as reached if it comes to its end, and each of `signs` showed on some clock."""

        async def watch_for(sign: Callable[[], object]) -> None:
            await RisingEdge(self.bench.dut.clk)
            while not sign():
                await RisingEdge(self.bench.dut.clk)

        self.bench.scenario = name
        watchers = [cocotb.start_soon(watch_for(sign)) for sign in signs]
        yield
        self.bench.outcome.reached[name] += all(watcher.done() for watcher in watchers)
        for watcher in watchers:
            watcher.cancel()

    def _is_high(self, port: str) -> bool:
        return bool(getattr(self.bench.dut, port).value == 1)

    def _input_pauses(self) -> bool:
        """A beat is withheld from a core that would take it."""
        paused = self._is_high("s_axis_tready") and not self._is_high("s_axis_tvalid")
        return paused and not self.bench.source.idle()

    def _output_stalls(self) -> bool:
        return self._is_high("m_axis_tvalid") and not self._is_high("m_axis_tready")

    async def _good_frame_decodes(self) -> None:
        self.bench.send(self.good)
        decoded = (await self.bench.drain())[-1].status["decoded"]
        self.bench.expect(decoded == self.good_decodes, "m_axis.decoded", decoded, 1 - decoded)

    async def streams(self) -> None:
        bench = self.bench
        for idle, stall in itertools.product(PAUSES, repeat=2):
            signs = [self._input_pauses] * (idle != "never")
            signs += [self._output_stalls] * (stall != "never")
            with self._scenario(f"input idle {idle}, output stalled {stall}", *signs):
                bench.pause(PAUSES[idle](self.rng), PAUSES[stall](self.rng))
                self._send_short_frames(self.timing.frames_in_flight + self.timing.input.pages + 1)
                await bench.drain()

    async def long_stall(self) -> None:
        """Until every page is full and the input stops, and then for as long as a frame takes."""
        with self._scenario("long stall", self._output_stalls):
            await self._stall_until_full()
            self.bench.pause()
            await self.bench.drain()

    async def _stall_until_full(self) -> None:
        bench, timing = self.bench, self.timing
        bench.sink.pause = True
        # The output's two registers can hold a frame each, if it is one beat.
        self._send_short_frames(timing.result_pages + timing.input.pages + 3)
        refused = 0
        while refused <= timing.latency_bound(_SHORT_LIMIT):
            queued = bench.source.count()
            await bench.clocks(timing.period)
            refused = refused + timing.period if bench.source.count() == queued else 0
        held = not bench.source.idle() and bench.dut.m_axis_tvalid.value == 1
        bench.expect(held, "back-pressure", "missing", "both streams waiting")

    def _bad_packets(self) -> Iterator[tuple[str, list[Frame]]]:
        beats, frame = self.timing.input_beats, self._short_frame
        for length in sorted({1, beats // 2, beats - 1} - {0, beats}):
            yield "early TLAST", [replace(frame(), beats=length)]
            yield "late TLAST", [frame(), replace(frame(), beats=length)]
        yield "missing TLAST", [frame(), frame()]
        yield "missing TLAST", [frame(), frame(), self.good]

    async def bad_frames(self) -> None:
        for pauses in ("never", "at random"):
            for name, packet in self._bad_packets():
                with self._scenario(name):
                    self.bench.pause(PAUSES[pauses](self.rng))
                    self.bench.send(*packet)
                    await self._good_frame_decodes()

    async def extreme_frames(self) -> None:
        bench, timing = self.bench, self.timing
        extremes = bench.model.quantize(list(extreme_frames(bench.config).values()))
        pool = np.vstack([extremes, self.pool])
        slowest = pool[bench.model.decode(pool).passes.argmax()]
        queue = [slowest, *extremes] * (2 * timing.frames_in_flight // len(extremes) + 1)
        for limit in (0, _SHORT_LIMIT):
            # Without a limit, each frame alone would take minutes on a long code.
            for group in [queue, [slowest], *([frame] for frame in extremes if limit)]:
                queued = len(group) > 1
                company = "queued" if queued else "alone"
                with self._scenario(f"extreme frames {company}, limit {limit}"):
                    await bench.clocks(self.rng.randrange(timing.slot))
                    for samples in group:
                        bench.send(Frame(samples, limit))
                    latency = max(f.last_output - f.first_input + 1 for f in await bench.drain())
                    bound = timing.latency_bound(limit, queued=queued)
                    bench.expect(latency <= bound, "latency", latency, f"at most {bound}")

    async def sweep_limits(self) -> None:
        """On the frame with the most sweeps, limits round the ends of its rounds."""
        samples, most = self.pool[self.sweeps.argmax()], int(self.sweeps.max())
        first = self.timing.plan.rounds[0].sweeps
        near = {edge + offset for edge in (1, first, most) for offset in (-1, 0, 1)}
        # High bits above a 1 show that the whole limit is compared.
        limits = sorted(n for n in {*near, 0x8001, 0xFF01} if n <= MAX_SWEEPS)
        limits += [MAX_SWEEPS] * self.timing.input.pages
        # Only a frame of several sweeps can be cut short.
        with self._scenario("sweep limits", lambda: most > 1):
            for limit in limits:
                self.bench.send(Frame(samples, limit))
            for limit, frame in zip(limits, await self.bench.drain(), strict=True):
                sweeps, wanted = frame.status["sweeps"], min(limit or most, most)
                self.bench.expect(sweeps == wanted, "m_axis.sweeps", sweeps, wanted)

    async def tap_loads(self) -> None:
        if self.bus:
            with self._scenario("taps loaded among frames"):
                self.bench.pause(None, PAUSES["in bursts"](self.rng))
                await load_while_decoding(self.bench, self.bus, self._send_short_frames)
                await self._good_frame_decodes()

    def _soonest_in(self, operation: Operation) -> Frame | None:
        """A frame that comes to `operation` early, and ends soon afterwards."""
        places = [
            (ops.index(operation), i) for i, ops in enumerate(self.operations) if operation in ops
        ]
        if not places:
            return None
        place, index = min(places)
        return Frame(self.pool[index], self.operations[index][:place].count(Operation.SWEEP) + 2)

    async def _reach(self, state: str | Operation) -> None:
        """Bring the core to a random clock of `state`, with other frames around."""
        bench, dut, timing = self.bench, self.bench.dut, self.timing
        if isinstance(state, Operation) and (frame := self._soonest_in(state)):
            bench.send(frame)
            self._send_short_frames(timing.frames_in_flight)
            await bench.until(state.name, lambda: bench.scoreboard.issued == state)
            await bench.clocks(self.rng.randrange(timing.period - 1))
        elif state == "idle":
            await bench.clocks(self.rng.randint(1, timing.period))
        elif state == "loading":
            self._send_short_frames(2)
            await bench.until("input", lambda: dut.s_axis_tvalid.value == 1)
            await bench.clocks(self.rng.randrange(max(1, timing.input_beats - 1)))
        elif state == "padding":
            bench.send(replace(self.good, beats=1))
            await bench.until("input", lambda: dut.s_axis_tvalid.value == 1)
            await bench.clocks(self.rng.randrange(max(1, timing.input_beats - 1)))
        else:
            bench.sink.pause = state == "stalled"
            self._send_short_frames(timing.frames_in_flight + timing.input.pages)
            await bench.until("output", lambda: dut.m_axis_tvalid.value == 1)
            await bench.clocks(
                self.rng.randrange(timing.period if bench.sink.pause else timing.output_beats)
            )

    def _is_in(self, state: str | Operation) -> bool:
        """By the ports, on the clock that has just ended. A pass was seen as it was issued."""
        taken = self._is_high("s_axis_tvalid") and self._is_high("s_axis_tready")
        ended = taken and self._is_high("s_axis_tlast")
        by_ports: dict[str | Operation, bool] = {
            "idle": not self._is_high("s_axis_tvalid") and not self._is_high("m_axis_tvalid"),
            "loading": taken and not ended,
            "padding": (ended or not self._is_high("s_axis_tready"))
            and self.timing.input_beats > 1,
            "unloading": self._is_high("m_axis_tvalid") and not self._output_stalls(),
            "stalled": self._output_stalls(),
        }
        return by_ports.get(state, True)

    async def _reset_in(self, state: str | Operation, clocks: int, scramble: bool) -> None:
        name, arrived = state.name if isinstance(state, Operation) else state, False
        with self._scenario(f"reset in {name}", lambda: arrived):
            await self._reach(state)
            arrived = self._is_in(state)
            self.bench.poison(self.rng.random() < 0.75)
            await self.bench.reset(clocks, scramble=scramble)
            self.bench.pause()
            self.bench.send(self._soonest_in(Operation.NEWTON) or self.good)
            await self._good_frame_decodes()

    def _states(self) -> list[str | Operation]:
        reachable = [operation for operation in Operation if self._soonest_in(operation)]
        return [*reachable, "idle", "loading", "padding", "unloading", "stalled"]

    async def resets(self) -> None:
        for state in self._states():
            await self._reset_in(state, 1, scramble=False)
            await self._reset_in(state, self.rng.choice((1, 1, 3)), scramble=True)

    async def medley(self) -> None:
        """A little of everything, for when there is no time for the other suites."""
        with self._scenario("medley"):
            await self._reset_then_bad_frames()
        await self.tap_loads()

    async def _reset_then_bad_frames(self) -> None:
        bench = self.bench
        await self._reach("loading")
        await bench.reset(1, scramble=True)
        bench.pause(PAUSES["at random"](self.rng), PAUSES["in bursts"](self.rng))
        bench.send(self._soonest_in(Operation.NEWTON) or self.good)
        bench.send(*self.rng.choice(list(self._bad_packets()))[1])
        await self._good_frame_decodes()
        if self.timing.plan.front or bench.config.continuous or bench.config.line_scrambler:
            self._send_short_frames(6)
            await bench.drain()


@cocotb.test()
async def survives(dut: Any) -> None:
    job = load_job()
    scoreboard = Scoreboard(dut, job.config)
    outcome, dut.scramble.value, dut.poison.value = scoreboard.outcome, 0, 0
    bus = await run_back_to_back(dut, job, scoreboard)
    if outcome.mismatches:
        conclude(outcome)
    bench = StreamBench(dut, job, scoreboard)
    suites = Suites(bench, job.samples, bus)
    try:
        with suppress(Stopped):
            for name in job.settings["suites"]:
                suite: Callable[[], Awaitable[None]] = getattr(suites, name)
                bench.pause()
                bench.poison(True)
                await suite()
    finally:
        # An X at the sink raises in cocotbext-axi, and the scoreboard can say where it began.
        scoreboard.check()
        outcome.mismatches[:] = [
            replace(
                found,
                clock=found.clock + bench.clock_of_last_reset,
                iteration=f"{bench.scenario}, {found.iteration}",
            )
            for found in outcome.mismatches
        ]
        conclude(outcome)
