"""The core inside an Amaranth design of your own, run in Amaranth's simulator."""

import numpy as np
from amaranth import Cat, Module, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from ipdec.hdl import Decoder
from ipdec.model import Config, FixedDecoder, generate_code


class Receiver(wiring.Component):
    """One sample a beat in, one bit a beat out, and a count of the frames that failed."""

    samples: In(stream.Signature(signed(8)))
    last_sample: In(1)
    bits: Out(stream.Signature(1))
    failures: Out(16)

    def __init__(self, config):
        assert config.lanes == 1 and config.formats.sample_bits == 8
        self.config = config
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.decoder = decoder = Decoder(self.config)
        m.d.comb += [
            decoder.s_axis_tvalid.eq(self.samples.valid),
            decoder.s_axis_tdata.eq(self.samples.payload),
            decoder.s_axis_tlast.eq(self.last_sample),
            self.samples.ready.eq(decoder.s_axis_tready),
            self.bits.valid.eq(decoder.m_axis_tvalid),
            self.bits.payload.eq(decoder.m_axis_tdata[0]),
            decoder.m_axis_tready.eq(self.bits.ready),
        ]
        frame_ends = Cat(self.bits.valid, self.bits.ready, decoder.m_axis_tlast).all()
        with m.If(frame_ends & ~decoder.m_axis_tuser[0]):
            m.d.sync += self.failures.eq(self.failures + 1)
        return m


# Amaranth's simulator is slow, so this design is tiny. The second frame is mostly noise.
config = Config(code=generate_code(16, 8), lanes=1, rounds=1, sweeps=3, jacobi_sweeps=2)
rng = np.random.default_rng(0)
words = config.code.random_codewords(2, rng)
samples = np.vstack(
    [config.channel.transmit(words[:1], 12, rng), config.channel.transmit(words[1:], -10, rng)]
)
receiver, bits, failures = Receiver(config), [], []


async def send(ctx):
    ctx.set(receiver.samples.valid, 1)
    for frame in FixedDecoder(config).quantize(samples).tolist():
        for index, sample in enumerate(frame):
            ctx.set(receiver.samples.payload, sample)
            ctx.set(receiver.last_sample, index == len(frame) - 1)
            await ctx.tick().until(receiver.samples.ready)
    ctx.set(receiver.samples.valid, 0)


async def receive(ctx):
    ctx.set(receiver.bits.ready, 1)
    while len(bits) < words.size:
        bits.extend(await ctx.tick().sample(receiver.bits.payload).until(receiver.bits.valid))
    failures.append(ctx.get(receiver.failures))


simulator = Simulator(receiver)
simulator.add_clock(1e-8)
simulator.add_testbench(send)
simulator.add_testbench(receive)
simulator.run()
wrong = (np.reshape(bits, words.shape) != words).sum(axis=1)
print(f"wrong bits in each frame: {wrong}; frames flagged as failed: {failures[0]}")
