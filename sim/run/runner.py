"""Runs a cocotb testbench on the generated Verilog."""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ipdec.hdl.standalone import require_block
from ipdec.model.decoded import Decoded
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.files import atomic_path
from ipdec.model.plan.core_input import checked_input, quantize
from ipdec.model.plan.registers import checked_taps
from ipdec.model.plan.tap_set import TapSet
from ipdec.model.plan.timing import Timing

from ..bench.checker import Mismatch
from ..bench.harness import HARNESS, sources_for
from ..bench.job import FOLDER_VARIABLE, JOB_FILE, OUTCOME_FILE, PROGRESS_FILE, Job, Outcome
from .requirements import default_simulator
from .simulators import build_icarus, build_verilator, require_simulator

_CLOCKS_WORTH_OPTIMISING = 300_000
_LOG_LINES = 30


@dataclass(frozen=True)
class SimReport:
    """The comparison stops soon after its first mismatch, which comes first in `details`."""

    frames: int
    clocks: int
    """From the first input beat to the last output beat."""
    details: tuple[Mismatch, ...]
    decoded: Decoded
    """The frames that came out. A single block gives none.

    The core does not count feasibility checks, so `feasibility_checks` holds -1.
    """
    latencies: NDArray[np.int64]
    """Of each, from its first input beat to its last output beat."""

    @property
    def mismatches(self) -> int:
        return len(self.details)

    @property
    def cycles_per_frame(self) -> float:
        """The mean, with the time to fill and drain the core included."""
        return self.clocks / self.frames


def simulate(
    config: Config,
    samples: ArrayLike,
    simulator: str | None = None,
    waves: str | Path | None = None,
    *,
    sweep_limits: ArrayLike | None = None,
    flips: ArrayLike | None = None,
    taps: Mapping[int, TapSet] | None = None,
    block: str | None = None,
    progress: Callable[[int], object] | None = None,
) -> SimReport:
    """Decode `samples` (frames, n), in your own units, in the Verilog, checking every clock.

    `flips` replaces the line scrambler's sequence. `taps` maps a frame's number to a set from
    `tap_set`, which is written over AXI4-Lite before that frame.
    `waves` names a VCD file to write. `block` runs one of the five blocks alone. `progress` is
    told how many frames are done.
    """
    simulator = default_simulator() if simulator is None else simulator
    require_simulator(simulator)
    if block is not None:
        require_block(config, block)
    sets = {frame: checked_taps(config, loaded) for frame, loaded in (taps or {}).items()}
    silence = sets[0].offset if 0 in sets else 0
    integers, limits = checked_input(config, quantize(config, samples), sweep_limits, silence)
    if len(integers) == 0:
        raise IpdecError("there are no frames to simulate")
    if sets.keys() - range(len(integers)) or (sets and block):
        raise IpdecError(
            f"taps can be loaded before frames 0 to {len(integers) - 1}, and not into one block"
        )
    own_flips = None if flips is None else config.flips(flips, len(integers))
    job = Job(config, integers, limits, flips=own_flips, taps=sets)

    sources, dump = sources_for(config, block), waves is not None
    if simulator == "icarus":
        command = build_icarus(sources, HARNESS, waves=dump)
    else:
        long = Timing(config).predict(job.passes()).last_output[-1] > _CLOCKS_WORTH_OPTIMISING
        command = build_verilator(sources, HARNESS, waves=dump, optimise=bool(long))
    outcome = run_bench(command, f"ipdec.sim.{block or 'top'}", job, waves=waves, progress=progress)

    frames = outcome.frames

    def status(name: str) -> NDArray[np.int64]:
        return np.array([frame.status[name] for frame in frames], dtype=np.int64)

    decoded = Decoded(
        bits=np.array([frame.bits for frame in frames], np.uint8).reshape(-1, config.code.n),
        success=status("decoded").astype(bool),
        newton_steps=status("newton_steps"),
        feasibility_checks=np.full(len(frames), -1),
        sweeps=status("sweeps"),
    )
    latencies = np.array([f.last_output - f.first_input + 1 for f in frames], dtype=np.int64)
    clocks = frames[-1].last_output + 1 if len(frames) == len(integers) else outcome.clocks
    return SimReport(len(integers), clocks, tuple(outcome.mismatches), decoded, latencies)


def run_bench(
    command: Sequence[str],
    module: str,
    job: Job,
    *,
    waves: str | Path | None = None,
    coverage: str | Path | None = None,
    progress: Callable[[int], object] | None = None,
) -> Outcome:
    """Run the cocotb tests of `module` in a built simulator. They end by calling `conclude`."""
    from cocotb_tools.check_results import get_results

    with tempfile.TemporaryDirectory(prefix="ipdec-") as name:
        folder = Path(name)
        (folder / JOB_FILE).write_bytes(pickle.dumps(job))
        _execute(command, _environment(module, folder), folder, progress)
        outcome: Outcome | None = None
        with suppress(FileNotFoundError, RuntimeError):
            tests, failures = get_results(folder / "results.xml")
            outcome = pickle.loads((folder / OUTCOME_FILE).read_bytes())
        if outcome is None or not tests or (failures and not outcome.mismatches):
            log = (folder / "log").read_text(errors="replace").splitlines()[-_LOG_LINES:]
            raise IpdecError("\n".join(["the simulator stopped early. Its last words:", *log]))
        for target, produced in ((waves, "waves.vcd"), (coverage, "coverage.dat")):
            if target is not None:
                with atomic_path(target) as scratch:
                    shutil.move(folder / produced, scratch)
    return outcome


def _environment(module: str, folder: Path) -> dict[str, str]:
    from cocotb_tools import config as cocotb_config
    from find_libpython import find_libpython

    libpython = os.environ.get("LIBPYTHON_LOC") or find_libpython()
    if libpython is None:
        raise IpdecError(
            "cocotb needs Python's shared library, and there is none: install it "
            "(apt install libpython3-dev), or set LIBPYTHON_LOC to its path"
        )
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("COCOTB_", "PYTEST_"))}
    return inherited | {
        "GPI_USERS": f"{libpython};{cocotb_config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(os.path.abspath(path) for path in sys.path),
        "COCOTB_TOPLEVEL": HARNESS,
        "COCOTB_TEST_MODULES": module,
        "COCOTB_RESULTS_FILE": str(folder / "results.xml"),
        "COCOTB_RANDOM_SEED": "0",
        # Rewriting the asserts of numpy and SciPy would take longer than a short run.
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "TOPLEVEL_LANG": "verilog",
        "OPENBLAS_NUM_THREADS": "1",
        FOLDER_VARIABLE: str(folder),
    }


def _execute(
    command: Sequence[str],
    environment: dict[str, str],
    folder: Path,
    progress: Callable[[int], object] | None,
) -> None:
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
    try:
        while process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(timeout=0.5)
            with suppress(FileNotFoundError, ValueError):  # It may be caught half written.
                if progress:
                    progress(int((folder / PROGRESS_FILE).read_text()))
    finally:
        process.kill()
        process.wait()
