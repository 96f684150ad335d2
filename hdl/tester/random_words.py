"""Random words from Triviums side by side, which start afresh for each block of frames."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.integers import ceil_div
from ipdec.model.tester.plan import SEED_BITS
from ipdec.model.tester.registers import COUNTER_BITS

_STEP_BITS = 64
_KEY_BITS = 80
_WARM_UP_STEPS = 4 * 288 // _STEP_BITS


class Trivium(wiring.Component):
    """`word` is the next 64 bits of the key stream, and `step` moves on to those after them."""

    def __init__(self) -> None:
        inputs = {"key": In(_KEY_BITS), "iv": In(_KEY_BITS), "load": In(1), "step": In(1)}
        super().__init__({**inputs, "word": Out(_STEP_BITS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        a, b, c = (
            Signal(bits, name=name, reset_less=True)
            for name, bits in (("a", 93), ("b", 84), ("c", 111))
        )

        def tap(register: Value, place: int) -> Value:
            """Place 1 is the top bit. This is what a place holds on each of the next 64 ticks."""
            return register[len(register) - place :][:_STEP_BITS]

        t1, t2, t3 = (Signal(_STEP_BITS, name=name) for name in ("t1", "t2", "t3"))
        m.d.comb += [
            t1.eq(tap(a, 66) ^ tap(a, 93)),
            t2.eq(tap(b, 69) ^ tap(b, 84)),
            t3.eq(tap(c, 66) ^ tap(c, 111)),
            self.word.eq(t1 ^ t2 ^ t3),
        ]
        with m.If(self.load):
            m.d.sync += [
                a.eq(self.key.shift_left(len(a) - _KEY_BITS)),
                b.eq(self.iv.shift_left(len(b) - _KEY_BITS)),
                c.eq(0b111),
            ]
        with m.Elif(self.step):
            m.d.sync += [
                a.eq(Cat(a[_STEP_BITS:], t3 ^ tap(c, 109) & tap(c, 110) ^ tap(a, 69))),
                b.eq(Cat(b[_STEP_BITS:], t1 ^ tap(a, 91) & tap(a, 92) ^ tap(b, 78))),
                c.eq(Cat(c[_STEP_BITS:], t2 ^ tap(b, 82) & tap(b, 83) ^ tap(c, 87))),
            ]
        return m


class RandomWords(wiring.Component):
    """A `word` comes `LATENCY` clocks after each `take`, which must wait for `ready`.

    After a reset it begins with the block that holds `first_frame`.
    """

    LATENCY = 2

    def __init__(self, bits: int, words_a_frame: int, block_bits: int, first_stream: int) -> None:
        self._words, self._block_bits = words_a_frame << block_bits, block_bits
        self._streams = range(first_stream, first_stream + ceil_div(bits, _STEP_BITS))
        settings = {"seed": In(SEED_BITS), "first_frame": In(COUNTER_BITS)}
        super().__init__({**settings, "ready": Out(1), "take": In(1), "word": Out(bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        block = Signal(COUNTER_BITS - self._block_bits, reset_less=True)
        left = Signal(range(max(self._words, _WARM_UP_STEPS)), reset_less=True)
        # These two reach thousands of flip-flops, so each comes straight from one.
        load, step = Signal(name="load"), Signal(name="step")
        m.d.sync += [load.eq(0), step.eq(0)]
        with m.If(load):
            m.d.sync += block.eq(block + 1)
        with m.FSM():
            with m.State("first"):
                m.d.sync += block.eq(self.first_frame[self._block_bits :])
                m.next = "load"
            with m.State("load"):
                m.d.sync += [load.eq(1), left.eq(_WARM_UP_STEPS - 1)]
                m.next = "warm up"
            with m.State("warm up"):
                m.d.sync += [step.eq(1), left.eq(left - 1)]
                with m.If(left == 0):
                    m.d.sync += [left.eq(self._words - 1), self.ready.eq(1)]
                    m.next = "give"
            with m.State("give"), m.If(self.take):
                m.d.sync += [step.eq(1), left.eq(left - 1)]
                with m.If(left == 0):
                    m.d.sync += self.ready.eq(0)
                    m.next = "load"

        words = []
        for index, stream in enumerate(self._streams):
            m.submodules[f"trivium{index}"] = trivium = Trivium()
            m.d.comb += [
                trivium.key.eq(Cat(self.seed, Const(stream))),
                trivium.iv.eq(block),
                trivium.load.eq(load),
                trivium.step.eq(step),
            ]
            words.append(trivium.word)
        drawn = Signal.like(self.word, reset_less=True)
        m.d.sync += drawn.eq(Cat(words))
        m.d.comb += self.word.eq(drawn)
        return m
