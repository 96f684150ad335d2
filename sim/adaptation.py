"""The tap adaptation's testbench. It plays the line, the host and the core's registers.

On every clock, both buses, `ready` and `converged` are held to the model and to the plan.
"""

import random
from collections import deque
from collections.abc import Iterator
from typing import Any

import cocotb
import numpy as np

from ipdec.model.link.adaptation import Adaptation
from ipdec.model.plan.adaptation import BLOCK, STEP_CLOCKS, AdaptationPlan
from ipdec.model.plan.registers import CONTROL, after_write, register_map, register_writes

from .bench.job import conclude, load_job, report_progress
from .bench.port_bench import PortBench
from .bench.shared_bus import OTHER_ADDRESSES, Access, Channel
from .run.adaptation import flat_ports

Pair = tuple[int, int, int]
"""The sample, the bit, and whether a run begins."""


def _pairs(plan: AdaptationPlan, rng: random.Random, stress: bool) -> Iterator[Pair]:
    """Under stress, some runs are too short, or drive the sums and the taps to their limits."""
    formats, draws = plan.config.formats, np.random.default_rng(rng.getrandbits(32))
    top, channel = 1 << formats.sample_bits - 1, draws.normal(size=3)
    while True:
        length = rng.randint(1 if stress else plan.window, plan.window + 8 * BLOCK)
        bits = draws.integers(2, size=length)
        line = np.convolve(1 - 2 * bits, channel)[:length] + 0.2 * draws.normal(size=length)
        samples = np.rint(line * 2**formats.sample_fraction).clip(-top, top - 1).astype(int)
        if stress and rng.random() < 0.3:
            samples = draws.choice(rng.choice([(-top, top - 1), (-top,), (0,)]), length)
            bits *= rng.getrandbits(1)
        yield from zip(samples.tolist(), bits.tolist(), [1] + [0] * (length - 1), strict=True)


class Scoreboard:
    """The model, told of each clock's events. `writes` and `reads` are the unit's, still due."""

    def __init__(self, bench: PortBench, plan: AdaptationPlan) -> None:
        self._bench, self._plan, self._groups = bench, plan, register_map(plan.config)
        self._model = Adaptation(plan.config, plan.gear_blocks)
        self.registers = plan.core.taps
        self.writes, self.reads = deque[tuple[int, int]](), deque[int]()
        self._run: list[tuple[int, int]] = []
        self._block_left = self._transfer_took = 0
        self._command, self._converged, self._is_writing = "", False, False
        self._ending_in: int | None = None
        self._may_take_bus = False

    @property
    def is_transferring(self) -> bool:
        return bool(self.writes or self.reads) or self._ending_in is not None

    def clock(self, pair: Pair | None, writing: Access | None, own: Access | None) -> None:
        """`writing` is the unit's write that is on offer, and `own` its access that is answered."""
        bench, ports, reached = self._bench, self._bench.ports, self._bench.outcome.reached
        is_idle = not (self._block_left or self.is_transferring)
        ready = ports["freeze"] or (is_idle and not self._command)
        bench.expect(i_ready=int(ready), converged=int(self._converged))
        if writing and not self._is_writing:
            bench.compare("a set begins", True, bool(self.writes) and self._may_take_bus)
            self._is_writing = True
        self._may_take_bus = not (self._block_left or self._command or ports["freeze"])
        self._follow_transfer(own, is_counted=not ports["freeze"] and not self._block_left)
        if self._command and self.writes and not (self._block_left or self._is_writing):
            self.writes.clear()
            reached["set dropped"] += 1
        self._block_left = max(self._block_left - 1, 0)
        if pair and ports["freeze"]:
            self._run.clear()
        elif pair and ready:
            self._take(pair)
        if self._command and is_idle:
            self._obey()
        if ports["restart"] or ports["resume"]:
            self._command = "restart" if ports["restart"] else "resume"
            self._converged &= not ports["restart"]

    def _take(self, pair: Pair) -> None:
        sample, bit, first = pair
        self._run = [*self._run * (not first), (sample, bit)]
        if len(self._run) == self._plan.window:
            for taps in self._model.learn(*zip(*self._run, strict=True)):
                self.writes.extend(register_writes(self._plan.config, taps))
            self._run, self._block_left = self._run[BLOCK:], self._plan.block_clocks

    def _obey(self) -> None:
        self._run.clear()
        self._bench.outcome.reached[self._command] += 1
        if self._command == "restart":
            self._model.restart()
        else:
            places = {group.name: group.addresses for group in self._groups}
            self.reads.extend([*places["target"], *places["gain"], *places["front"]])
            self._model.resume(self.registers)
        self._command = ""

    def _follow_transfer(self, own: Access | None, is_counted: bool) -> None:
        bench = self._bench
        self._transfer_took = (self._transfer_took + is_counted) * self.is_transferring
        if self._transfer_took > 2 * self._plan.transfer_clocks:
            bench.compare("transfer", "overdue", "over by now")
        if self._ending_in == 0:
            self._converged |= self._command != "restart"
            self._is_writing, self._ending_in = False, None
        elif self._ending_in:
            self._ending_in -= 1
        if own and own.is_write:
            bench.compare("strobes", own.strobes, 0b1111)
            bench.compare("write", (own.address, own.word), self.writes and self.writes.popleft())
            self._ending_in = None if self.writes else 0
            bench.outcome.reached["set"] += own.address == CONTROL
        elif own:
            bench.compare("read", own.address, self.reads and self.reads.popleft())
            self._ending_in = None if self.reads else STEP_CLOCKS + 1

    @property
    def will_read(self) -> bool:
        return self._command == "resume" or bool(self.reads)

    def serve(self, access: Access) -> int:
        """As the core's registers would, but any write counts as a whole one."""
        config, address = self._plan.config, access.address
        if access.is_write:
            self.registers = after_write(config, self.registers, address, access.word)
            return access.word
        for group in self._groups:
            if address in group.addresses:
                return group.of(self.registers)[group.addresses.index(address)] % (1 << 32)
        return address * 0x10001


