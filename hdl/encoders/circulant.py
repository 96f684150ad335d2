"""Parity from a program of rotated blocks, which `model/plan/parity_program.py` derives from H."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory

from ipdec.model.integers import tree_depth
from ipdec.model.plan.encoders import STORE_CLOCKS, CirculantPlan, Instruction

from ..lib.pipeline import Pipeline, next_in_cycle
from ..lib.ram import read_port
from .parity_unit import ParityUnit


class CirculantParity(ParityUnit):
    """The message is written to a RAM, the program adds the parity, and the codeword is read out.

    The next message is written meanwhile, behind the reads.
    """

    def __init__(self, plan: CirculantPlan) -> None:
        self.plan = plan
        super().__init__(plan)

    def elaborate(self, platform: Any) -> Module:
        p, plan, i, o = Pipeline(Module()), self.plan, self.i, self.o
        m, loads, unloads = p.m, plan.input.sink.beats, plan.output.source.beats
        loaded, computing, reading, fetched, start = (
            Signal(name=name) for name in ("loaded", "computing", "reading", "fetched", "start")
        )
        load_address = Signal(range(max(2, plan.depth)))
        address = Signal.like(load_address, reset_less=True)
        advancing = ~o.valid | o.ready
        m.d.comb += [
            i.ready.eq(~loaded & (~reading | (load_address != address))),
            start.eq(loaded & ~(computing | reading | fetched | o.valid)),
        ]
        loading = i.valid & i.ready
        with m.If(loading):
            m.d.sync += [
                load_address.eq(next_in_cycle(load_address, loads)),
                loaded.eq(load_address == loads - 1),
            ]

        step, phase, running, ending = self._sequencer(m, start)
        ram = p.ram("codeword", plan.word, max(2, plan.depth))
        stored = ram.read("codeword", address, advancing)
        word = Signal(plan.word, reset_less=True)
        is_term = _delayed(m, "adds", step.adds, 2)
        with m.If(advancing):
            m.d.sync += [word.eq(Mux(is_term | fetched, stored, 0)), fetched.eq(reading)]
            m.d.sync += o.valid.eq(fetched)
        m.d.comb += o.payload.eq(word)

        # With several words to a block, an instruction's first read only fills the shifter.
        filling = plan.reads - plan.block_words
        gives_word = running & (phase >= filling)
        total = self._summed(m, self._rotated(m, word, step.shift), step.starts, gives_word)
        storing = _delayed(m, "storing", gives_word & step.stores, STORE_CLOCKS)
        target = (step.target + phase - filling)[: len(address)]
        ram.write(
            "codeword",
            Mux(storing, _delayed(m, "target", target, STORE_CLOCKS), load_address),
            Mux(storing, total, i.payload),
            storing | loading,
        )

        with m.If(start):
            m.d.sync += computing.eq(1)
        with m.If(_delayed(m, "ending", ending, STORE_CLOCKS)):
            m.d.sync += [computing.eq(0), loaded.eq(0), reading.eq(1), address.eq(plan.first_sent)]
        with m.Elif(computing):
            within = step.skip + phase
            wrapped = Mux(within >= plan.block_words, within - plan.block_words, within)
            m.d.sync += address.eq(step.source + wrapped)
        with m.Elif(reading & advancing):
            last = plan.first_sent + unloads - 1
            m.d.sync += [address.eq(address + 1), reading.eq(address != last)]
        return m

    def _sequencer(self, m: Module, start: Value) -> tuple[Any, Value, Value, Value]:
        """The instruction, which of its reads is due, whether it runs, and whether it ends all."""
        plan, steps = self.plan, self.plan.instructions
        fields = zip(Instruction._fields, zip(*steps, strict=True), strict=True)
        layout = data.StructLayout({name: max(1, max(each).bit_length()) for name, each in fields})
        words = [
            sum(value << field.offset for value, (_, field) in zip(step, layout, strict=True))
            for step in steps
        ]
        m.submodules.program = rom = Memory(shape=layout.size, depth=max(2, len(words)), init=words)
        counter, phase = Signal(range(max(2, len(words)))), Signal(range(max(2, plan.reads)))
        fetching, last = Signal(), Signal()
        fetch_ends = fetching & (phase == plan.reads - 1)
        m.d.comb += last.eq(fetch_ends & (counter == len(words) - 1))
        m.d.sync += fetching.eq(start | (fetching & ~last))
        with m.If(fetching):
            m.d.sync += phase.eq(next_in_cycle(phase, plan.reads))
        with m.If(fetch_ends):
            m.d.sync += counter.eq(next_in_cycle(counter, len(words)))
        step = layout(_delayed(m, "step", read_port(m, rom, "program", counter), 1))
        flags = {"phase": phase, "running": fetching, "last": last}
        phase_due, running, ending = (_delayed(m, name, flag, 2) for name, flag in flags.items())
        return step, phase_due, running, ending

    def _rotated(self, m: Module, word: Value, shift: Value) -> Value:
        """A barrel shifter across this word and the one before, with a register halfway."""
        width, levels = self.plan.word, tree_depth(self.plan.word)
        is_whole = self.plan.block_words == 1
        window = word if is_whole else Cat(_delayed(m, "before", word, 1, reset=False), word)

        def shifted(window: Value, amount: Value, bits: range) -> Value:
            for bit in reversed(bits[: max(0, len(amount) - bits.start)]):
                moved = window.rotate_right(1 << bit) if is_whole else window[1 << bit :]
                level = Signal(width if is_whole else width + (1 << bit) - 1, name=f"level{bit}")
                m.d.comb += level.eq(Mux(amount[bit], moved, window))
                window = level
            return window

        shift, half = _delayed(m, "shift", shift, 3), levels // 2
        coarse = _delayed(m, "coarse", shifted(window, shift, range(half, levels)), 1, reset=False)
        return shifted(coarse, _delayed(m, "fine_shift", shift, 1), range(half))[:width]

    def _summed(self, m: Module, term: Value, starts: Value, gives_word: Value) -> Value:
        """The newest word of the sum, whose words go round in a shift register."""
        width = self.plan.word
        block = Signal(self.plan.program.size, name="sum", reset_less=True)
        so_far = Mux(_delayed(m, "starts", starts, STORE_CLOCKS - 1), 0, block[:width])
        with m.If(_delayed(m, "summing", gives_word, STORE_CLOCKS - 1)):
            m.d.sync += block.eq(Cat(block[width:], so_far ^ term))
        return block[-width:]


def _delayed(m: Module, name: str, value: Value, clocks: int, reset: bool = True) -> Value:
    for clock in range(1, clocks + 1):
        register = Signal(len(value), name=f"{name}_{clock}", reset_less=not reset)
        m.d.sync += register.eq(value)
        value = register
    return value
