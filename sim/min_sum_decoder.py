"""The testbench of the min-sum decoder."""

from collections.abc import Callable
from typing import Any

import cocotb
import numpy as np

from ipdec.model.plan.passes import Operation

from .bench.block_bench import run_block
from .bench.probes import ATTEMPTING, Field, Part, Probe, ProbeKit, Values, Visit, during, vector

BLOCK = "min_sum_decoder"


def _sent(reading: Callable[[np.ndarray], np.ndarray]) -> Values:
    """A pass sends the messages of the sweep that the next one finishes, if that is run."""

    def values(visit: Visit) -> np.ndarray | None:
        messages = visit.following.vectors.get("to_checks") if visit.following else None
        return None if messages is None else reading(messages)

    return values


def probes(kit: ProbeKit) -> list[Probe]:
    timing, bits, sweeping = kit.timing, kit.formats.message_bits, during(Operation.SWEEP)

    def decisions(visit: Visit) -> np.ndarray | None:
        posterior = visit.current.vectors.get("posterior")
        return None if posterior is None else np.tile(posterior < 0, (timing.routing.sockets, 1))

    heard = kit.edge_field("heard", [Part("message", bits, vector("from_checks"), signed=True)])
    posterior, llr = kit.field("posterior", kit.words.posterior_bits), kit.field("llr", bits)
    question = [
        Part("magnitude", bits - 1, _sent(np.abs)),
        Part("sign", 1, _sent(np.signbit)),
        Part("decision", 1, decisions),
    ]
    sent = kit.edge_field("words", question, absent=None)
    return [
        kit.stream(BLOCK, "resume", timing.head, sweeping, kit.tag(), driven=True),
        kit.stream(BLOCK, "o", timing.head + timing.posterior_latency, sweeping, heard, posterior),
        kit.stream(BLOCK, "i", timing.min_sum_input, ATTEMPTING, *_tagged(kit), llr, driven=True),
        kit.stream(BLOCK, "edges__to_checks", timing.graph_input, ATTEMPTING, sent),
        kit.verdict(BLOCK, ATTEMPTING),
    ]


def _tagged(kit: ProbeKit) -> list[Field]:
    """Only self-correction reads the tag beside the LLRs."""
    return [kit.tag()] if any(r.self_corrected for r in kit.timing.tables.rounds) else []


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    await run_block(dut, probes)
