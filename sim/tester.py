"""The tester's testbench: runs through its registers, with every clock held against the model."""

import random
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import cocotb
from amaranth.lib.wiring import Member, Out

from ipdec.hdl.interface import bus_ports
from ipdec.model.plan.registers import CONTROL
from ipdec.model.tester.plan import SIGMA_BITS, plan_source, sigma_word
from ipdec.model.tester.registers import COUNTERS, REGISTERS, SNAPSHOT, START, STOP, Run

from .bench.job import Job, conclude, load_job, report_progress
from .bench.port_bench import PortBench
from .bench.scoreboard import Scoreboard
from .bench.stream_bench import Stopped
from .bench.tester_scoreboard import TesterScoreboard

_ADDRESSES = [address for group in REGISTERS.values() for address in group.addresses]
_IDLE = {f"s_axil_{name}": 0 for name in ("awvalid", "wvalid", "bready", "arvalid", "rready")}
_BUS_CLOCKS = 100
_ENDINGS = (
    *("reset from garbage", "start", "stop", "limit on errors"),
    *("reset", "start", "limit on frames"),
)
_EARLY_FRAMES = 3
"""A run that starts within a block first drops the frames before its own. Few keep that short."""


class _Bench:
    def __init__(self, dut: Any, job: Job) -> None:
        self.dut, self.source = dut, plan_source(job.config)
        self.rng, self.stalls = random.Random(job.settings["seed"]), False
        watched: Mapping[str, Member] = {
            n: Out(bits) for n, bits in job.settings["watched"].items()
        }
        self.ports = PortBench(dut, "tester", {**watched, **bus_ports()})
        self.outcome = self.ports.outcome
        self.core, self.model = (
            Scoreboard(dut, job.config),
            TesterScoreboard(self.ports, self.source),
        )
        self.core.outcome.mismatches = self.outcome.mismatches

    async def clock(self, **inputs: int) -> dict[str, Any]:
        ports = await self.ports.clock(**_IDLE | inputs)
        self.model.check(ports)
        if self.outcome.mismatches:
            raise Stopped
        return ports

    async def clocks(self, count: int) -> None:
        for _ in range(count):
            await self.clock()

    async def _handshake(self, ours: list[str], theirs: str, **inputs: int) -> None:
        await self.clocks(self.stalls and self.rng.choice((0, 0, 0, 1, 5)))
        for _ in range(_BUS_CLOCKS):
            if (await self.clock(**dict.fromkeys(ours, 1), **inputs))[theirs]:
                return
        self._overdue(theirs)

    def _overdue(self, what: str) -> None:
        self.ports.compare(what, "overdue", "it by now")
        raise Stopped

    async def write(self, address: int, word: int, strobes: int = 0b1111) -> None:
        offer = {"s_axil_awaddr": address, "s_axil_wdata": word, "s_axil_wstrb": strobes}
        await self._handshake(["s_axil_awvalid", "s_axil_wvalid"], "s_axil_awready", **offer)
        await self._handshake(["s_axil_bready"], "s_axil_bvalid")

    async def read(self, address: int) -> None:
        """The scoreboard checks the word."""
        await self._handshake(["s_axil_arvalid"], "s_axil_arready", s_axil_araddr=address)
        await self._handshake(["s_axil_rready"], "s_axil_rvalid")

    async def start(self, run: Run) -> None:
        for address, word in run.writes():
            await self.write(address, word)
        await self.clocks(2)

    async def finish(self) -> None:
        """Wait for the run to end. No frame may take longer than the core and the source allow."""
        source, counting, timing = self.source, self.model.counting, self.core.kit.timing
        dropped = counting.run.first_frame % (1 << source.block_bits)
        patience = timing.latency_bound(queued=True) + (dropped + 8) * (4 * source.groups + 64)
        frames, waited = 0, 0
        while self.model.is_running:
            await self.clock()
            if counting.point.frames != frames:
                report_progress(frames := counting.point.frames)
                waited = 0
            if (waited := waited + 1) > patience:
                self._overdue("the next frame")

    async def read_results(self, registers: int = 6) -> None:
        await self.write(CONTROL, SNAPSHOT)
        for address in self.rng.sample(_ADDRESSES, registers):
            await self.read(address)
        failures = range(len(self.model.counting.failures))
        for index in self.rng.sample(failures, min(2, len(failures))):
            await self.write(REGISTERS["failure_index"].address, index)
            await self.write(CONTROL, SNAPSHOT)
            for address in REGISTERS["failure"].addresses:
                await self.read(address)
            self.outcome.reached["failures read"] += 1

    async def reset(self, scramble: bool) -> None:
        """With `scramble`, every register and RAM holds garbage as it begins."""
        self.dut.scramble.value = int(scramble)
        await self.ports.clock(rst=1, **_IDLE)
        self.dut.scramble.value = 0
        self.model.reset()


