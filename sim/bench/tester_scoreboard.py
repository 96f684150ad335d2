"""Follows the tester's bus and its core's streams, and knows what each clock should show."""

from collections import deque
from dataclasses import fields

import numpy as np

from ipdec.hdl.interface import sample_field_bits
from ipdec.model.fixed.decoder import FixedDecoder
from ipdec.model.rates.error_counts import Point, frame_counts
from ipdec.model.tester import registers
from ipdec.model.tester.frames import source_frames
from ipdec.model.tester.plan import Source, count_latency
from ipdec.model.tester.registers import COUNTERS, REGISTERS, Run

from .port_bench import PortBench, Ports

_SAMPLES_AT_ONCE = 1 << 13
_AT_ADDRESS = {
    address: (group, place)
    for group in REGISTERS.values()
    for place, address in enumerate(group.addresses)
}
_SLAVE_ERROR = 2


class _Counting:
    """One run: its frames, from the model, and the totals of those that have been counted."""

    def __init__(self, source: Source, run: Run) -> None:
        self.run, self.source, self._decoder = run, source, FixedDecoder(source.config)
        self.point, self.clocks = Point.empty("board", 0, source.config.code), 0
        self.failures: list[int] = []
        self.fed = self.beat = 0
        self._samples: deque[np.ndarray] = deque()
        self._counts: deque[np.ndarray] = deque()

    @property
    def totals(self) -> dict[str, int]:
        return {name: getattr(self if name == "clocks" else self.point, name) for name in COUNTERS}

    @property
    def is_at_limit(self) -> bool:
        run, point = self.run, self.point
        return 0 < run.max_frames == point.frames or 0 < run.max_errors == point.frame_errors

    def next_samples(self) -> np.ndarray:
        """What is left of the frame that is going into the core."""
        config, run = self.source.config, self.run
        if not self._samples:
            first = run.first_frame + self.fed
            numbers = range(first, first + min(32, max(1, _SAMPLES_AT_ONCE // config.code.n)))
            words, samples = source_frames(self.source, run.seed, run.sigma, numbers)
            decoded = self._decoder.decode(samples, run.sweep_limit)
            self._samples += list(samples)
            self._counts += list(frame_counts(config.code, words, decoded))
        return self._samples[0][self.beat * config.lanes :]

    def take_beat(self) -> None:
        is_last = len(self.next_samples()) <= self.source.config.lanes
        self.beat += 1
        if is_last:
            self._samples.popleft()
            self.fed, self.beat = self.fed + 1, 0

    def count_frame(self) -> None:
        counts = self._counts.popleft()
        self.failures += [self.point.frames] * bool(counts[0])
        self.point = self.point.plus(counts[None], 0)


class TesterScoreboard:
    """Call `check` after each clock. What the core does inside is `Scoreboard`'s to check."""

    def __init__(self, bench: PortBench, source: Source) -> None:
        self._bench, self._source, self._config = bench, source, source.config
        self._latency = count_latency(self._config)
        self._design = int(self._config.fingerprint()[:8], 16)
        self.reset()

    def reset(self) -> None:
        self.counting = _Counting(self._source, Run(sigma=0))
        self.is_running = self._is_enabled = self._was_at_limit = False
        self._settings = Run().words() | {"failure_index": [0]}
        self._snapshot: dict[str, int | None] = dict.fromkeys([*COUNTERS, "failure"], 0)
        self._written: tuple[int, int] | None = None
        self._asked: int | None = None
        self._reads: deque[int | None] = deque()
        self._responses: deque[int] = deque()
        self._leaving = deque([False] * (self._latency - 1))
        self._failure: int | None = None

    def check(self, ports: Ports) -> None:
        counting, bench = self.counting, self._bench
        self.is_running = self._is_enabled and not self._was_at_limit
        when = f"frame {counting.run.first_frame + counting.point.frames}"
        bench.expect(when, running=self.is_running, **counting.totals)
        self._check_bus(ports)
        if ports["core_tvalid"] != 0:
            self._check_input(ports)

        # The clock's edge. A write acts on the one after that which took it.
        written, self._written = self._written, None
        totals, failure = counting.totals, self._failure
        (index,) = self._settings["failure_index"]
        self._failure = counting.failures[index] if index < len(counting.failures) else None
        self._was_at_limit = counting.is_at_limit
        self._leaving.append(ports["core_leaving"] == 1)
        if self._leaving.popleft() and self.is_running:
            counting.count_frame()
        counting.clocks += self.is_running
        if written:
            self._apply(*written, {**totals, "failure": failure})
        if ports["s_axil_awvalid"] and ports["s_axil_awready"]:
            self._take_write(ports)

    def _check_input(self, ports: Ports) -> None:
        counting, config, bench = self.counting, self._config, self._bench
        left, bits = counting.next_samples(), config.formats.sample_bits
        when = f"frame {counting.run.first_frame + counting.fed}"
        limit, is_last = counting.run.sweep_limit, len(left) <= config.lanes
        bench.expect(when, core_tvalid=1, core_tlast=is_last, core_tuser=limit)
        data, field = ports["core_tdata"], sample_field_bits(config)
        for lane, sample in enumerate(left[: config.lanes].tolist()):
            seen = None if data is None else data >> lane * field & (1 << bits) - 1
            seen = seen and seen - (seen >> bits - 1 << bits)
            if not bench.compare(
                f"sample[{counting.beat * config.lanes + lane}]", seen, sample, when
            ):
                break
        if ports["core_tready"]:
            counting.take_beat()

    def _check_bus(self, ports: Ports) -> None:
        """A read gives what the register held a clock after its address was taken."""
        bench = self._bench
        if self._asked is not None:
            self._reads.append(self._register(self._asked))
        asking = ports["s_axil_arvalid"] and ports["s_axil_arready"]
        self._asked = ports["s_axil_araddr"] if asking else None
        for kind, port, due in (("r", "data", self._reads), ("b", "resp", self._responses)):
            if not due:
                bench.expect("the bus", **{f"s_axil_{kind}valid": 0})
            elif ports[f"s_axil_{kind}valid"]:
                if due[0] is not None:
                    bench.expect("the bus", **{f"s_axil_{kind}{port}": due[0]})
                if ports[f"s_axil_{kind}ready"]:
                    due.popleft()

    def _register(self, address: int) -> int | None:
        """None for a failure that there has not been."""
        if address not in _AT_ADDRESS:
            return 0
        group, place = _AT_ADDRESS[address]
        if group.kind == "setting":
            return self._settings[group.name][place]
        value = {
            "version": registers.MAP_VERSION,
            "design": self._design,
            "control": int(self.is_running),
            "source_lanes": self._source.lanes,
            **self._snapshot,
        }[group.name]
        return value and value >> 32 * place & 0xFFFFFFFF

    def _take_write(self, ports: Ports) -> None:
        address, word = ports["s_axil_awaddr"] or 0, ports["s_axil_wdata"] or 0
        is_writable = address in _AT_ADDRESS and _AT_ADDRESS[address][0].kind != "status"
        is_taken = is_writable and ports["s_axil_wstrb"] == 0b1111
        self._responses.append(0 if is_taken else _SLAVE_ERROR)
        self._written = (address, word) if is_taken else None

    def _apply(self, address: int, word: int, live: dict[str, int | None]) -> None:
        group, place = _AT_ADDRESS[address]
        if group.kind == "setting":
            self._settings[group.name][place] = word % group.values.stop
            return
        if word & registers.SNAPSHOT:
            self._snapshot = live
        if word & registers.START:
            words = {field.name: self._settings[field.name] for field in fields(Run)}
            run = {name: sum(w << 32 * at for at, w in enumerate(words[name])) for name in words}
            self.counting = _Counting(self._source, Run(**run))
            self._is_enabled, self._was_at_limit, self._failure = True, False, None
            self._leaving = deque([False] * len(self._leaving))
        if word & registers.STOP:
            self._is_enabled = False
