"""The testbench of the whole core: frames back to back, and no stall on either stream."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge, Timer

from ipdec.hdl.ring.interface import ID_BITS
from ipdec.model.fixed.decoder import FixedDecoder
from ipdec.model.plan.timing import FrameClocks

from .bench.checker import Mismatch
from .bench.job import (
    CLOCK_NS,
    WINDOW,
    Job,
    Outcome,
    conclude,
    load_job,
    report_progress,
    start_and_reset,
)
from .bench.scoreboard import Scoreboard
from .stimulus.packing import input_words


async def _send(dut: Any, job: Job) -> None:
    edge = RisingEdge(dut.clk)
    dut.s_axis_tvalid.value = 1
    for number, (samples, limit) in enumerate(zip(job.samples, job.sweep_limits, strict=True)):
        words = input_words(job.config, samples)
        dut.s_axis_tid.value, dut.s_axis_tuser.value = number % (1 << ID_BITS), int(limit)
        for beat, word in enumerate(words):
            dut.s_axis_tdata.value, dut.s_axis_tlast.value = word, int(beat == len(words) - 1)
            await edge
            while dut.s_axis_tready.value != 1:
                await RisingEdge(dut.s_axis_tready)
                await edge
    dut.s_axis_tvalid.value = 0


def _check_clocks(outcome: Outcome, predicted: FrameClocks, inside: bool) -> None:
    events = (
        ("first_input", "admitted", "last_output") if inside else ("first_input", "last_output")
    )
    for number, last_output in enumerate(predicted.last_output.tolist()):
        if number == len(outcome.frames):
            late = "last_output", f"frame {number}", None, "overdue", str(last_output)
            outcome.mismatches.append(Mismatch(last_output, "top", *late))
            return
        for event in events:
            seen, wanted = getattr(outcome.frames[number], event), getattr(predicted, event)[number]
            if seen != wanted:
                wrong = event, f"frame {number}", None, str(seen), str(wanted)
                outcome.mismatches.append(Mismatch(seen, "top", *wrong))
                return


async def run_back_to_back(dut: Any, job: Job, scoreboard: Scoreboard) -> None:
    """Starts the clock and the scoreboard, and holds every frame to its predicted clocks."""
    outcome, timing = scoreboard.outcome, scoreboard.kit.timing
    predicted = timing.predict(
        FixedDecoder(job.config).decode(job.samples, job.sweep_limits).passes
    )

    dut.s_axis_tvalid.value, dut.m_axis_tready.value = 0, 1
    cocotb.start_soon(scoreboard.watch())
    await start_and_reset(dut)
    cocotb.start_soon(_send(dut, job))
    # One more trip round the ring shows that the core falls silent.
    end = int(np.max(predicted.last_output)) + timing.period
    for start in range(0, end, WINDOW):
        await Timer(CLOCK_NS * min(WINDOW, end - start), unit="ns")
        report_progress(len(outcome.frames))
        if outcome.mismatches:
            break
    scoreboard.check()
    if not outcome.mismatches:
        _check_clocks(outcome, predicted, scoreboard.sees_inside)


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    job = load_job()
    scoreboard = Scoreboard(dut, job.config, job.settings.get("inside", True))
    await run_back_to_back(dut, job, scoreboard)
    conclude(scoreboard.outcome)
