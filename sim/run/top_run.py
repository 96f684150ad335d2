"""Runs the cocotb testbench of a top other than the decoder."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from amaranth.lib import wiring

from ipdec.hdl.export.verilog import to_verilog
from ipdec.model.design.config import Config

from .requirements import default_simulator

if TYPE_CHECKING:
    from ..bench.job import Outcome


@dataclass(frozen=True, kw_only=True)
class Run:
    """What `ipdec sim` asks of a top's testbench."""

    frames: int = 20
    snr_db: float | None = None
    """None leaves it to the testbench."""
    seed: int = 0
    stress: bool = False
    """Stall the streams, and reset at any clock."""
    send: bytes | None = None
    """For the link: one packet, in place of `frames` of random ones."""
    simulator: str | None = None
    waves: str | Path | None = None
    progress: Callable[[int], object] | None = None
    """Is told how many frames are done."""


def run_on_ports(
    config: Config, design: wiring.Component, bench: str, run: Run, settings: Mapping[str, Any]
) -> "Outcome":
    """Run the cocotb module `bench`, which uses a `PortBench`. Its `Job` has the `settings`.

    Among them, `inside` may give the paths and widths of further signals to observe.
    """
    from ..bench.harness import port_harness

    sources = {
        "harness.v": port_harness(
            config.module_name, design.signature.members, settings.get("inside", {})
        ),
        "design.v": to_verilog(design, config.module_name),
    }
    return run_on_sources(config, sources, bench, run, settings)


def run_on_sources(
    config: Config, sources: Mapping[str, str], bench: str, run: Run, settings: Mapping[str, Any]
) -> "Outcome":
    """The same, with a harness of your own."""
    from ..bench.harness import HARNESS
    from ..bench.job import Job
    from .runner import run_bench
    from .simulators import build_icarus, build_verilator, require_simulator

    simulator, dump = run.simulator or default_simulator(), run.waves is not None
    require_simulator(simulator)
    build = build_icarus if simulator == "icarus" else build_verilator
    job = Job(config, settings=dict(settings))
    command = build(sources, HARNESS, waves=dump)
    return run_bench(command, bench, job, waves=run.waves, progress=run.progress)
