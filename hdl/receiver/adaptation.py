"""The tap adaptation of a trellis core."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out, connect

from ipdec.model.plan.adaptation import GEARS, AdaptationPlan

from ..lib.ports import pass_through
from .block_lms import BlockLms, pair_stream
from .shared_bus import SharedBus, both_buses
from .tap_transfer import TapTransfer


def adaptation_ports(plan: AdaptationPlan) -> dict[str, Member]:
    controls = {"freeze": In(1), "restart": In(1), "resume": In(1), "converged": Out(1)}
    return {"i": In(pair_stream(plan)), **both_buses(), **controls}


class Adaptation(wiring.Component):
    """Learns from the pairs of `i`, and commits its sets over the core's bus as a host would.

    The host reaches the core through it. While `freeze` is 1, pairs are dropped and no new set
    is begun. A pulse on `restart` forgets the channel, and one on `resume` goes on from the set
    in the core's registers. Either drops a set whose first write has not begun.
    `converged` says that the core has a set to trust.
    """

    def __init__(self, plan: AdaptationPlan) -> None:
        self.plan = plan
        super().__init__(adaptation_ports(plan))

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        m.submodules.lms = lms = BlockLms(self.plan)
        m.submodules.transfer = transfer = TapTransfer(self.plan)
        m.submodules.bus = bus = SharedBus()
        connect(m, lms.taps, transfer.taps)
        connect(m, transfer.bus, bus.own)
        pass_through(m, both_buses(), self, bus)

        # A command waits for the end of a block, or of a transfer.
        restarting, resuming, obeying = Signal(), Signal(), Signal()
        commanded = restarting | resuming
        listening = ~commanded & ~transfer.busy
        m.d.comb += [
            obeying.eq(commanded & lms.i.ready & ~transfer.busy),
            i.ready.eq(self.freeze | listening & lms.i.ready),
            lms.i.valid.eq(i.valid & listening & ~self.freeze),
            *(getattr(lms.i, name).eq(getattr(i, name)) for name in ("sample", "bit", "first")),
            lms.gap.eq(obeying | self.freeze & i.valid),
            transfer.commit.eq(self._count_blocks(m, lms, obeying, resuming)),
            transfer.fetch.eq(obeying & resuming),
            transfer.hold.eq(self.freeze),
            transfer.cancel.eq(commanded),
        ]
        m.d.sync += lms.clear.eq(obeying)  # It reaches every tap, so it gets a clock.
        with m.If(obeying | self.restart | self.resume):
            m.d.sync += [restarting.eq(self.restart), resuming.eq(self.resume & ~self.restart)]
        with m.If(self.restart):
            m.d.sync += self.converged.eq(0)
        with m.Elif(transfer.done & ~restarting):
            m.d.sync += self.converged.eq(1)
        return m

    def _count_blocks(self, m: Module, lms: BlockLms, obeying: Value, resuming: Value) -> Value:
        """Shifts the gears. Flags the end of a block after which a set is due."""
        plan, gear = self.plan, lms.gear
        left = Signal(range(plan.set_blocks + 1), init=plan.gear_blocks, name="blocks_left")
        in_last_gear = gear == GEARS - 1
        with m.If(obeying):
            m.d.sync += left.eq(Mux(resuming, plan.set_blocks, plan.gear_blocks))
            m.d.sync += gear.eq(Mux(resuming, GEARS - 1, 0))
        with m.Elif(lms.done & (left == 1)):
            m.d.sync += left.eq(Mux(in_last_gear, plan.set_blocks, plan.gear_blocks))
            m.d.sync += gear.eq(gear + ~in_last_gear)
        with m.Elif(lms.done):
            m.d.sync += left.eq(left - 1)
        return lms.done & (left == 1) & in_last_gear
