"""The bytes that leave, against the model's deframer."""

from collections import deque
from itertools import islice

from ipdec.model.link.deframer import STATUS_BITS, Byte, Deframer
from ipdec.model.link.line_format import Frame
from ipdec.model.link.receiver_plan import OUTPUT_BYTES, ReceiverPlan

from ..bench.port_bench import PortBench
from .probes import packed


class PacketCheck:
    def __init__(self, bench: PortBench, plan: ReceiverPlan) -> None:
        self._bench, self._patience = bench, 4 * (plan.steps + plan.line.message_bytes)
        self.deframer, self._due = Deframer(), deque[Byte]()
        self.given: list[Byte] = []
        self._stalled, self._waited = False, 0

    def expect(self, frame: Frame | None) -> None:
        self._due.extend(self.deframer.take(frame))

    def clock(self) -> None:
        bench, ports, beat = self._bench, self._bench.ports, self._next_beat()
        if not beat or self._stalled or self._waited > self._patience:
            bench.expect(m_axis_tvalid=bool(beat))
        valid = bool(beat and ports["m_axis_tvalid"])
        self._stalled = valid and not ports["m_axis_tready"]
        self._waited = self._waited + 1 if beat and not valid else 0
        if valid:
            bench.expect(
                f"byte {len(self.given)}",
                m_axis_tdata=packed((byte.value for byte in beat), 8),
                m_axis_tkeep=(1 << len(beat)) - 1,
                m_axis_tlast=beat[-1].last,
                m_axis_tuser=packed((byte.status for byte in beat), STATUS_BITS),
            )
        if valid and not self._stalled:
            self.given += [self._due.popleft() for _ in beat]
            bench.outcome.reached["flagged_bytes"] += sum(byte.status > 0 for byte in beat)
        bench.outcome.reached["stalls"] += self._stalled

    def _next_beat(self) -> list[Byte]:
        """Or nothing, if its bytes have not all come."""
        beat = []
        for byte in islice(self._due, OUTPUT_BYTES):
            beat.append(byte)
            if byte.last:
                return beat
        return beat if len(beat) == OUTPUT_BYTES else []
