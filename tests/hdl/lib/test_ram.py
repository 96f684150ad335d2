import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from ipdec.hdl.lib.pipeline import Pipeline

WIDE = 72


@pytest.mark.parametrize(
    ("width", "depth", "parts"),
    [
        (WIDE, 513, [2, 512, 512]),  # The spare stripe comes first.
        (WIDE + 30, 545, [192, 512, 512, 512]),
        (WIDE, 1280, [512, 1024, 1024]),
        (WIDE, 1540, [8, 1536, 1536]),
        (WIDE, 769, [769]),
        (WIDE, 512, [512]),
        (WIDE, 40, [40]),
        (5 * WIDE, 40, [40, 40]),
        (40, 1500, [1500, 1500]),  # 36 bits in three block RAMs, and 4 in one
    ],
)
def test_every_word_comes_back_and_is_held(width, depth, parts):
    p, rng = Pipeline(Module()), np.random.default_rng(depth)
    address, word, writing, reading = Signal(range(depth)), Signal(width), Signal(), Signal()
    ram = p.ram("words", width, depth)
    ram.write("word", address, word, writing)
    output = ram.read("word", address, reading)
    assert [memory.depth for memory, _ in p.m._named_submodules.values()] == parts
    words = [int.from_bytes(rng.bytes(width)) % (1 << width) for _ in range(depth)]

    async def bench(ctx):
        ctx.set(writing, 1)
        for index in rng.permutation(depth).tolist():
            ctx.set(address, index)
            ctx.set(word, words[index])
            await ctx.tick()
        ctx.set(writing, 0)
        for index in rng.permutation(depth).tolist():
            for enable, where in ((1, index), (0, depth - 1 - index)):
                ctx.set(reading, enable)
                ctx.set(address, where)
                await ctx.tick()
                assert ctx.get(output) == words[index]

    simulator = Simulator(p.m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
