"""Runs a tester through its registers, whatever carries the reads and writes."""

from typing import Protocol

from ..design.config import Config
from ..errors import IpdecError
from .plan import Source
from .registers import COUNTERS, MAP_VERSION, REGISTERS, SNAPSHOT, Run


class RegisterBus(Protocol):
    """32-bit words at byte addresses. A write may be made twice."""

    def read(self, address: int) -> int: ...

    def write(self, address: int, word: int) -> object: ...


class Driver:
    """Refuses a tester that was not built for `config`. Its lanes may be any."""

    def __init__(self, config: Config, bus: RegisterBus) -> None:
        self._bus, self._run = bus, Run()
        if (version := self._read("version")) != MAP_VERSION:
            raise IpdecError(
                f"the board's tester has version {version} of the registers, and this ipdec knows "
                f"{MAP_VERSION}; upgrade ipdec, or build the board again"
            )
        lanes = self._read("source_lanes")
        if self._read("design") != int(config.fingerprint()[:8], 16) or not lanes:
            raise IpdecError(
                "the board holds no tester of this design; give --config the ipdec.toml beside its "
                "bitstream, or build one with 'ipdec synth --top tester'"
            )
        self.source = Source(config, lanes)

    def start(self, run: Run) -> None:
        assert run.max_frames, "a reset shows as a limit of 0"
        self._run = run
        for address, word in run.writes():
            self._bus.write(address, word)

    def progress(self, known: int, wanted: int) -> tuple[dict[str, int], list[int]]:
        """The counters, and the run's wrong frames from index `known` up to `wanted`."""
        run, is_running = self._run, self._read("control")
        self._write("control", SNAPSHOT)
        counts = {name: self._read(name) for name in COUNTERS}
        failures = []
        for index in range(known, min(wanted, counts["frame_errors"])):
            self._write("failure_index", index)
            self._write("control", SNAPSHOT)
            failures.append(run.first_frame + self._read("failure"))
        has_ended = counts["frames"] == run.max_frames or (
            0 < run.max_errors == counts["frame_errors"]
        )
        if self._read("max_frames") != run.max_frames or not (is_running or has_ended):
            raise IpdecError("the board was reset or stopped during the run; run again")
        return counts, failures

    def _read(self, name: str) -> int:
        words = map(self._bus.read, REGISTERS[name].addresses)
        return sum(word << 32 * place for place, word in enumerate(words))

    def _write(self, name: str, word: int) -> None:
        self._bus.write(REGISTERS[name].address, word)
