"""The first half of the link's testbench: given packets through the transmitter."""

from typing import Any

import cocotb

from ipdec.hdl.transmitter.transmitter import transmitter_ports
from ipdec.model.link.transmitter_plan import TransmitterPlan

from .bench.job import conclude, load_job
from .bench.port_bench import PortBench
from .bench.traffic import Beat
from .transmitter import TransmitterModel


def _beats(packet: bytes, size: int) -> list[Beat]:
    return [
        {
            "s_axis_tdata": int.from_bytes(packet[at : at + size], "little"),
            "s_axis_tkeep": (1 << min(size, len(packet) - at)) - 1,
            "s_axis_tlast": at + size >= len(packet),
        }
        for at in range(0, len(packet), size)
    ]


@cocotb.test()
async def fills_the_line(dut: Any) -> None:
    """The bytes wait for the receiver's `lead_in` frames, and `lead_out` more follow them."""
    job = load_job()
    plan, packets = TransmitterPlan(job.config), job.settings["packets"]
    bench, model = PortBench(dut, "transmitter", transmitter_ports(plan)), TransmitterModel(plan)
    beats = [beat for packet in packets for beat in _beats(packet, plan.word_bytes)][::-1]
    data_frames = len(plan.format.frames(packets))
    line: list[int | None] = []
    lead_in, lead_out = job.settings["lead_in"], job.settings["lead_out"]
    most_frames = lead_in + 2 * (data_frames + plan.frames_ahead) + lead_out
    await bench.start()
    while lead_out and not bench.outcome.mismatches:
        offered = beats[-1] if beats and lead_in <= 0 else {}
        ports = await bench.clock(s_axis_tvalid=bool(offered), m_axis_tready=1, **offered)
        if line or ports["m_axis_tvalid"]:
            wanted, ended = model.follow(ports["m_axis_tdata"] or 0)
            bench.expect(m_axis_tvalid=1, m_axis_tdata=wanted)
            line.append(ports["m_axis_tdata"])
            for frame in ended:
                lead_in, lead_out = lead_in - 1, lead_out - (not data_frames)
                data_frames -= bool(frame.payload)
        if offered and ports["s_axis_tready"]:
            model.take(beats.pop())
        if bench.outcome.clocks > plan.most_start_clocks + most_frames * plan.frame_clocks:
            bench.compare("frames still to send", data_frames + lead_out, 0, "at the end")
    bench.outcome.figures["line"] = line
    conclude(bench.outcome)
