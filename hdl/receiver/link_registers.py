"""The receiver's own registers: its state, its counters and its commands."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ipdec.model.limits import SWEEP_BITS
from ipdec.model.link.receiver_registers import COMMAND_BITS, COUNTERS, OWN_BLOCK, own_registers
from ipdec.model.plan.registers import CONTROL, MAP_VERSION

from ..interface import bus_ports
from ..lib.ports import pass_through
from ..registers.register_bank import RegisterBank, held_layout
from .line_stage import Stage

_SHOWN = ("state", "fill", "level_gain", "level_offset")


def is_own(address: Value) -> Value:
    """The other addresses are those of the core's taps."""
    return (address < CONTROL) | (address >= OWN_BLOCK.start) & (address < OWN_BLOCK.stop)


class LinkRegisters(Stage):
    """Each counter adds its field of `counted` on every clock. `commands` are pulses."""

    def ports(self) -> dict[str, Any]:
        shown = [group for group in own_registers(self.plan) if group.name in _SHOWN]
        return {
            **bus_ports(),
            "shown": In(held_layout(shown)),
            "counted": In(data.StructLayout(dict.fromkeys(COUNTERS, SWEEP_BITS))),
            "commands": Out(data.StructLayout(dict.fromkeys(COMMAND_BITS, 1))),
            "frozen": Out(1),
        }

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bank = bank = RegisterBank(own_registers(self.plan), {})
        pass_through(m, bus_ports(), self, bank)
        m.d.comb += [
            bank.status.version.eq(MAP_VERSION),
            bank.status.design.eq(int(self.plan.config.fingerprint()[:8], 16)),
            *(bank.status[name].eq(self.shown[name]) for name in _SHOWN),
        ]
        if self.plan.adapts:
            m.d.comb += self.frozen.eq(bank.settings.freeze)

        counted = Signal.like(self.counted, name="steps")
        m.d.sync += [self.commands.eq(bank.commands.command), counted.eq(self.counted)]
        for name in COUNTERS:
            counter = Signal(32, name=name)
            m.d.comb += bank.status[name].eq(counter)
            m.d.sync += counter.eq(counter + counted[name])
            with m.If(self.commands.clear):
                m.d.sync += counter.eq(0)
        return m
