"""The signals between the receiver's stages."""

from collections.abc import Iterable

from ipdec.hdl.interface import STATUS, decision_field_bits
from ipdec.hdl.receiver.correlator import match_layout
from ipdec.model.link.receiver_plan import ReceiverPlan
from ipdec.model.plan.registers import ADDRESS_BITS


def receiver_probes(plan: ReceiverPlan) -> dict[str, int]:
    """Path -> bits."""
    sample = plan.config.formats.sample_bits
    beats = {"valid": 1, "last": 1, "samples": plan.config.lanes * sample}
    decisions = {"tdata": decision_field_bits(plan.core), "tuser": STATUS.size}
    probes = {
        "level.o": plan.width * sample,
        "correlator.o": plan.width * match_layout(plan).size,
        "synchroniser.decoded": 1,
        "synchroniser.relock": 1,
        **{f"{stage}.o__{name}": beats[name] for stage in ("aligner", "buffer") for name in beats},
        "buffer.ready": 1,
        "buffer.overflow": 1,
        "buffer.sweep_limit": max(plan.sweep_limits).bit_length(),
        "messages.results__ended": 1,
        **{f"decoder.m_axis_{name}": bits for name, bits in decisions.items()},
        **{f"decoder.m_axis_{name}": 1 for name in ("tvalid", "tready", "tlast")},
    }
    if plan.core.is_loadable:
        writes = {"awaddr": ADDRESS_BITS, "awready": 1, "wdata": 32}
        probes |= {f"decoder.s_axil_{name}": bits for name, bits in writes.items()}
        probes["decoder.tap_switch.pending"] = 1
    if plan.adapts:
        pairs = {"valid": 1, "ready": 1, "bit": 1, "first": 1, "sample": sample}
        probes |= {f"trainer.o__{name}": bits for name, bits in pairs.items()}
        probes |= {"trainer.restart": 1, "trainer.trained": 1, "buffer.o__idle": 1}
    return probes


def packed(values: Iterable[int], bits: int) -> int:
    """Two's complement, with the first value lowest."""
    return sum((int(value) & (1 << bits) - 1) << bits * at for at, value in enumerate(values))