async def _from_reset(bench: PortBench, rng: random.Random, settings: dict[str, Any]) -> None:
    """Until a mismatch, enough sets, or a reset that is due."""
    plan = AdaptationPlan(settings["config"], settings["gear_blocks"])
    stress, outcome, board = settings["stress"], bench.outcome, Scoreboard(bench, plan)
    writes, reads = (Channel(bench, rng, each, board.serve, stress) for each in (True, False))
    taps = [at for group in register_map(plan.config) for at in group.addresses]
    pairs, pair, freeze, eagerness = _pairs(plan, rng, stress), None, False, 0.0
    usual_gap = plan.set_blocks * plan.block_clocks + plan.transfer_clocks

    def happens(times_a_set: float) -> bool:
        return bool(stress) and rng.random() < times_a_set / usual_gap

    while not (outcome.mismatches or outcome.reached["set"] >= settings["frames"] or happens(0.1)):
        if not pair and (not stress or rng.random() < 0.7):
            pair = next(pairs)
        sample, bit, first = pair or (rng.getrandbits(16), rng.getrandbits(1), rng.getrandbits(1))
        freeze ^= rng.random() < 0.01 if freeze else happens(1)
        eagerness = rng.choice((0, 0.05, 1)) if happens(3) else eagerness
        # A set that changes while the unit reads it has no one meaning.
        loading = writes.offer(
            taps if freeze and not board.will_read else OTHER_ADDRESSES, eagerness
        )
        is_loading = writes.offered and writes.offered.address in taps
        is_calm_restart = not stress and outcome.reached["set"] and not outcome.reached["restart"]
        ports = await bench.clock(
            **loading,
            **reads.offer(OTHER_ADDRESSES, eagerness),
            i_valid=bool(pair),
            i_sample=sample,
            i_bit=bit,
            i_first=first,
            freeze=freeze,
            restart=happens(0.2) or bool(is_calm_restart),
            resume=happens(3 if freeze else 0.3) and not is_loading,
        )
        (writing, written), (_, read) = writes.follow(), reads.follow()
        outcome.reached["host waited"] += bool(writing and writes.offered)
        board.clock(pair, writing, written or read)
        pair = None if ports["i_ready"] else pair
        if written and written.address == CONTROL:
            report_progress(outcome.reached["set"])


async def _reset_within_a_block(bench: PortBench, plan: AdaptationPlan) -> None:
    """While the second block is filtered, when the taps and the sums all hold something."""
    for clock in range(plan.window + plan.block_clocks + BLOCK + plan.taps):
        await bench.clock(i_valid=1, i_sample=clock, i_bit=clock % 3 == 0)
    await bench.clock(rst=1)


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    job = load_job()
    settings, rng = job.settings | {"config": job.config}, random.Random(job.settings["seed"])
    bench = PortBench(dut, "adaptation", flat_ports(AdaptationPlan(job.config)))
    outcome = bench.outcome
    await bench.start()
    if settings["stress"]:
        await _reset_within_a_block(bench, AdaptationPlan(job.config))
    await _from_reset(bench, rng, settings)
    while not outcome.mismatches and outcome.reached["set"] < job.settings["frames"]:
        await bench.clock(rst=1)
        outcome.reached["reset"] += 1
        await _from_reset(bench, rng, settings)
    outcome.figures = {"sets": outcome.reached["set"]}
    conclude(outcome)