def _random_run(bench: _Bench, sigma: int, ending: str) -> Run:
    """Its limits are out of reach, but for one that is its `ending`."""
    rng, block = bench.rng, 1 << bench.source.block_bits
    early = rng.randrange(min(block, _EARLY_FRAMES))
    run = Run(
        seed=rng.getrandbits(32),
        sigma=rng.choice((sigma, sigma, 0, rng.getrandbits(SIGMA_BITS))),
        sweep_limit=rng.choice((0, 1, 3)),
        first_frame=rng.choice((0, 1, rng.getrandbits(63) // block)) * block + early,
        max_frames=rng.choice((0, 2**32 + 1)),
        max_errors=rng.choice((0, 2**32 + 1)),
    )
    if ending == "limit on errors":
        loudest = (1 << SIGMA_BITS) - 1
        return replace(run, sigma=loudest, max_frames=30, max_errors=rng.randint(1, 4))
    return replace(run, max_frames=rng.randint(1, 8)) if ending == "limit on frames" else run


async def _disturb(bench: _Bench) -> None:
    """One thing that a host may do in the middle of a run."""
    rng, reached = bench.rng, bench.outcome.reached
    match rng.randrange(5):
        case 0:
            await bench.read_results()
            reached["snapshots in a run"] += bench.model.is_running
        case 1:
            await bench.write(rng.choice([*_ADDRESSES[3:8], 0x800]), rng.getrandbits(32))
        case 2:
            await bench.write(CONTROL, rng.choice((START, STOP)), strobes=rng.randrange(15))
        case 3:
            await bench.read(4 * rng.randrange(1024))


async def _stress(bench: _Bench, sigma: int) -> None:
    rng, reached, timing = bench.rng, bench.outcome.reached, bench.core.kit.timing
    bench.stalls, span = True, 6 * (timing.period + bench.source.groups)
    # Frames that fail hold up the source, and these cross from one block into the next.
    block = 1 << bench.source.block_bits
    await bench.start(Run(sigma=sigma_word(-3), first_frame=max(0, block - 2), max_frames=8))
    await bench.finish()
    await bench.read_results()
    for ending in _ENDINGS:
        await bench.start(_random_run(bench, sigma, ending))
        for _ in range(3):
            await bench.clocks(rng.randrange(span // 2))
            await _disturb(bench)
        match ending:
            case "reset" | "reset from garbage":
                await bench.reset(scramble=ending != "reset")
                await bench.read_results(len(_ADDRESSES) if ending != "reset" else 6)
            case "stop":
                await bench.write(CONTROL, STOP)
                await bench.clocks(timing.period)
                await bench.read_results()
            case "limit on frames" | "limit on errors":
                await bench.finish()
                await bench.read_results()
        reached[f"runs ended by a {ending}"] += 1


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    job = load_job()
    bench, settings = _Bench(dut, job), job.settings
    if settings["stress"]:
        dut.scramble.value = dut.poison.value = 0
    cocotb.start_soon(bench.core.watch())
    await bench.ports.start()
    sigma = settings["sigma"]
    with suppress(Stopped):
        await bench.start(Run(seed=settings["seed"], sigma=sigma, max_frames=settings["frames"]))
        await bench.finish()
    totals = bench.model.counting.totals
    with suppress(Stopped):
        await bench.read_results(len(_ADDRESSES))
        if settings["stress"]:
            await _stress(bench, sigma)
    bench.core.check()
    bench.outcome.mismatches.sort(key=lambda mismatch: mismatch.block != "tester")
    shown = {name: totals[name] for name in list(COUNTERS)[:4]}
    per_frame = totals["clocks"] / max(1, totals["frames"])
    bench.outcome.figures = {**shown, "cycles_per_frame": per_frame}
    conclude(bench.outcome)
