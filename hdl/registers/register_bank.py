"""A bank of 32-bit registers on AXI4-Lite, built from their declarations."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.registers import ADDRESS_BITS, Registers

from ..interface import bus_ports
from ..lib.arithmetic import select
from ..lib.pipeline import Pipeline

_SLAVE_ERROR = 2
_ROW_BITS = 3
"""A long run lies all over the chip, so a read takes a word from each row of it, then a row."""


def held_layout(groups: Sequence[Registers]) -> data.StructLayout:
    """An array for each group, of words just wide enough for its values less its bias."""

    def array(group: Registers) -> data.ArrayLayout:
        held = range(group.values.start - group.bias, group.values.stop - group.bias)
        return data.ArrayLayout(Shape.cast(held), len(group.addresses))

    return data.StructLayout({group.name: array(group) for group in groups})


class RegisterBank(wiring.Component):
    """In: `status`, what the statuses and commands read as.
    Out: `settings`, which a reset sets to `first`. On the clock that takes a write, `setting` is 1
    if it is for one, and `commands` has the word if it is for one. The setting changes 2 later.

    Only whole words can be written. Any other write is ignored, with SLVERR.
    """

    def __init__(self, groups: Sequence[Registers], first: Mapping[str, Sequence[int]]) -> None:
        self._groups = groups

        def of_kind(*kinds: str) -> data.StructLayout:
            return held_layout([group for group in groups if group.kind in kinds])

        super().__init__(
            {
                **bus_ports(),
                "status": In(of_kind("status", "command")),
                "settings": Out(of_kind("setting"), init=first),
                "setting": Out(1),
                "commands": Out(of_kind("command")),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        p = Pipeline(Module())
        self._write(p)
        self._read(p)
        return p.m

    def _write(self, p: Pipeline) -> None:
        """The address is decoded while the master waits, and a register loads a clock after."""
        m, offered = p.m, self.s_axil_awaddr[2:]
        taking = Signal()
        loading = Signal()
        word, whole = (
            p.register("word", self.s_axil_wdata),
            p.register("whole", self.s_axil_wstrb.all()),
        )
        place = p.register("place", p.register("address", offered))
        to_setting, to_command = Const(0), Const(0)
        for group in self._groups:
            addressed = _within(offered, group.addresses)
            if group.kind == "command":
                addressed = p.register(f"to_{group.name}", addressed)
                m.d.comb += self.commands[group.name].eq(Mux(taking & whole & addressed, word, 0))
                to_command |= addressed
            elif group.kind == "setting":
                to_setting |= addressed
                held = self.settings[group.name]
                value = p.register(f"new_{group.name}", (word - group.bias)[: len(held[0])])
                for at, register in zip(group.addresses, held, strict=True):
                    with m.If(loading & (place == at // 4)):
                        m.d.sync += register.eq(value)
        to_setting = p.register("to_setting", to_setting)

        m.d.comb += [
            self.s_axil_awready.eq(taking),
            self.s_axil_wready.eq(taking),
            self.setting.eq(taking & whole & to_setting),
        ]
        m.d.sync += [
            taking.eq(self.s_axil_awvalid & self.s_axil_wvalid & ~taking & ~self.s_axil_bvalid),
            loading.eq(taking & whole),
        ]
        with m.If(self.s_axil_bready):
            m.d.sync += self.s_axil_bvalid.eq(0)
        with m.If(taking):
            known = whole & (to_setting | to_command)
            m.d.sync += [
                self.s_axil_bvalid.eq(1),
                self.s_axil_bresp.eq(Mux(known, 0, _SLAVE_ERROR)),
            ]

    def _read(self, p: Pipeline) -> None:
        """Four clocks: the address, a word of each row, a row of each run, and a run."""
        m = p.m
        address = Signal(ADDRESS_BITS - 2, name="read_address", reset_less=True)
        progress = Signal(3)
        m.d.comb += self.s_axil_arready.eq(~progress.any() & ~self.s_axil_rvalid)
        m.d.sync += progress.eq((progress << 1) | (self.s_axil_arvalid & self.s_axil_arready))
        with m.If(self.s_axil_arready):
            m.d.sync += address.eq(self.s_axil_araddr[2:])

        word = Const(0, signed(33))
        for first, bias, registers in self._runs():
            index_bits = (len(registers) - 1).bit_length()
            low_bits = min(index_bits, _ROW_BITS)
            assert first % (4 << index_bits) == 0, "a run's low address bits must be its index"
            inside = _within(address, range(first, first + 4 * len(registers)))
            rows = [
                p.register(
                    f"row{first + 4 * at}",
                    select(address[:low_bits], registers[at:][: 1 << low_bits]),
                )
                for at in range(0, len(registers), 1 << low_bits)
            ]
            chosen = select(address[low_bits:index_bits], rows)
            word |= p.register(f"read{first}", Mux(inside, chosen + bias, 0))
        with m.If(self.s_axil_rready):
            m.d.sync += self.s_axil_rvalid.eq(0)
        with m.If(progress[-1]):
            m.d.sync += [self.s_axil_rvalid.eq(1), self.s_axil_rdata.eq(word)]
        m.d.comb += self.s_axil_rresp.eq(0)

    def _runs(self) -> list[tuple[int, int, list[Value]]]:
        """The first address, the bias and the words of each group. Adjacent single ones join."""
        runs: list[tuple[int, int, list[Value]]] = []
        for group in self._groups:
            words = list((self.settings if group.kind == "setting" else self.status)[group.name])
            first, bias, earlier = runs[-1] if runs else (-1, 0, [])
            if group.count is None and (first + 4 * len(earlier), bias) == (
                group.address,
                group.bias,
            ):
                earlier += words
            else:
                runs.append((group.address, group.bias, words))
        return runs


def _within(word_address: Value, addresses: range) -> Value:
    return (word_address >= addresses.start // 4) & (word_address < addresses.stop // 4)
