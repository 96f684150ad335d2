"""The receiver's data sheet, in Markdown, and its C header."""

from ipdec.model.channels.line import SEQUENCE_RULE
from ipdec.model.design.front_end import equalizer_name
from ipdec.model.link.line_format import LINE_VERSION
from ipdec.model.link.receiver_plan import (
    ADC_BITS,
    MISSES_TO_UNLOCK,
    RMS_RANGE,
    WINS_TO_LOCK,
    ReceiverPlan,
)
from ipdec.model.link.receiver_registers import COMMAND_BITS, STATE_BITS, receiver_registers
from ipdec.model.plan.registers import MAP_VERSION

from ..interface import bus_ports
from ..receiver.receiver import receiver_ports
from .register_docs import c_header, register_table
from .sheet_parts import bullets, code_rows, port_table, sheet

_PORTS = {
    "s_axis_tvalid": "samples are here; there is no TREADY",
    "s_axis_tdata": f"{ADC_BITS} bits a sample, two's complement, the earliest at the low end",
    "m_axis_tvalid": "a beat of bytes is offered",
    "m_axis_tready": "you take it",
    "m_axis_tdata": "bytes, the first at the low end",
    "m_axis_tkeep": "which of them count: all, but in a packet's last beat",
    "m_axis_tlast": "the packet's last beat",
    "m_axis_tuser": "two bits a byte: 1 for DAMAGED, and 2 for AFTER_LOSS",
    "locked": "the frames have been found",
}


def receiver_sheet(name: str, plan: ReceiverPlan) -> str:
    config, line = plan.config, plan.line
    taps = "adapt" if plan.adapts else "are loadable" if config.is_loadable else "are fixed"
    design = [
        *code_rows(config.code),
        ("line", f"{plan.width} samples a beat, in version {LINE_VERSION} of the line format"),
        ("line scrambler", SEQUENCE_RULE if config.line_scrambler else "none"),
        ("channel", config.channel.description),
        ("equaliser", f"{equalizer_name(config)}, whose taps {taps}"),
    ]
    samples = [
        "Give one sample for each symbol. Put a narrower ADC's bits at the top of the word.",
        "The signal may have an RMS of {:,} to {:,} counts, any offset that does not clip it, and "
        "either polarity.".format(*RMS_RANGE),
        f"It locks once the sync word has been in one place for {WINS_TO_LOCK} frames, and unlocks "
        f"after {MISSES_TO_UNLOCK} without it, unless frames still decode.",
        f"After a reset, leave the line idle for {plan.lead_in_frames} frames.",
    ]
    frames = [
        f"A frame is {plan.steps} beats, and holds up to {line.capacity} bytes of one packet.",
        f"The buffer holds {plan.buffer_frames} frames. A frame may have {plan.sweep_limits[1]} "
        f"sweeps while it is empty, and {plan.sweep_limits[-1]} when it is full.",
        "Only frames that decode give bytes. The first byte after a loss has AFTER_LOSS.",
        "A packet that has lost its end is closed with a zero byte that is DAMAGED. Every byte of "
        "one that has lost its beginning is DAMAGED. So a packet's last byte tells if it is whole.",
    ]
    registers = (
        f"AXI4-Lite, on the ports `s_axil_*`. `{name}_registers.h` has this map. Write whole "
        f"32-bit words; any other write is ignored, with SLVERR.\n\n"
        + register_table(receiver_registers(plan))
    )
    streams = {key: port for key, port in receiver_ports(plan).items() if key not in bus_ports()}
    more = {"Samples": bullets(samples), "Frames": bullets(frames), "Registers": registers}
    return sheet(f"LDPC receiver `{name}`", design, port_table(streams, _PORTS), more)


def receiver_header(name: str, plan: ReceiverPlan) -> str:
    constants = {
        **{f"COMMAND_{key.upper()}": f"{bit}u" for key, bit in COMMAND_BITS.items()},
        **{f"STATE_{key.upper()}": f"{bit}u" for key, bit in STATE_BITS.items()},
        "VERSION_VALUE": f"{MAP_VERSION}u",
        "DESIGN_VALUE": f"0x{plan.config.fingerprint()[:8]}u",
    }
    return c_header(name, "LDPC receiver", receiver_registers(plan), constants)
