"""Runs one block alone: its inputs come from the model's record, on the clocks of the real core."""

from collections.abc import Callable
from typing import Any

import numpy as np
from cocotb.triggers import RisingEdge

from ipdec.model.fixed.decoder import FixedDecoder

from .checker import Expectations, to_bits, to_number
from .job import WINDOW, Outcome, conclude, load_job, report_progress, start_and_reset
from .probes import ANY, Probe, ProbeKit

_TRACED_AT_ONCE = 16


async def run_block(dut: Any, probes_of: Callable[[ProbeKit], list[Probe]]) -> None:
    job = load_job()
    kit, model = ProbeKit(job.config, alone=True), FixedDecoder(job.config)
    expectations = Expectations(probes_of(kit), kit.timing.period)
    clocks = kit.timing.predict(job.passes())
    driven = np.repeat(
        [probe.driven for probe in expectations.probes], np.diff(expectations.offsets)
    )
    noise, outcome, traced = np.random.default_rng(0), Outcome(), 0

    dut.stimulus.value = 0
    await start_and_reset(dut)
    edge = RisingEdge(dut.clk)
    while outcome.clocks <= clocks.last_output[-1] and not outcome.mismatches:
        first, end = outcome.clocks, outcome.clocks + WINDOW
        while traced < len(job.samples) and clocks.admitted[traced] < end:
            some = slice(traced, traced + _TRACED_AT_ONCE)
            for passes in model.trace(
                job.samples[some], job.sweep_limits[some], job.flips_of(some)
            )[1]:
                expectations.add_frame(traced, int(clocks.admitted[traced]), passes)
                traced += 1
        expected = expectations.window(first, end)
        # Whatever should not matter is driven with noise.
        stimulus = expected[:, driven]
        stimulus = np.where(stimulus == ANY, noise.integers(2, size=stimulus.shape), stimulus)
        rows = []
        for bits in stimulus:
            dut.stimulus.value = to_number(bits)
            await edge
            rows.append(str(dut.observed.value))
        outcome.mismatches += expectations.compare(first, to_bits(rows), expected)
        outcome.clocks = end
        report_progress(int(np.searchsorted(clocks.last_output, end)))
    conclude(outcome)
