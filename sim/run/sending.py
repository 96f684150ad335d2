"""Runs the testbenches of the encoder and the transmitter."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ipdec.hdl.encoders.kinds import encoder_of
from ipdec.hdl.transmitter.transmitter import Transmitter
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.link.transmitter_plan import TransmitterPlan
from ipdec.model.plan.encoders import EncoderPlan, encoder_plan_for

from .top_run import Run, run_on_ports

if TYPE_CHECKING:
    from ..bench.job import Outcome


def simulate_encoder(config: Config, run: Run) -> "Outcome":
    return simulate_encoder_plan(encoder_plan_for(config), run)


def simulate_encoder_plan(
    plan: EncoderPlan, run: Run, messages: NDArray[np.uint8] | None = None
) -> "Outcome":
    """`messages`, a row for each frame, replace the random ones."""
    settings = _settings(run, "encoder") | {"plan": plan, "messages": messages}
    return run_on_ports(Config(), encoder_of(plan), "ipdec.sim.encoder", run, settings)


def simulate_transmitter(config: Config, run: Run) -> "Outcome":
    settings, design = _settings(run, "transmitter"), Transmitter(TransmitterPlan(config))
    return run_on_ports(config, design, "ipdec.sim.transmitter", run, settings)


def _settings(run: Run, top: str) -> dict[str, Any]:
    if run.snr_db is not None:
        raise IpdecError(f"--top {top} has no channel; leave out --snr, or use --top link")
    return {"frames": run.frames, "seed": run.seed, "stress": run.stress}
