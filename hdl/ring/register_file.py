"""The registers of a core with loadable taps, on AXI4-Lite."""

from typing import Any

from amaranth import Array, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In

from ipdec.model.plan import registers as address_of
from ipdec.model.plan.registers import ADDRESS_BITS, CLEAR, COMMIT, MAP_VERSION, register_map

from ..lib.arithmetic import select
from ..lib.block import Block
from ..lib.pipeline import Pipeline
from ..link.tap_layouts import FRONT, banks_port, bias, front_port, set_part
from .interface import STATUS, register_ports
from .sample_buffer import FRAME_START

_SLAVE_ERROR = 2


class RegisterFile(Block):
    """Writes collect a set, which no frame sees until CONTROL commits it.

    The next frame to begin takes the set whole, into the bank that the last frame does not use.
    It waits until the frames of that bank have left. A write to the set withdraws a commit that
    no frame has taken yet, so the bus never waits for the stream.
    """

    def ports(self) -> dict[str, Any]:
        return {
            **register_ports(self.config),
            "start": In(FRAME_START),
            "front": front_port(self.config).flip(),
            "banks": banks_port(self.config).flip(),
            "left": In(1),
            "status": In(STATUS),
        }

    def elaborate(self, platform: Any) -> Module:
        p = Pipeline(Module())
        m = p.m
        pending = Signal()
        clearing = Signal()
        front = Signal.like(self.front, name="next_front")
        layout, first = set_part(self.config, in_front=False)
        ring = Signal(layout, name="next_ring", init=first)
        held = {
            group: (front if group.name in FRONT else ring)[group.name]
            for group in register_map(self.config)
        }
        left, status = Signal(name="has_left"), Signal(STATUS, name="left_status", reset_less=True)
        m.d.sync += [left.eq(self.left), status.eq(self.status)]

        self._switch(m, pending, front, ring, left, status.bank)
        self._write(p, held, pending, clearing)
        steps = {
            address_of.FRAMES: 1,
            address_of.FAILURES: ~status.decoded,
            address_of.SWEEPS: status.sweeps,
        }
        counters = {address: Signal(32, name=f"counter{address}") for address in steps}
        for address, counter in counters.items():
            with m.If(clearing):
                m.d.sync += counter.eq(0)
            with m.Elif(left):
                m.d.sync += counter.eq(counter + steps[address])
        facts = {
            address_of.VERSION: Const(MAP_VERSION),
            address_of.DESIGN: Const(int(self.config.fingerprint()[:8], 16), 32),
            address_of.CONTROL: pending,
        }
        self._read(p, facts | counters, held)
        return m

    def _switch(
        self, m: Module, pending: Signal, front: Any, ring: Any, left: Value, left_bank: Value
    ) -> None:
        bank = Signal()
        begun = Signal()
        switched = Signal()
        most = self.timing.input_pages + self.timing.result_pages + 4
        empty = Array(Signal(name=f"bank{side}_empty", init=1) for side in range(2))
        m.d.comb += [
            self.start.allowed.eq(~pending | empty[~bank]),
            self.start.bank.eq(bank ^ pending),
        ]
        m.d.sync += [begun.eq(self.start.begun), switched.eq(self.start.begun & pending)]
        with m.If(self.start.begun):
            m.d.sync += [bank.eq(self.start.bank), pending.eq(0)]
        with m.If(switched):
            m.d.sync += self.front.eq(front)
        for side in range(2):
            inside = Signal(range(most + 1), name=f"bank{side}_frames")
            coming, going = begun & (bank == side), left & (left_bank == side)
            m.d.sync += [
                inside.eq(inside + coming - going),
                empty[side].eq(~inside.any() & ~coming),
            ]
            with m.If(switched & (bank == side)):
                m.d.sync += self.banks[side].eq(ring)

    def _write(self, p: Pipeline, held: dict[Any, Any], pending: Signal, clearing: Signal) -> None:
        """The address is decoded while the master waits, and a register loads a clock after."""
        m = p.m
        taking = Signal()
        offered = self.s_axil_awaddr[2:]
        word, address = p.register("word", self.s_axil_wdata), p.register("address", offered)
        whole = p.register("whole", self.s_axil_wstrb.all())
        to_control = p.register("to_control", offered == address_of.CONTROL // 4)
        in_set = Const(0)
        for group in held:
            in_set |= (offered >= group.address // 4) & (offered < group.addresses.stop // 4)
        to_set = p.register("to_set", in_set)

        m.d.comb += [self.s_axil_awready.eq(taking), self.s_axil_wready.eq(taking)]
        loading = Signal()
        m.d.sync += [
            taking.eq(self.s_axil_awvalid & self.s_axil_wvalid & ~taking & ~self.s_axil_bvalid),
            loading.eq(taking & whole),
            clearing.eq(taking & whole & to_control & (word & CLEAR).any()),
        ]
        with m.If(self.s_axil_bready):
            m.d.sync += self.s_axil_bvalid.eq(0)
        with m.If(taking):
            m.d.sync += self.s_axil_bvalid.eq(1)
            m.d.sync += self.s_axil_bresp.eq(Mux(whole & (to_set | to_control), 0, _SLAVE_ERROR))
            with m.If(whole & to_set):
                m.d.sync += pending.eq(0)
            with m.If(whole & to_control & (word & COMMIT).any()):
                m.d.sync += pending.eq(1)

        place = p.register("place", address)
        for group, registers in held.items():
            value = p.register(f"new_{group.name}", (word - bias(group))[: len(registers[0])])
            for at, register in zip(group.addresses, registers, strict=True):
                with m.If(loading & (place == at // 4)):
                    m.d.sync += register.eq(value)

    def _read(self, p: Pipeline, facts: dict[int, Value], held: dict[Any, Any]) -> None:
        """Four clocks: the address, a multiplexer for each group, its bias, and the choice."""
        m = p.m
        address = Signal(ADDRESS_BITS - 2, name="read_address", reset_less=True)
        progress = Signal(3)
        m.d.comb += self.s_axil_arready.eq(~progress.any() & ~self.s_axil_rvalid)
        m.d.sync += progress.eq((progress << 1) | (self.s_axil_arvalid & self.s_axil_arready))
        with m.If(self.s_axil_arready):
            m.d.sync += address.eq(self.s_axil_araddr[2:])

        groups = [(0, [facts[at] for at in sorted(facts)], 0)]
        groups += [
            (group.address, list(registers), bias(group)) for group, registers in held.items()
        ]
        word = Const(0, signed(33))
        for first, registers, lowest in groups:
            inside = (address >= first // 4) & (address < first // 4 + len(registers))
            index = address[: (len(registers) - 1).bit_length()]
            chosen = p.register(f"chosen{first}", select(index, registers))
            word |= p.register(f"read{first}", Mux(inside, chosen + lowest, 0))
        with m.If(self.s_axil_rready):
            m.d.sync += self.s_axil_rvalid.eq(0)
        with m.If(progress[-1]):
            m.d.sync += [self.s_axil_rvalid.eq(1), self.s_axil_rdata.eq(word)]
        m.d.comb += self.s_axil_rresp.eq(0)
