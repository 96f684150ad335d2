"""Software decoders on one core, timed in CPU seconds, on the frames that the hardware gets."""

import os
import shlex
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from designs import first_frames, frame_blocks
from threadpoolctl import threadpool_limits

from ipdec.model.channels.channel import noise_sigma, require_taps
from ipdec.model.decoders import make_decoder
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError

MOST_STATES = 256
"""IT++ builds its trellis for every call, in a time that grows as the square of the states."""

ITPP_VARIANTS = (("logMAP", "sum-product"), ("maxlogMAP", "sum-product"), ("maxlogMAP", "min-sum"))
"""Equaliser and decoder, from the most accurate pair to the fastest."""
ITPP_ROUNDS = 20
ITPP_SWEEPS = 10
"""IT++ clears its messages on every call, so fewer sweeps a round cost many more errors."""


@dataclass(frozen=True)
class Timed:
    decoder: str
    frames: int
    frame_errors: int
    seconds: float


@dataclass(frozen=True)
class Budget:
    """A decoder stops at whichever it reaches first."""

    frames: int
    seconds: float


def trellis_states(config: Config) -> int:
    return 2 ** (len(require_taps(config.channel, "a trellis").taps) - 1)


def build_itpp(folder: Path) -> Path:
    source, program = Path(__file__).with_name("turbo_itpp.cpp"), folder / "turbo_itpp"
    if program.is_file() and program.stat().st_mtime > source.stat().st_mtime:
        return program
    folder.mkdir(parents=True, exist_ok=True)
    compiler = shlex.split(os.environ.get("CXX", "c++"))
    # IT++'s headers use `register`, which C++17 removed.
    command = [
        *compiler,
        "-std=c++14",
        "-O3",
        "-DNDEBUG",
        str(source),
        "-litpp",
        "-o",
        str(program),
    ]
    try:
        subprocess.run(command, check=True, capture_output=True, text=True)
    except (OSError, subprocess.CalledProcessError) as error:
        cause = (getattr(error, "stderr", None) or str(error)).splitlines()[0]
        raise IpdecError(
            f"cannot build the IT++ turbo equaliser ({cause}); install a C++ compiler and IT++ "
            "(Debian: apt install g++ libitpp-dev)"
        ) from None
    return program


def time_itpp(
    variant: Sequence[str], program: Path, config: Config, snr_db: float, budget: Budget
) -> Timed:
    channel = require_taps(config.channel, "IT++")
    words, samples = first_frames(config, snr_db, budget.frames)
    settings = [*variant, ITPP_ROUNDS, ITPP_SWEEPS, budget.seconds, noise_sigma(snr_db) ** 2]
    with tempfile.TemporaryDirectory() as folder:
        # Not an alist: IT++ refuses one whose rows are heavier than they are many.
        matrix, code = Path(folder) / "matrix.txt", config.code
        ones = zip(code.edge_rows, code.edge_columns, strict=True)
        np.savetxt(matrix, [(code.m, code.n), *ones], fmt="%d")
        run = subprocess.run(
            [str(word) for word in (program, matrix, *settings, *channel.scaled_taps)],
            input=(samples * channel.scale).tobytes(),
            capture_output=True,
            env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
    if run.returncode:
        raise IpdecError(f"IT++ failed on {config.code.name}: {run.stderr.decode().strip()}")
    bits = np.frombuffer(run.stdout, np.uint8).reshape(-1, config.code.n)
    errors = int((bits != words[: len(bits)]).any(axis=1).sum())
    label = f"IT++ turbo, {' and '.join(variant)}"
    return Timed(label, len(bits), errors, float(run.stderr.split()[-1]))


def time_model(label: str, name: str, config: Config, snr_db: float, budget: Budget) -> Timed:
    decoder = make_decoder(name, config, snr_db)
    frames, errors, seconds = 0, 0, 0.0
    with threadpool_limits(1):
        for words, samples in frame_blocks(config, snr_db, budget.frames):
            start = time.process_time()
            bits = decoder(samples).bits
            seconds += time.process_time() - start
            frames += len(words)
            errors += int((bits != words).any(axis=1).sum())
            if seconds >= budget.seconds:
                break
    return Timed(label, frames, errors, seconds)


def time_software(
    configs: Sequence[Config], snr_db: float, itpp: Path, budget: Budget
) -> list[Timed]:
    """Both models of each schedule in `configs`, which share a code and channel, then trellises."""
    by_schedule = {config.schedule: config for config in configs}
    rows = [
        time_model(f"numpy {kind} model, `{schedule}`", name, config, snr_db, budget)
        for schedule, config in by_schedule.items()
        for kind, name in (("bit-exact", "fixed"), ("float", "float"))
    ]
    if 1 < trellis_states(configs[0]) <= MOST_STATES:
        rows.append(time_model("numpy `turbo` baseline", "turbo", configs[0], snr_db, budget))
        rows += [time_itpp(pair, itpp, configs[0], snr_db, budget) for pair in ITPP_VARIANTS]
    return rows
