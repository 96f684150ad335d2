"""Runs the stress testbench on a design."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ipdec.hdl.decoder import Decoder
from ipdec.hdl.export.verilog import to_verilog
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.fixed.decoder import FixedDecoder

from ..bench.garbage import with_collisions
from ..bench.harness import HARNESS, core_harness
from ..bench.job import Job, Outcome
from ..stimulus.frames import corner_frames, noisy_frames
from .runner import run_bench
from .simulators import build_icarus, build_verilator, require_simulator
from .suites import MEDLEY, SUITES


def stress(
    config: Config,
    suites: Sequence[str] = SUITES,
    simulator: str = "verilator",
    *,
    seed: int = 0,
    samples: ArrayLike | None = None,
    waves: str | Path | None = None,
    progress: Callable[[int], object] | None = None,
    coverage: str | Path | None = None,
) -> Outcome:
    """Send `samples` and the corner frames back to back, then run `suites`, up to a mismatch.

    `coverage` names a file for Verilator's counts. `progress` is told how many frames are done.
    """
    require_simulator(simulator)
    for name in set(suites) - {*SUITES, MEDLEY}:
        raise IpdecError(f"no suite {name!r}; choose from {', '.join([*SUITES, MEDLEY])}")
    design = to_verilog(Decoder(config), config.module_name)
    # Garbage would count as toggles.
    scrambling = coverage is None
    sources = {
        "harness.v": core_harness(config, scrambled=design),
        "design.v": with_collisions(design) if scrambling else design,
    }
    dump, four_state = waves is not None, simulator == "icarus"
    if four_state:
        command = build_icarus(sources, HARNESS, waves=dump)
    else:
        command = build_verilator(sources, HARNESS, waves=dump, coverage=coverage is not None)
    usual = noisy_frames(config, 3, 6, seed) if samples is None else np.asarray(samples)
    frames = np.vstack([usual, corner_frames(config, seed)])
    settings = {"suites": suites, "seed": seed, "four_state": four_state, "scrambling": scrambling}
    job = Job(config, FixedDecoder(config).quantize(frames), np.zeros(len(frames), int), settings)
    return run_bench(
        command,
        "ipdec.sim.bench.stress_suites",
        job,
        waves=waves,
        coverage=coverage,
        progress=progress,
    )
