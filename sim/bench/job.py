"""What the runner hands to a testbench inside the simulator, and what it gets back."""

import os
import pickle
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from ipdec.hdl.input.packets import Packet, packets_for
from ipdec.model.design.config import Config
from ipdec.model.fixed.decoder import FixedDecoder
from ipdec.model.plan.tap_set import TapSet

from .checker import Mismatch

FOLDER_VARIABLE = "IPDEC_JOB"
JOB_FILE, OUTCOME_FILE, PROGRESS_FILE = "job.pickle", "outcome.pickle", "progress"
CLOCK_NS = 10
WINDOW = 1024
"""Clocks recorded between comparisons."""


@dataclass(frozen=True)
class Job:
    config: Config
    samples: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), int))
    """The core's integer input, a row with its margins for each frame."""
    sweep_limits: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    settings: dict[str, Any] = field(default_factory=dict)
    """For testbenches that take more."""
    flips: np.ndarray | None = None
    taps: Mapping[int, TapSet] = field(default_factory=dict)
    """A frame's number -> the set to load before it."""

    def packets(self) -> list[Packet]:
        offsets = np.zeros(len(self.samples), int)
        for first, taps in sorted(self.taps.items()):
            offsets[first:] = taps.offset
        return packets_for(self.config, self.samples, self.sweep_limits, self.flips, offsets)

    def passes(self) -> np.ndarray:
        """Of each frame, as the model decodes it."""
        starts = sorted({0, *self.taps})
        parts = map(slice, starts, [*starts[1:], None])
        return np.concatenate(
            [
                FixedDecoder(self.config, self.taps.get(part.start))
                .decode(self.samples[part], self.sweep_limits[part], self.flips_of(part))
                .passes
                for part in parts
            ]
        )

    def flips_of(self, frames: slice) -> np.ndarray | None:
        return None if self.flips is None else self.flips[frames]


@dataclass(frozen=True)
class OutputFrame:
    """A frame as it left the core, and its clocks."""

    frame_id: int
    status: dict[str, int]
    bits: np.ndarray
    first_input: int
    admitted: int
    last_output: int


@dataclass
class Outcome:
    clocks: int = 0
    mismatches: list[Mismatch] = field(default_factory=list)
    frames: list[OutputFrame] = field(default_factory=list)
    reached: Counter[str] = field(default_factory=Counter)
    """How often a stress suite met each situation that it looks for."""
    figures: dict[str, Any] = field(default_factory=dict)
    """What the testbench of another top counted, by the keys that `--json` gives it."""
    received: bytes = b""
    """What came out at the far end of a link."""


def _folder() -> Path:
    return Path(os.environ[FOLDER_VARIABLE])


def load_job() -> Job:
    job: Job = pickle.loads((_folder() / JOB_FILE).read_bytes())
    return job


def report_progress(frames: int) -> None:
    (_folder() / PROGRESS_FILE).write_text(str(frames))


def conclude(outcome: Outcome) -> None:
    """Hand the outcome to the runner, and fail the cocotb test on a mismatch."""
    (_folder() / OUTCOME_FILE).write_bytes(pickle.dumps(outcome))
    assert not outcome.mismatches, str(outcome.mismatches[0])


async def start_and_reset(dut: Any) -> None:
    """Afterwards, the next rising edge ends clock 0."""
    dut.rst.value = 1
    Clock(dut.clk, CLOCK_NS, unit="ns", impl="gpi").start(start_high=False)
    await ClockCycles(dut.clk, 3)
    dut.rst.value = 0
