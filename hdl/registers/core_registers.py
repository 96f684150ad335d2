"""The decoder's registers: a set of taps, and counts of the frames that have left."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.plan import Plan
from ipdec.model.plan.registers import CLEAR, COMMIT, MAP_VERSION, STATUS_REGISTERS, register_map

from ..interface import STATUS, bus_ports
from ..lib.block import Block
from ..lib.ports import pass_through
from .register_bank import RegisterBank, held_layout
from .tap_layouts import own_set


def tap_loading(plan: Plan) -> wiring.Signature:
    """From the registers to the stage that puts a set to use."""
    return wiring.Signature(
        {
            "taps": Out(held_layout(register_map(plan.config))),
            "commit": Out(1),
            "withdraw": Out(1),
            "pending": In(1),
            "left": Out(1),  # A frame has left the core,
            "left_bank": Out(1),  # and it had these taps.
        }
    )


class CoreRegisters(Block):
    """`leaving` is 1 as a frame's last beat goes out, with its `status`."""

    def ports(self) -> dict[str, Any]:
        loading = Out(tap_loading(self.plan))
        return {**bus_ports(), "loading": loading, "leaving": In(1), "status": In(STATUS)}

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.plan.config
        groups = [*STATUS_REGISTERS, *register_map(config)]
        m.submodules.bank = bank = RegisterBank(groups, own_set(self.plan))
        pass_through(m, bus_ports(), self, bank)

        left = Signal()
        clearing = Signal()
        status, control = (
            Signal(STATUS, name="left_status", reset_less=True),
            bank.commands.control[0],
        )
        m.d.sync += [
            left.eq(self.leaving),
            status.eq(self.status),
            clearing.eq((control & CLEAR).any()),
        ]
        m.d.comb += [
            self.loading.taps.eq(bank.settings),
            self.loading.commit.eq((control & COMMIT).any()),
            self.loading.withdraw.eq(bank.setting),
            self.loading.left.eq(left),
            self.loading.left_bank.eq(status.bank),
            bank.status.version.eq(MAP_VERSION),
            bank.status.design.eq(int(config.fingerprint()[:8], 16)),
            bank.status.control.eq(self.loading.pending),
        ]
        for name, step in {
            "frames": 1,
            "failures": ~status.decoded,
            "sweeps": status.sweeps,
        }.items():
            counter = Signal(32, name=name)
            m.d.comb += bank.status[name].eq(counter)
            with m.If(clearing):
                m.d.sync += counter.eq(0)
            with m.Elif(left):
                m.d.sync += counter.eq(counter + step)
        return m
