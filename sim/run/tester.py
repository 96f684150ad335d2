"""Runs the tester's testbench."""

from typing import TYPE_CHECKING

from ipdec.hdl.export.verilog import to_verilog
from ipdec.hdl.tester.tester import Tester
from ipdec.model.design.config import Config
from ipdec.model.tester.plan import check_seed, sigma_word

from .top_run import Run, run_on_sources

if TYPE_CHECKING:
    from ..bench.job import Outcome

_DEFAULT_SNR_DB = 6.0


def simulate_tester(config: Config, run: Run) -> "Outcome":
    """One run of `run.frames` frames, whose counts are the figures, and then any stress."""
    from ..bench.garbage import with_collisions
    from ..bench.harness import tester_harness, tester_probes

    sigma = sigma_word(_DEFAULT_SNR_DB if run.snr_db is None else run.snr_db)
    check_seed(run.seed)
    design = to_verilog(Tester(config), config.module_name)
    sources = {
        "harness.v": tester_harness(config, scrambled=design if run.stress else None),
        "design.v": with_collisions(design) if run.stress else design,
    }
    watched = {name: bits for name, (_, bits) in tester_probes(config).items()}
    settings = {"frames": run.frames, "seed": run.seed, "sigma": sigma, "stress": run.stress}
    return run_on_sources(config, sources, "ipdec.sim.tester", run, settings | {"watched": watched})
