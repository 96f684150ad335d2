"""The tester's registers. The hardware, the host, the header and the data sheet come from here."""

from dataclasses import asdict, dataclass
from typing import Literal

from ..limits import MAX_SWEEPS
from ..plan.registers import CONTROL, DESIGN, VERSION, Registers
from .plan import SEED_BITS, SIGMA_BITS, SIGMA_FRACTION, sigma_word

MAP_VERSION = 1
"""It also stands for the frames that a seed gives."""
START, STOP, SNAPSHOT = 1, 2, 4
"""The bits of CONTROL."""
COUNTER_BITS = 64
LOGGED_FAILURES = 1024

COUNTERS = {
    "frames": "frames counted",
    "frame_errors": "those with a wrong bit among their n",
    "undetected_errors": "those of them that the core flagged as decoded",
    "bit_errors": "wrong bits",
    "squared_bit_errors": "the sum of the squares of each frame's wrong bits",
    "info_bit_errors": "wrong message bits",
    "squared_info_bit_errors": "the sum of the squares of each frame's wrong message bits",
    "newton_steps": "Newton steps",
    "sweeps": "min-sum sweeps",
    "clocks": "clocks of the run",
}


@dataclass(frozen=True)
class Run:
    """The settings, which START takes. A limit of 0 is none."""

    seed: int = 0
    sigma: int = sigma_word(6)
    sweep_limit: int = 0
    first_frame: int = 0
    max_frames: int = 0
    max_errors: int = 0

    def words(self) -> dict[str, list[int]]:
        """What each register holds, the low word first."""
        return {
            name: [value >> 32 * at & 0xFFFFFFFF for at in range(len(REGISTERS[name].addresses))]
            for name, value in asdict(self).items()
        }

    def writes(self) -> list[tuple[int, int]]:
        """(byte address, word). The last one starts the run."""
        words = self.words()
        pairs = (zip(REGISTERS[name].addresses, words[name], strict=True) for name in words)
        return [*(pair for group in pairs for pair in group), (CONTROL, START)]


def _setting(name: str, address: int, meaning: str, values: int, fraction: int = 0) -> Registers:
    return Registers(name, address, "setting", meaning, range(values), fraction)


def _long(name: str, address: int, kind: Literal["setting", "status"], meaning: str) -> Registers:
    meaning += "; 64 bits, the low word first"
    return Registers(name, address, kind, meaning, count=2)


_CONTROL = (
    "write 1: clear the counters and start a run with the settings; write 2: stop; write 4: take "
    "a snapshot of the counters and of FAILURE. Reads 1 while a run goes on"
)
_FAILURE = "in the snapshot: how many frames the run counted before the wrong frame FAILURE_INDEX"
REGISTERS = {
    group.name: group
    for group in (
        Registers("version", VERSION, "status", f"the version of this map, {MAP_VERSION}"),
        Registers("design", DESIGN, "status", "the first 32 bits of the design's fingerprint"),
        Registers("control", CONTROL, "command", _CONTROL, range(2 * SNAPSHOT)),
        Registers("source_lanes", 0x0C, "status", "samples made a clock; the frames depend on it"),
        _setting("seed", 0x10, "picks the messages and the noise", 1 << SEED_BITS),
        _setting("sigma", 0x14, "of the noise: sqrt(2 / SNR)", 1 << SIGMA_BITS, SIGMA_FRACTION),
        _setting("sweep_limit", 0x18, "most sweeps a frame; 0 for no limit", MAX_SWEEPS + 1),
        _setting("failure_index", 0x1C, "which wrong frame FAILURE tells of", LOGGED_FAILURES),
        _long("first_frame", 0x20, "setting", "the number of the run's first frame"),
        _long("max_frames", 0x28, "setting", "the run ends with this many frames; 0 for never"),
        _long("max_errors", 0x30, "setting", "or with this many wrong ones; 0 for never"),
        _long("failure", 0x38, "status", _FAILURE),
        *(
            _long(name, 0x40 + 8 * index, "status", f"in the snapshot: {meaning}")
            for index, (name, meaning) in enumerate(COUNTERS.items())
        ),
    )
}
