"""Synthesise the generated Verilog for the ECP5, and run the top testbench on the netlist."""

import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ipdec.hdl.decoder import Decoder
from ipdec.hdl.export.verilog import to_verilog
from ipdec.hdl.synthesis.tools import YOSYS
from ipdec.model.design.config import Config
from ipdec.model.design.config_file import load_config
from ipdec.model.errors import IpdecError
from ipdec.model.fixed.decoder import FixedDecoder

from ..bench.harness import HARNESS, core_harness
from ..bench.job import Job, Outcome
from ..run.runner import run_bench
from ..run.simulators import build_verilator, require_simulator
from ..stimulus.frames import demanding_frames
from ..stimulus.small_designs import FEEDBACK
from . import batch
from .ecp5_cells import cell_models

_SCRIPT = """
read_verilog design.v
hierarchy -top {top}
proc
select -assert-none t:$*latch* t:$sr
synth_ecp5 -top {top} -nowidelut -run :check
check -assert
splitnets
opt_clean -purge
write_verilog -noattr netlist.v
"""


def synthesise(design: str, top: str) -> str:
    """The netlist, as Verilog. A latch, a loop or an undriven wire is an error."""
    folder = Path(tempfile.mkdtemp(prefix="ipdec-"))
    (folder / "design.v").write_text(design, encoding="utf-8")
    (folder / "script.ys").write_text(_SCRIPT.format(top=top), encoding="utf-8")
    YOSYS.run(["-q", "script.ys"], folder / "yosys.log", lambda line: None)
    netlist = (folder / "netlist.v").read_text(encoding="utf-8")
    shutil.rmtree(folder)  # A failure keeps it, since its message names the log.
    return netlist


def cells_of(netlist: str) -> Counter[str]:
    return Counter(re.findall(r"(?m)^  ([A-Z]\w+) ", netlist))


def run_on_netlist(config: Config, netlist: str, samples: np.ndarray) -> Outcome:
    """Checks every output beat and its clock. The blocks' ports are gone after synthesis."""
    sources = {
        "harness.v": core_harness(config, inside=False),
        "cells.v": cell_models(),
        "netlist.v": netlist,
    }
    integers = FixedDecoder(config).quantize(samples)
    job = Job(config, integers, np.zeros(len(integers), int), {"inside": False})
    return run_bench(build_verilator(sources, HARNESS), "ipdec.sim.top", job)


def main(argv: Sequence[str] | None = None) -> int:
    parser = batch.parser_for("netlist", __doc__)
    parser.add_argument("--config", type=Path, help="a TOML design in place of the small one")
    args = parser.parse_args(argv)
    require_simulator("verilator")
    config = load_config(args.config) if args.config else FEEDBACK
    netlist = synthesise(to_verilog(Decoder(config), config.module_name), config.module_name)
    cells = ", ".join(f"{count} {cell}" for cell, count in cells_of(netlist).most_common())
    print(f"No latch. {cells}", flush=True)
    outcome = run_on_netlist(config, netlist, demanding_frames(config))
    for mismatch in outcome.mismatches:
        raise IpdecError(f"the netlist differs from the model: {mismatch}")
    print(f"{len(outcome.frames)} frames, {outcome.clocks} clocks: no mismatch")
    return 0


if __name__ == "__main__":
    batch.exit_with(main)
