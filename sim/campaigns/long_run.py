"""Very many frames through the Verilog, against the model.

The plain testbench runs under optimised Verilator with no Python on the clock. It sees only the
ports: every output beat, its status and its clock.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ipdec.hdl.decoder import Decoder
from ipdec.hdl.export.verilog import to_verilog
from ipdec.model.design.config import Config
from ipdec.model.design.config_file import load_config
from ipdec.model.errors import IpdecError
from ipdec.model.files import write_files
from ipdec.model.fixed.decoder import FixedDecoder
from ipdec.model.plan.timing import Timing
from ipdec.model.progress import Progress

from ..export.vectors import testbench_name, testbench_text, vector_files
from ..run.simulators import build_verilator, require_simulator
from ..stimulus.frames import noisy_frames

_CHUNK_SAMPLES = 400_000
_CLOCKS_WORTH_OPTIMISING = 2_000_000


@dataclass
class LongRun:
    """Totals of frames on which hardware and model agreed."""

    frames: int = 0
    failed_frames: int = 0
    clocks: int = 0


def long_run(
    config: Config,
    frames: int,
    snr_db: float = 6.0,
    seed: int = 0,
    progress: Callable[[int], object] | None = None,
) -> LongRun:
    """Raises `IpdecError` on a mismatch. Each chunk starts from reset, so memory stays flat."""
    require_simulator("verilator")
    model, timing, total = FixedDecoder(config), Timing(config), LongRun()
    chunk = max(1, _CHUNK_SAMPLES // config.code.n)
    sources = {
        f"{config.module_name}.v": to_verilog(Decoder(config), config.module_name),
        f"{testbench_name(config)}.v": testbench_text(config, chunk),
    }
    optimise = frames * timing.period > _CLOCKS_WORTH_OPTIMISING
    command = build_verilator(sources, testbench_name(config), cocotb=False, optimise=optimise)
    seeds = np.random.default_rng(seed)
    for start in range(0, frames, chunk):
        count = min(chunk, frames - start)
        samples = model.quantize(noisy_frames(config, count, snr_db, int(seeds.integers(2**63))))
        decoded = model.decode(samples)
        clocks = int(timing.predict(decoded.passes).last_output[-1]) + 1
        output = _run(command, vector_files(config, samples, np.zeros(count, int), decoded))
        if f"PASS: {count} frames in {clocks} clocks" not in output.splitlines():
            raise IpdecError(
                f"the Verilog and the model differ, counting frames from {start}:\n{output}"
            )
        total.frames += count
        total.failed_frames += int((~decoded.success).sum())
        total.clocks += clocks
        if progress:
            progress(total.frames)
    return total


def _run(command: Sequence[str], vectors: dict[str, str]) -> str:
    with tempfile.TemporaryDirectory(prefix="ipdec-") as folder:
        write_files(folder, vectors)
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    return done.stdout + done.stderr


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m ipdec.sim.campaigns.long_run",
        description="Check the bits, status and output clock of many frames against the model.",
    )
    parser.add_argument("--frames", type=int, default=100_000, help="(default: %(default)s)")
    parser.add_argument("--snr", type=float, default=6.0, help="in dB (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="(default: %(default)s)")
    parser.add_argument("--config", type=Path, help="a TOML design in place of the default")
    args = parser.parse_args(argv)
    if args.frames < 1 or args.seed < 0 or not abs(args.snr) <= 100:
        parser.error("--frames must be 1 or more, --seed 0 or more, and --snr within ±100 dB")
    try:
        config = load_config(args.config) if args.config else Config()
        with closing(Progress()) as progress:
            report = partial(progress.frames, total=args.frames)
            total = long_run(config, args.frames, args.snr, args.seed, report)
    except IpdecError as error:
        print(f"ipdec: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    print(
        f"{total.frames} frames at {args.snr:g} dB, {total.clocks} clocks: no mismatch. "
        f"{total.failed_frames} failed to decode, in hardware and model alike."
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
