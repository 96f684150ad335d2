"""Parity from the generator matrix: p = u·P, some rows of P a clock."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from ipdec.model.codes import gf2
from ipdec.model.plan.encoders import MatrixPlan

from ..lib.pipeline import next_in_cycle
from ..lib.ram import read_port
from .parity_unit import ParityUnit


class MatrixParity(ParityUnit):
    """One codeword leaves from a register of its own while the next is summed."""

    def __init__(self, plan: MatrixPlan) -> None:
        self.plan = plan
        super().__init__(plan)

    def elaborate(self, platform: Any) -> Module:
        m, plan, i, o = Module(), self.plan, self.i, self.o
        index = Signal(range(max(2, plan.words)))
        message = Signal(plan.words * plan.word, reset_less=True)
        parity = Signal(max(1, len(plan.parity_columns)), reset_less=True)
        whole, adding, handing_over = Signal(), Signal(), Signal()
        leaving = Signal(plan.beats_out * plan.width, reset_less=True)
        beats_left = Signal(range(plan.beats_out + 1))
        next_index = Mux(adding, next_in_cycle(index, plan.words), index)
        m.d.comb += [
            handing_over.eq(whole & (~o.valid | (o.ready & (beats_left == 1)))),
            i.ready.eq(~whole | handing_over),
            adding.eq(i.valid & i.ready),
            o.valid.eq(beats_left.any()),
            o.payload.eq(leaving),
        ]

        with m.If(handing_over):
            bits = dict(zip(plan.code.information_bits.tolist(), message, strict=False))
            bits |= dict(zip(plan.parity_columns.tolist(), parity, strict=False))
            sent = Cat(bits[column] for column in plan.code.sent.tolist())
            m.d.sync += [leaving.eq(sent), beats_left.eq(plan.beats_out), whole.eq(0)]
        with m.Elif(o.valid & o.ready):
            m.d.sync += [leaving.eq(leaving[plan.width :]), beats_left.eq(beats_left - 1)]

        products = Cat((i.payload & column).xor() for column in self._columns(m, next_index))
        m.d.sync += index.eq(next_index)
        with m.If(adding):
            m.d.sync += [
                message.eq(Cat(message[plan.word :], i.payload)),
                parity.eq(Mux(index == 0, 0, parity) ^ products),
                whole.eq(index == plan.words - 1),
            ]
        return m

    def _columns(self, m: Module, index: Value) -> list[Value]:
        """For each parity bit, the bits of word `index` that add to it, a clock later."""
        plan, count = self.plan, len(self.plan.parity_columns)
        if count == 0:
            return []
        if plan.words == 1:
            return [Const(ones, plan.word) for ones in gf2.as_words(plan.generator(), plan.word)]
        rows = gf2.as_words(plan.generator(), count * plan.word)
        m.submodules.generator = rom = Memory(shape=count * plan.word, depth=plan.words, init=rows)
        row = read_port(m, rom, "generator", index)
        return [row.word_select(column, plan.word) for column in range(count)]
