"""A host and a core on either side of a unit that shares the core's AXI4-Lite port."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .port_bench import PortBench

OTHER_ADDRESSES = range(0xE00, 0x1000, 4)
"""The host's alone, and none of the core's taps."""
_MOST_WAIT = 20_000


@dataclass
class Access:
    is_write: bool
    address: int
    word: int
    strobes: int = 0b1111
    response: int = 0


class Channel:
    """Writes or reads: the host's on `s_axil_*`, and the core's side of `m_axil_*`.

    An access that reaches the core is the host's if its handshake shows on that clock, and
    else the unit's own. `serve` does it, and gives the word of a read.
    """

    def __init__(
        self,
        bench: PortBench,
        rng: random.Random,
        is_write: bool,
        serve: Callable[[Access], int],
        stress: bool,
    ) -> None:
        self._bench, self._rng, self._is_write, self._serve = bench, rng, is_write, serve
        self._ask, self._answer = ("aw", "b") if is_write else ("ar", "r")
        self._pace = 0.6 if stress else 1.0
        self.offered: Access | None = None
        """By the host."""
        self._in_core: Access | None = None
        self._is_hosts = self._is_answering = False
        self._stalled: Access | None = None
        self._waited = 0

    def offer(self, addresses: Sequence[int], chance: float) -> dict[str, int]:
        """The inputs for the next clock. The host may begin an access to one of `addresses`."""
        rng, ask, answer = self._rng, self._ask, self._answer
        fresh = Access(
            self._is_write, rng.choice(addresses), rng.getrandbits(32), rng.getrandbits(4)
        )
        if not self.offered and rng.random() < chance:
            self.offered = fresh if self._is_write else Access(False, fresh.address, 0)
        self._is_answering |= bool(self._in_core) and rng.random() < self._pace
        asked, answered = self.offered or fresh, self._in_core or fresh
        inputs = {
            f"s_axil_{ask}valid": bool(self.offered),
            f"s_axil_{ask}addr": asked.address,
            f"s_axil_{answer}ready": rng.random() < self._pace,
            f"m_axil_{ask}ready": not self._in_core and rng.random() < self._pace,
            f"m_axil_{answer}valid": self._is_answering,
            f"m_axil_{answer}resp": answered.response,
        }
        if not self._is_write:
            return inputs | {"m_axil_rdata": answered.word}
        data = {"s_axil_wdata": asked.word, "s_axil_wstrb": asked.strobes}
        flags = {"s_axil_wvalid": bool(self.offered), "m_axil_wready": inputs["m_axil_awready"]}
        return inputs | data | flags

    def follow(self) -> tuple[Access | None, Access | None]:
        """Checks the last clock. Gives the unit's access that was on offer, and that answered."""
        bench, ports, ask = self._bench, self._bench.ports, self._ask
        answered = self._follow_answer()
        asked = self._at_core() if ports[f"m_axil_{ask}valid"] != 0 else None
        if self._stalled:
            bench.compare("stalled access", asked, self._stalled)
        is_taken = bool(asked and ports[f"m_axil_{ask}ready"])
        is_hosts = bool(self.offered and ports[f"s_axil_{ask}ready"] != 0)
        if self._is_write:
            bench.expect(m_axil_wvalid=int(bool(asked)), s_axil_wready=ports["s_axil_awready"] or 0)
        own = None if asked == self.offered else asked
        bench.compare("host's access taken", is_hosts, is_taken and not own)
        self._stalled, self._waited = None if is_taken else asked, self._waited + 1
        if is_hosts or not self.offered:
            self.offered, self._waited = None, 0
        bench.compare("host's wait is short", self._waited < _MOST_WAIT, True)
        if asked and is_taken:
            self._in_core, self._is_hosts = asked, is_hosts
            asked.word, asked.response = self._serve(asked), self._rng.getrandbits(2) * is_hosts
        return own, answered

    def _at_core(self) -> Access:
        ports = self._bench.ports
        fields = [ports[f"m_axil_{self._ask}addr"], 0]
        if self._is_write:
            fields[1:] = ports["m_axil_wdata"], ports["m_axil_wstrb"]
        return Access(self._is_write, *(-1 if each is None else each for each in fields))

    def _follow_answer(self) -> Access | None:
        bench, ports, answer, access = self._bench, self._bench.ports, self._answer, self._in_core
        to_host = self._is_answering and self._is_hosts
        bench.expect("bus", **{f"s_axil_{answer}valid": int(to_host)})
        if not (access and self._is_answering):
            return None
        is_ready = (ports[f"s_axil_{answer}ready"] or 0) if to_host else 1
        bench.expect("bus", **{f"m_axil_{answer}ready": is_ready})
        if to_host:
            data = {} if self._is_write else {"s_axil_rdata": access.word}
            bench.expect("bus", **{f"s_axil_{answer}resp": access.response}, **data)
        if is_ready:
            self._in_core, self._is_answering, self._is_hosts = None, False, False
        return None if to_host else access
