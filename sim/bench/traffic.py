"""When a stream's source pauses, its sink stalls and the reset comes."""

import random
from collections.abc import Callable, Iterator, Mapping

from .port_bench import PortBench

Beat = dict[str, int]
"""The values of `s_axis_tdata` and the ports beside it."""

_CHANCES = (1.0, 1.0, 0.9, 0.5, 0.15)


class Traffic:
    """Drives `s_axis` from `beats` and `m_axis_tready`. Without `stress`, nothing ever waits.

    With it, each side has spells of its own pace, or of silence, of up to some `span` clocks. An
    idle source shows garbage, and every few frames a reset comes, at any clock.
    """

    def __init__(
        self,
        bench: PortBench,
        beats: Callable[[], Iterator[Beat]],
        widths: Mapping[str, int],
        rng: random.Random,
        span: int,
        stress: bool,
    ) -> None:
        self._bench, self._new_beats, self._widths = bench, beats, widths
        self._rng, self._span, self._stress = rng, span, stress
        self._offers, self._takes = self._pace(), self._pace()
        self._restart()

    def _restart(self) -> None:
        self._beats, self.offered = self._new_beats(), Beat()
        self._frames_left = self._rng.choice((0, 1, 2, 4, 12))
        self._clocks_left = self._rng.randrange(self._rng.choice((8, self._span, 2 * self._span)))
        self._stalled = False

    def _pace(self) -> Iterator[bool]:
        while True:
            if self._stress and self._rng.random() < 0.1:
                yield from [False] * self._rng.randrange(4 * self._span)
            chance = self._rng.choice(_CHANCES) if self._stress else 1.0
            for _ in range(self._rng.randrange(2 * self._span)):
                yield self._rng.random() < chance

    def frame_done(self) -> None:
        self._frames_left -= 1

    async def reset_if_due(self) -> bool:
        self._clocks_left -= self._frames_left <= 0
        if not self._stress or self._clocks_left >= 0:
            return False
        await self._bench.clock(rst=1, s_axis_tvalid=0)
        self._bench.outcome.reached["resets"] += 1
        self._restart()
        return True

    async def clock(self) -> Beat:
        """Checks the rules of the handshakes, and gives the beat that was taken, or none."""
        bench = self._bench
        if not self.offered and next(self._offers):
            self.offered = next(self._beats, {})
        shown = self.offered or {port: self._rng.getrandbits(n) for port, n in self._widths.items()}
        ready, before = next(self._takes), bench.ports.get("m_axis_tdata")
        ports = await bench.clock(s_axis_tvalid=bool(self.offered), m_axis_tready=ready, **shown)
        for port in ("s_axis_tready", "m_axis_tvalid"):
            if ports[port] is None:
                bench.compare(port, None, "0 or 1")
        if self._stalled:
            bench.expect("a beat that waits", m_axis_tvalid=1)
            bench.compare("m_axis_tdata", ports["m_axis_tdata"], before, "a beat that waits")
        self._stalled = bool(ports["m_axis_tvalid"]) and not ready
        bench.outcome.reached["stalls"] += self._stalled
        if not ports["s_axis_tready"]:
            return {}
        taken, self.offered = self.offered, {}
        return taken
