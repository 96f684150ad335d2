"""Plays each stretch of samples to the receiver, with a reset before it."""

import random
from collections.abc import Iterator
from itertools import chain, cycle, repeat
from typing import Any

import cocotb

from ipdec.hdl.receiver.receiver import receiver_ports
from ipdec.model.link.level import Samples
from ipdec.model.link.receiver_plan import ADC_BITS, ReceiverPlan
from ipdec.model.link.receiver_registers import COUNTERS, STATE_BITS

from ..bench.job import conclude, load_job, report_progress
from ..bench.port_bench import PortBench
from .frame_check import FrameCheck
from .host import Host
from .line_check import LineCheck
from .packet_check import PacketCheck
from .probes import packed
from .training_check import TrainingCheck

_QUIET_BUS = {f"s_axil_{name}": 0 for name in ("awvalid", "wvalid", "bready", "arvalid", "rready")}


class Scoreboard:
    """From one reset to the next."""

    def __init__(self, bench: PortBench, plan: ReceiverPlan, adc: Samples) -> None:
        self._bench = bench
        self.line, self.frames = LineCheck(bench, plan, adc), FrameCheck(bench, plan)
        self.packets = PacketCheck(bench, plan)
        self.training = TrainingCheck(bench, plan, self.frames) if plan.adapts else None
        self.data_frames = 0

    def clock(self) -> None:
        if left := self.frames.clock(self.line.clock()):
            self.packets.expect(left.parsed)
            if left.parsed and left.parsed.payload:
                self.data_frames += 1
                report_progress(self.data_frames)
        self.packets.clock()
        if self.training:
            self.training.clock()

    def registers(self) -> dict[str, int]:
        sync = self.line.synchroniser
        trained = self._bench.ports.get("trainer.trained")
        flags = {
            "locked": sync.locked,
            "inverted": sync.locked and sync.inverted,
            "trained": trained,
        }
        return {name: self.frames.counts[name] for name in COUNTERS} | {
            "lost": self.packets.deframer.lost,
            "unlocks": self.line.unlocks,
            "fill": self.frames.fill,
            "state": sum(bit for name, bit in STATE_BITS.items() if flags[name]),
        }


def _steps(plan: ReceiverPlan, adc: Samples, rng: random.Random, stress: bool) -> Iterator[Any]:
    """Under `stress` the samples have spells with gaps, which show garbage."""
    chance = 1.0
    for samples in adc[: len(adc) - len(adc) % plan.width].reshape(-1, plan.width).tolist():
        if stress and rng.random() < 0.5 / plan.steps:
            chance = rng.choice((1.0, 1.0, 1.0, 0.9, 0.6))
        while rng.random() >= chance:
            yield {"s_axis_tvalid": 0, "s_axis_tdata": rng.getrandbits(ADC_BITS * plan.width)}
        yield {"s_axis_tvalid": 1, "s_axis_tdata": packed(samples, ADC_BITS)}


def _stalls(plan: ReceiverPlan, rng: random.Random) -> Iterator[int]:
    """Some outlast all that the receiver can hold."""
    frames = 3 * plan.buffer_frames + plan.timing.result_pages + plan.frames_inside
    for length in cycle((1, frames, 4)):
        for chance in (1.0, 0.5, 0.1):
            for _ in range(rng.randrange(12 * plan.steps)):
                yield rng.random() < chance
        yield from [0] * (plan.steps * length)


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    settings = load_job().settings
    plan, stress, rng = settings["plan"], settings["stress"], random.Random(settings["seed"])
    bench = PortBench(dut, "receiver", receiver_ports(plan), settings["inside"])
    outcome, ready = bench.outcome, _stalls(plan, rng) if stress else repeat(1)
    await bench.start()
    for adc in settings["stretches"]:
        board = Scoreboard(bench, plan, adc)
        host = Host(bench, plan, rng, board.registers)
        bus = host.meddle() if stress else repeat({})
        for samples in _steps(plan, adc, rng, stress):
            await bench.clock(m_axis_tready=next(ready), **samples, **next(bus))
            if board.training and host.has_stepped_in:
                board.training.follows_sets = False
            board.clock()
            if outcome.mismatches:
                return conclude(outcome)
        if not stress:
            draining = [dict[str, int]()] * plan.timing.latency_bound(max(plan.sweep_limits))
            for inputs in chain(draining, host.watch()):
                await bench.clock(s_axis_tvalid=0, **inputs)
                board.clock()
            bench.compare("overflows", board.frames.counts["overflows"], 0, "with no stall")
        outcome.reached.update({name: board.registers()[name] for name in COUNTERS[3:]})
        outcome.reached["resets"] += stress
        outcome.figures.setdefault("parsed", []).append([f.parsed for f in board.frames.frames])
        outcome.figures["given"] = board.packets.given
        await bench.clock(rst=1, s_axis_tvalid=0, **_QUIET_BUS)
    return conclude(outcome)
