"""Runs the testbenches of the receiver, and of the whole link."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ipdec.hdl.receiver.receiver import Receiver
from ipdec.hdl.transmitter.transmitter import Transmitter
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.link.deframer import packets_of
from ipdec.model.link.level import Samples
from ipdec.model.link.line import USUAL_RMS, digitised, through_channel
from ipdec.model.link.line_format import EMPTY_EVERY, Bits, filler
from ipdec.model.link.receiver_plan import LOCK_FRAMES, ReceiverPlan
from ipdec.model.link.transmitter_plan import TransmitterPlan

from ..receiver.probes import receiver_probes
from ..stimulus.rough_lines import random_packets, rough_line
from .top_run import Run, run_on_ports

if TYPE_CHECKING:
    from ..bench.job import Outcome

_USUAL_SNR_DB = 14.0
_LEAD_OUT = EMPTY_EVERY + 2
"""Frames after the last byte: among them an empty one, which shows any loss."""


def simulate_receiver(config: Config, run: Run) -> "Outcome":
    return simulate_receiver_plan(ReceiverPlan(config), run)


def simulate_receiver_plan(plan: ReceiverPlan, run: Run) -> "Outcome":
    """The model's framer fills the line, whose level is the one that a reset expects."""
    rng = np.random.default_rng(run.seed)
    if run.stress:
        sizes = [int(rng.integers(1, 16)), run.frames, 12]
        lines = [rough_line(plan, size, _snr_db(run), rng) for size in sizes]
        outcome = _receive(plan, run, lines)
        outcome.figures = {"frames": sum(map(len, outcome.figures.get("parsed", [])))}
        return outcome
    packets = _packets(plan, run, rng)
    data = plan.line.frames(packets)
    frames = [filler(place, 0) for place in range(LOCK_FRAMES)] + data
    frames += [filler(len(frames) + place, len(data)) for place in range(_LEAD_OUT)]
    return _across_channel(plan, run, rng, plan.line.line_bits(frames), packets, USUAL_RMS, 0)


def simulate_link(config: Config, run: Run) -> "Outcome":
    """Nothing goes back along the line, so its two ends run one after the other."""
    if run.stress:
        raise IpdecError("stress each end of the link: --top transmitter, or --top receiver")
    sender, plan, rng = (
        TransmitterPlan(config),
        ReceiverPlan(config),
        np.random.default_rng(run.seed),
    )
    packets = _packets(plan, run, rng)
    settings = {"packets": packets, "lead_in": plan.lead_in_frames, "lead_out": _LEAD_OUT}
    quietly = replace(run, waves=None, progress=None)
    sent = run_on_ports(config, Transmitter(sender), "ipdec.sim.link", quietly, settings)
    words = sent.figures.pop("line")
    if sent.mismatches:
        sent.figures = {"frames": 0}
        return sent
    bits = np.array(
        [[word >> at & 1 for at in range(sender.line_width)] for word in words], np.uint8
    )
    rms = USUAL_RMS * 2 ** rng.uniform(-2, 1)
    return _across_channel(plan, run, rng, bits, packets, rms, rms * rng.uniform(-0.5, 0.5))


def _snr_db(run: Run) -> float:
    return _USUAL_SNR_DB if run.snr_db is None else run.snr_db


def _packets(plan: ReceiverPlan, run: Run, rng: np.random.Generator) -> list[bytes]:
    return random_packets(plan.line, run.frames, rng) if run.send is None else [run.send]


def _across_channel(
    plan: ReceiverPlan,
    run: Run,
    rng: np.random.Generator,
    bits: Bits,
    packets: list[bytes],
    rms: float,
    offset: float,
) -> "Outcome":
    """The line also has a delay and a polarity that the receiver is not told."""
    signal = through_channel(plan.config.channel, bits, _snr_db(run), rng)
    signal = signal[rng.integers(plan.config.code.n_sent) :] * rng.choice([-1, 1])
    outcome = _receive(plan, run, [digitised(signal, rms, offset)])
    sent, (parsed,) = plan.line.frames(packets), outcome.figures.get("parsed", [[]])
    arrived = packets_of(outcome.figures.get("given", []))
    outcome.figures = {
        "frames": len(sent),
        "frame_errors": len(set(sent) - set(parsed)),
        "cycles_per_frame": plan.steps,
        "snr_db": _snr_db(run),
        "bytes_sent": sum(map(len, packets)),
        "bytes_received": sum(len(packet.data) for packet in arrived),
    }
    outcome.received = b"".join(packet.data for packet in arrived)
    return outcome


def _receive(plan: ReceiverPlan, run: Run, stretches: Sequence[Samples]) -> "Outcome":
    settings = {"plan": plan, "stretches": stretches, "stress": run.stress, "seed": run.seed}
    settings["inside"] = receiver_probes(plan)
    return run_on_ports(plan.config, Receiver(plan), "ipdec.sim.receiver.bench", run, settings)
