"""A host on the receiver's registers, whose every read is checked."""

import random
from collections import Counter
from collections.abc import Callable, Generator, Iterator

from ipdec.model.channels.channel import PartialResponse, require_taps
from ipdec.model.link.receiver_plan import ReceiverPlan
from ipdec.model.link.receiver_registers import COMMAND_BITS, COUNTERS, receiver_registers
from ipdec.model.plan.registers import MAP_VERSION, register_writes

from ..bench.port_bench import PortBench

Steps = Iterator[dict[str, int]]
"""The inputs that change, for each clock."""
_MOST_CLOCKS = 2000
_SLAVE_ERROR = 2
_SETTLING = 8
"""Clocks within which a register follows what it counts."""


class Host:
    """`state` gives what the model has for each register, by name."""

    def __init__(
        self,
        bench: PortBench,
        plan: ReceiverPlan,
        rng: random.Random,
        state: Callable[[], dict[str, int]],
    ) -> None:
        self._bench, self._plan, self._rng, self._state = bench, plan, rng, state
        self._map = {group.name: group for group in receiver_registers(plan)}
        self._at_clear = [Counter[str]()]
        self.has_stepped_in = False

    def watch(self) -> Steps:
        """Reads one register after another."""
        fingerprint = int(self._plan.config.fingerprint()[:8], 16)
        for name, value in {"version": MAP_VERSION, "design": fingerprint}.items():
            self._bench.compare(name, (yield from self._read(self._map[name].address)), value)
        for name in self._rng.sample(sorted(self._state()), len(self._state())):
            yield from self._check(name)

    def meddle(self) -> Steps:
        """Also gives commands, writes where it may not, and loads taps."""
        while True:
            yield from self.watch()
            yield from [{}] * self._rng.randrange(4 * self._plan.steps)
            yield from self._write(self._map["state"].address, 1, _SLAVE_ERROR)
            if self._rng.random() < 0.1:
                yield from self._clear()
            if self._rng.random() < 0.03:
                yield from self._command("relock")
            if self._rng.random() < 0.03 and self._plan.core.is_loadable:
                yield from self._load_taps()

    def _check(self, name: str) -> Steps:
        """The value must be one that the model had while the read went on."""
        had = {self._state()[name]}
        read: list[int | None] = []

        def transfer() -> Steps:
            yield from [{}] * _SETTLING
            read.append((yield from self._read(self._map[name].address)))

        for inputs in transfer():
            yield inputs
            had.add(self._state()[name])
        bases = {base[name] for base in self._at_clear} if name in COUNTERS else {0}
        # The deframer counts a loss only when the frames before it have left.
        lowest = 0 if name == "lost" else min(had) - max(bases)
        if read[0] is None or not lowest <= read[0] <= max(had) - min(bases):
            self._bench.compare(name, read[0], max(had) - min(bases), "a read")
        self._bench.outcome.reached["reads"] += 1

    def _clear(self) -> Steps:
        self._at_clear = [Counter(self._state() | {"lost": 0})]
        yield from [{}] * _SETTLING
        yield from self._command("clear")
        yield from [{}] * _SETTLING
        self._at_clear.append(Counter(self._state()))
        self._at_clear[0]["lost"] = 0

    def _load_taps(self) -> Steps:
        own = require_taps(self._plan.config.channel, "a receiver").taps
        other = PartialResponse(tuple(tap * self._rng.uniform(0.9, 1.1) for tap in own))
        writes = register_writes(self._plan.core, self._plan.taps_for(other))
        self.has_stepped_in = True
        if self._plan.adapts:
            yield from self._write(self._map["freeze"].address, 1)
            yield from [{}] * 1000
        for address, word in writes:
            yield from self._write(address, word)
        address, word = self._rng.choice(writes[:-1])
        self._bench.compare(f"register {address:#x}", (yield from self._read(address)), word)
        if self._plan.adapts:
            yield from self._command(self._rng.choice(("resume", "restart")))
            yield from self._write(self._map["freeze"].address, 0)
        self._bench.outcome.reached["host_sets"] += 1

    def _command(self, name: str) -> Steps:
        yield from self._write(self._map["command"].address, COMMAND_BITS[name])

    def _write(self, address: int, word: int, response: int = 0) -> Steps:
        yield {"s_axil_awaddr": address, "s_axil_wdata": word, "s_axil_wstrb": 15}
        yield from self._transfer(("aw", "w"), "b")
        self._bench.expect(f"a write to {address:#x}", s_axil_bresp=response)
        yield {"s_axil_bready": 0}

    def _read(self, address: int) -> Generator[dict[str, int], None, int | None]:
        yield {"s_axil_araddr": address}
        yield from self._transfer(("ar",), "r")
        word = self._bench.ports["s_axil_rdata"]
        yield {"s_axil_rready": 0}
        return word

    def _transfer(self, requests: tuple[str, ...], response: str) -> Steps:
        """Each request begins, and the response is taken, after a random wait."""
        waits = {name: self._rng.randrange(3) for name in requests}
        for clock in range(_MOST_CLOCKS):
            offered = {
                f"s_axil_{n}valid": int(clock >= waits.get(n, _MOST_CLOCKS)) for n in requests
            }
            yield offered | {f"s_axil_{response}ready": self._rng.getrandbits(1)}
            ports = self._bench.ports
            if ports[f"s_axil_{response}valid"] and ports[f"s_axil_{response}ready"]:
                self._bench.compare("requests left at the response", len(waits), 0)
                return
            for name in requests:
                if ports[f"s_axil_{name}valid"] and ports[f"s_axil_{name}ready"]:
                    del waits[name]
        self._bench.compare(f"s_axil_{response}valid", "overdue", "1 by now")
