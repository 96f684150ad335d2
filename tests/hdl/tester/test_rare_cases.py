"""What no run in a simulator lasts long enough to meet: the noise's tail, and large counts."""

import numpy as np
from amaranth.sim import Simulator

from ipdec.hdl.tester.error_counter import ErrorCounter
from ipdec.hdl.tester.noise import GaussianNoise
from ipdec.model import Code, Config
from ipdec.model.tester.frames import noise
from ipdec.model.tester.plan import count_latency
from ipdec.model.tester.registers import COUNTERS, LOGGED_FAILURES


def simulate(design, bench):
    simulator = Simulator(design)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


def test_the_noise_is_the_models_in_every_segment_of_every_octave():
    design, rng, sigma = GaussianNoise(1, 12), np.random.default_rng(0), 0x1FFFF
    zeros, segment = (each.ravel() for each in np.meshgrid(np.arange(42), np.arange(8)))
    octave = (rng.integers(1 << 41, size=len(zeros)) | 1) << zeros & (1 << 41) - 1
    words = octave << 11 | segment << 8 | rng.integers(256, size=len(zeros))
    words = np.append(words, [0x7FE, 0x7FF])  # The largest.
    seen = []

    async def bench(ctx):
        ctx.set(design.sigma, sigma)
        for word in [*words.tolist(), *[0] * design.LATENCY]:
            ctx.set(design.random.as_value(), word)
            seen.append(ctx.get(design.noise[0]))
            await ctx.tick()

    simulate(design, bench)
    assert seen[design.LATENCY :] == noise(words, sigma, 12).tolist()


def test_counts_pass_32_bits_and_a_full_log_keeps_its_first_failures():
    config, start, frames = Config(code=Code(3, ((0, 1, 2),)), lanes=3), 2**63 - 5, 1030
    design = ErrorCounter(config, 4)

    async def bench(ctx):
        ctx.set(design.totals, dict.fromkeys(COUNTERS, start))
        ctx.set(design.max_frames, start + frames)
        ctx.set(design.max_errors, (start + 3) % 2**32)
        ctx.set(design.enable, 1)
        ctx.set(design.decided.bits, 0b111)
        ctx.set(design.decided.last, 1)
        ctx.set(design.decided.status, {"decoded": 1, "newton_steps": 5, "sweeps": 6})
        for clock in range(2 * frames + 2 * count_latency(config)):
            ctx.set(design.codewords.valid, clock % 2 == 0)
            ctx.set(design.decided.valid, clock % 2 == 1)
            await ctx.tick()
        totals = ctx.get(design.totals)
        *counts, clocks = (totals[name] - start for name in COUNTERS)
        assert counts == [frames * step for step in (1, 1, 1, 3, 9, 2, 4, 5, 6)]
        assert clocks == 2 * frames + count_latency(config)
        for index in (0, 1, LOGGED_FAILURES - 1):
            ctx.set(design.failure_index, index)
            await ctx.tick()
            assert ctx.get(design.failure) == start + index

    simulate(design, bench)
