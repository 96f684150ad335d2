"""The buffer and the decoder. Sweep limits and the moments of new taps are the hardware's own."""

from collections import Counter, deque
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ipdec.hdl.interface import STATUS
from ipdec.model.design.config import Config
from ipdec.model.fixed.decoder import FixedDecoder
from ipdec.model.link.level import Samples
from ipdec.model.link.line_format import Bits, Frame
from ipdec.model.link.receiver_plan import ReceiverPlan
from ipdec.model.plan.registers import COMMIT, CONTROL, after_write
from ipdec.model.plan.tap_set import TapSet

from ..bench.port_bench import PortBench
from .line_check import Beat
from .probes import packed

_STORING_CLOCKS = 2


@dataclass
class InCore:
    """A frame that has begun to enter the core. Its decisions are known once it leaves."""

    samples: Samples
    sweep_limit: int
    taps: TapSet
    idle: bool = False
    bits: Bits | None = None
    sweeps: int = 0
    decoded: bool = False
    parsed: Frame | None = None
    good: bool = False


@lru_cache(maxsize=2)
def _decoder(config: Config, taps: TapSet) -> FixedDecoder:
    return FixedDecoder(config, taps if config.is_loadable else None)


class FrameCheck:
    def __init__(self, bench: PortBench, plan: ReceiverPlan) -> None:
        self._bench, self._plan = bench, plan
        self.counts, self.fill = Counter[str](), 0
        self.frames: list[InCore] = []
        """All that have entered."""
        self.written = self._in_use = self._committed = plan.timing.plan.taps
        self.commits = deque[TapSet]()
        self._stored = deque[tuple[int, Beat]]()
        self._keeping = self._overflow = False
        self._limit = self._left = self._beat = self._ended = 0
        self._read: Beat | None = None
        self._offered: Beat | None = None

    def clock(self, arriving: Beat | None) -> InCore | None:
        """Gives the frame that has just left the core."""
        self._follow_taps()
        self._buffer(arriving)
        ports = self._bench.ports
        if ports["messages.results__ended"]:
            frame, self._ended = self.frames[self._ended], self._ended + 1
            self.counts.update(frames=1, failures=not frame.good, sweeps=frame.sweeps)
            self._bench.expect(**{"synchroniser.decoded": frame.good})
        else:
            self._bench.expect(**{"synchroniser.decoded": 0})
        if ports["decoder.m_axis_tvalid"] and ports["decoder.m_axis_tready"]:
            return self._decisions()
        return None

    def _follow_taps(self) -> None:
        ports = self._bench.ports
        if ports.get("decoder.s_axil_awready"):
            address, word = ports["decoder.s_axil_awaddr"] or 0, ports["decoder.s_axil_wdata"] or 0
            self.written = after_write(self._plan.core, self.written, address, word)
            if address == CONTROL and word & COMMIT:
                self._committed = self.written
                self.commits.append(self.written)

    def _buffer(self, arriving: Beat | None) -> None:
        """A stored beat is read, and then offered."""
        bench, plan, fill, now = self._bench, self._plan, self.fill, self._bench.outcome.clocks
        offered, ready = self._offered, bench.ports["buffer.ready"]
        bench.expect(**{"buffer.overflow": self._overflow, "buffer.o__valid": bool(offered)})
        if offered:
            offered.check(bench, "buffer", plan.config.formats.sample_bits)
            bench.expect(**{"buffer.sweep_limit": self._limit})
        if offered and ready:
            self._enter(offered)
            self._offered = None
        if not offered or (ready and plan.reads_every_clock):
            is_stored = self._stored and now >= self._stored[0][0] + _STORING_CLOCKS
            self._offered, self._read = self._read, self._stored.popleft()[1] if is_stored else None
            self._limit = plan.sweep_limits[fill]

        self._overflow = False
        if arriving and arriving.own.start == 0:
            self._keeping = fill < plan.buffer_frames
            self._overflow, self.fill = not self._keeping, self.fill + self._keeping
            self.counts["overflows"] += self._overflow
        if arriving and self._keeping:
            self._stored.append((now, arriving))

    def _enter(self, beat: Beat) -> None:
        if beat.own.start == 0:
            if self._bench.ports.get("decoder.tap_switch.pending"):
                self._in_use = self._committed
                self._bench.outcome.reached["new_taps"] += 1
            self.frames.append(InCore(beat.samples, self._limit, self._in_use))
        if beat.last:
            self.fill, self.frames[-1].idle = self.fill - 1, beat.idle
            if self._plan.adapts:
                self._bench.expect(**{"buffer.o__idle": beat.idle})

    def _decisions(self) -> InCore | None:
        bench, lanes, frame = self._bench, self._plan.config.lanes, self.frames[self._left]
        bits = self._decode(self._left) if frame.bits is None else frame.bits
        when, last = f"frame {self._left}", self._beat == self._plan.timing.output_beats - 1
        wanted = packed(bits[self._beat * lanes :][:lanes].tolist(), 1)
        bench.expect(when, **{"decoder.m_axis_tdata": wanted, "decoder.m_axis_tlast": last})
        status = STATUS.from_bits(bench.ports["decoder.m_axis_tuser"] or 0)
        seen = status.decoded, status.sweeps, status.early_tlast or status.missing_tlast
        bench.compare("decoded, sweeps, TLAST", seen, (frame.decoded, frame.sweeps, 0), when)
        self._beat, self._left = 0 if last else self._beat + 1, self._left + last
        return frame if self._beat == 1 or self._plan.timing.output_beats == 1 else None

    def _decode(self, index: int) -> Bits:
        config, line, frame = self._plan.core, self._plan.line, self.frames[index]
        before, after = self.frames[max(0, index - 2) : index], self.frames[index + 1 :][:1]
        around = (np.array([each.samples for each in side], np.int64) for side in (before, after))
        window = config.windows(frame.samples, *around)
        result = _decoder(config, frame.taps).decode(window, frame.sweep_limit)
        frame.bits, frame.sweeps = result.bits[0], int(result.sweeps[0])
        frame.decoded, message = bool(result.success[0]), frame.bits[config.code.information_bits]
        frame.good = frame.decoded and line.has_sync_word(message)
        frame.parsed = line.parse(message) if frame.decoded else None
        self._bench.outcome.reached["given_up"] += not frame.decoded
        self._bench.outcome.reached["false_codewords"] += frame.decoded and not frame.good
        return frame.bits
