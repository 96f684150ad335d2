"""The testbench of the gradient unit."""

from typing import Any

import cocotb

from ipdec.model.plan.passes import Operation

from .bench.block_bench import run_block
from .bench.probes import ATTEMPTING, Probe, ProbeKit, Visit, during

BLOCK = "gradient_unit"


def probes(kit: ProbeKit) -> list[Probe]:
    timing, tables = kit.timing, kit.timing.tables
    feedback, newton = tables.has_feedback, tables.has_newton

    def symbols(visit: Visit) -> Any:
        vectors = visit.current.vectors
        return vectors["symbols"] if ATTEMPTING(visit) else kit.model.symbols(vectors["x"])

    inputs = [
        kit.field("samples", tables.front.y_bits if tables.front else kit.formats.sample_bits),
        *([kit.field("flips", 1, signed=False)] if kit.config.line_scrambler else []),
        kit.field("symbols", kit.words.symbol_bits, symbols),
        *(kit.barrier_fields() if newton else []),
    ]
    served = during(Operation.NEWTON, *([Operation.START, Operation.SWEEP] if feedback else []))
    gradient = kit.field("gradient", kit.words.gradient_bits)
    result = [
        kit.stream(BLOCK, "i", timing.derivative_input, served, kit.tag(), *inputs, driven=True),
    ]
    if newton:
        result.append(
            kit.stream(BLOCK, "o", timing.jacobi_input, during(Operation.NEWTON), gradient)
        )
    if feedback:
        llr = kit.field("llr", kit.formats.message_bits)
        result.append(kit.stream(BLOCK, "feedback", timing.jacobi_input, ATTEMPTING, llr))
    return result


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    await run_block(dut, probes)
