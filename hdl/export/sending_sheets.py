"""The data sheets of the encoder and the transmitter, in Markdown."""

from ipdec.model.channels.line import SEQUENCE_RULE
from ipdec.model.codes.columns import columns_text
from ipdec.model.link.line_format import EMPTY_EVERY, LINE_VERSION
from ipdec.model.link.transmitter_plan import TransmitterPlan
from ipdec.model.markdown import markdown_table
from ipdec.model.plan.encoders import EncoderPlan

from ..encoders.encoder import encoder_ports
from ..transmitter.transmitter import transmitter_ports
from .sheet_parts import bullets, code_rows, port_table, sheet

_ENCODER_PORTS = {
    "s_axis_tvalid": "a beat of message bits is offered",
    "s_axis_tready": "the encoder takes it",
    "s_axis_tdata": "one message bit a lane",
    "s_axis_tlast": "the message's last beat",
    "m_axis_tvalid": "a beat of bits to send is offered",
    "m_axis_tready": "you take it",
    "m_axis_tdata": "one bit a lane",
    "m_axis_tlast": "the frame's last beat",
    "m_axis_tuser": "on every beat: bit 0 for an early TLAST, and bit 1 for a missing one",
}
_TRANSMITTER_PORTS = {
    "s_axis_tvalid": "a beat of bytes is offered",
    "s_axis_tready": "the transmitter takes it",
    "s_axis_tdata": "bytes, the first at the low end",
    "s_axis_tkeep": "which of them count; any pattern will do",
    "s_axis_tlast": "the packet's last beat",
    "m_axis_tvalid": "rises once after reset, and stays high",
    "m_axis_tready": "the line takes a beat; tie it high for one every clock",
    "m_axis_tdata": "line bits, the first at the low end; send 0 as +1",
}


def encoder_sheet(name: str, plan: EncoderPlan) -> str:
    code, width = plan.code, plan.width
    design = [*code_rows(code), ("lanes", width), ("method", plan.description)]
    streams = [
        f"A message is {plan.beats_in} beats in, and its frame {plan.beats_out} out. Bit j of "
        f"either is in lane j mod {width} of beat j div {width}.",
        "Spare lanes are ignored going in, and 0 coming out.",
        f"The message lies in columns {columns_text(code.information_bits)} of the codeword. A "
        "frame has the columns that are sent, rising, as `ipdec encode --sent-only` writes them.",
        "After an early TLAST the rest of the message is zeros. Without TLAST it ends anyway.",
    ]
    clocks = [
        ("a frame, back to back", plan.period),
        ("first beat in to last beat out, for a frame alone", plan.latency),
    ]
    return sheet(
        f"LDPC encoder `{name}`",
        design,
        port_table(encoder_ports(width), _ENCODER_PORTS),
        {
            "Streams": bullets(streams),
            "Clocks": markdown_table(("with no stall", "clocks"), clocks),
        },
    )


def transmitter_sheet(name: str, plan: TransmitterPlan) -> str:
    code, layout = plan.code, plan.format
    design = [
        *code_rows(code),
        ("line", f"{plan.line_width} bits a beat, in version {LINE_VERSION} of the line format"),
        ("line scrambler", SEQUENCE_RULE if plan.config.line_scrambler else "none"),
        ("encoder", plan.encoder.description),
    ]
    frames = [
        f"A frame is {code.n_sent} line bits, or {plan.frame_clocks:.6g} beats. It holds up to "
        f"{layout.capacity} bytes of one packet, which is "
        f"{8 * layout.capacity / code.n_sent:.1%} of the line.",
        f"Its sync word has {layout.sync_bits} bits, from its line bit {layout.sync_start}.",
        "Bytes wait until TLAST, or until there are more than a frame holds. At most "
        f"{plan.frames_ahead} frames without bytes then go before them.",
        f"With nothing to send, frames are idle, and one in {EMPTY_EVERY} is empty.",
        f"The line starts within {plan.most_start_clocks} clocks of reset, and with a frame.",
    ]
    ports = port_table(transmitter_ports(plan), _TRANSMITTER_PORTS)
    return sheet(f"LDPC transmitter `{name}`", design, ports, {"Frames": bullets(frames)})
