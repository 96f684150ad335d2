"""The testbench of the feasibility checker."""

from typing import Any

import cocotb

from .bench.block_bench import run_block
from .bench.probes import SEARCHING, Part, Probe, ProbeKit, next_vector

BLOCK = "feasibility_checker"


def probes(kit: ProbeKit) -> list[Probe]:
    timing, trial = kit.timing, kit.field("trial", kit.words.trial_bits)
    slacks = [
        Part("log_inverse", kit.words.log_inverse_bits, next_vector("log_inverse")),
        Part("flipped", 1, next_vector("flipped")),
    ]
    return [
        kit.stream(BLOCK, "i", timing.trial_ready, SEARCHING, trial, driven=True),
        kit.verdict(BLOCK, SEARCHING),
        kit.stream(
            "tanner_graph",
            "feasibility__at_variables",
            timing.graph_output + timing.period,
            SEARCHING,
            kit.edge_field("words", slacks),
            clocks=timing.routing.cycles,
        ),
        *kit.answers(SEARCHING, slacks),
    ]


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    await run_block(dut, probes)
