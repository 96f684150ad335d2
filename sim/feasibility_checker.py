"""The testbench of the feasibility checker."""

from typing import Any

import cocotb

from .bench.block_bench import run_block
from .bench.probes import SEARCHING, Part, Probe, ProbeKit, Values

BLOCK = "feasibility_checker"


def _for_next_step(name: str) -> Values:
    """The slacks matter only if a Newton step starts from this point."""
    return lambda visit: visit.following.vectors.get(name) if visit.following else None


def probes(kit: ProbeKit) -> list[Probe]:
    timing, trial = kit.timing, kit.field("trial", kit.words.trial_bits)
    slacks = [
        Part("log_inverse", kit.words.log_inverse_bits, _for_next_step("log_inverse")),
        Part("flipped", 1, _for_next_step("flipped")),
    ]
    return [
        kit.stream(BLOCK, "i", timing.trial_ready, SEARCHING, trial, driven=True),
        kit.verdict(BLOCK, SEARCHING),
        kit.stream(
            "tanner_graph",
            "client0__at_variables",
            timing.head + timing.period,
            SEARCHING,
            kit.edge_field("words", slacks),
        ),
    ]


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    await run_block(dut, probes)
