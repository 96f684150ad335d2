"""Random messages, through the encoder and the channel, to the core's input."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.integers import ceil_div, tree_depth
from ipdec.model.tester.plan import (
    GUARD_BITS,
    MESSAGE_STREAMS,
    NOISE_STREAMS,
    SEED_BITS,
    SIGMA_BITS,
    Source,
)
from ipdec.model.tester.quantiles import RANDOM_BITS
from ipdec.model.tester.registers import COUNTER_BITS

from ..encoders.kinds import encoder_for
from ..lib.pipeline import Pipeline, Staged, next_in_cycle
from .channel import NoisyChannel
from .noise import GaussianNoise
from .random_words import RandomWords

_WAITING_MESSAGE_BEATS = 8
_WAITING_BEATS = 8
"""At least this many beats of samples can wait for the core, whose pace is uneven."""


class FrameSource(wiring.Component):
    """Frames from `first_frame` on, in beats of the core's width. The settings hold from reset.

    `samples` has the bits sent, with the frame's end above them. `codewords` has all n bits, and
    comes first.
    """

    def __init__(self, source: Source) -> None:
        self._source, config = source, source.config
        self._steps = config.lanes // source.lanes
        self._noise = GaussianNoise(source.lanes, config.formats.sample_fraction + GUARD_BITS)
        self._channel = NoisyChannel(source, self._noise.noise.shape())
        self._noise_ready = RandomWords.LATENCY + GaussianNoise.LATENCY
        self._channel_input = max(self._noise_ready - self._channel.noise_time, 3)
        self._samples_ready = self._channel_input + self._channel.latency

        # The pipeline cannot stall, so it is fed only while all that is in it would find room.
        unseen = self._samples_ready + 4
        self._under_way = min(
            unseen, ceil_div(unseen, self._steps) + ceil_div(unseen, source.groups) + 1
        )
        self.depth = 1 << tree_depth(self._under_way + _WAITING_BEATS)
        """The most beats of samples that it holds."""
        super().__init__(
            {
                "seed": In(SEED_BITS),
                "sigma": In(SIGMA_BITS),
                "first_frame": In(COUNTER_BITS),
                "running": In(1),
                "samples": Out(stream.Signature(config.lanes * config.formats.sample_bits + 1)),
                "codewords": Out(stream.Signature(config.lanes, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        p, source = Pipeline(Module()), self._source
        m, code = p.m, source.config.code
        m.submodules.encoder = encoder = encoder_for(code.without_puncturing(), source.lanes)
        self._send_messages(p, encoder)
        random = self._random(m, "noise_bits", RANDOM_BITS, source.groups, NOISE_STREAMS)

        room = Signal()
        group = Signal(range(max(2, source.groups)))
        take = Signal()
        coming = p.let("next_group", Mux(take, next_in_cycle(group, source.groups), group))
        (shortened,) = p.table("shortened", source.by_group(code.shortened).T[:1].tolist(), coming)
        m.d.sync += group.eq(coming)
        m.d.comb += [
            take.eq(room & random.ready & (encoder.m_axis_tvalid | shortened)),
            encoder.m_axis_tready.eq(room & random.ready & ~shortened),
            random.take.eq(take),
        ]
        bits = p.input("bits", [Mux(shortened, 0, encoder.m_axis_tdata[: source.lanes])])
        last = p.at(p.input("last_group", [group == source.groups - 1]), 1)
        valid = self._from_first_frame(p, p.at(p.flag("taken", take), 1), last)

        whole, codeword = self._widened(p, "codeword", valid, last, bits)
        m.d.comb += [self.codewords.valid.eq(whole), self.codewords.payload.eq(codeword[:-1])]

        sent, last_sent, samples = self._transmit(p, valid, p.input("group", [group]), bits, random)
        whole, beat = self._widened(p, "beat", sent, last_sent, samples)
        m.submodules.waiting = waiting = fifo.SyncFIFO(width=len(beat), depth=self.depth)
        m.d.comb += [waiting.w_en.eq(whole), waiting.w_data.eq(beat)]
        m.d.sync += room.eq(self.running & (waiting.level <= self.depth - self._under_way))
        wiring.connect(m, waiting.r_stream, wiring.flipped(self.samples))
        return m

    def _random(self, m: Module, name: str, bits: int, beats: int, first: int) -> RandomWords:
        """`bits` for each lane, `beats` times a frame."""
        source = self._source
        words = RandomWords(source.lanes * bits, beats, source.block_bits, first)
        m.submodules[name] = words
        m.d.comb += [words.seed.eq(self.seed), words.first_frame.eq(self.first_frame)]
        return words

    def _send_messages(self, p: Pipeline, encoder: Any) -> None:
        m, beats, depth = p.m, self._source.message_beats, _WAITING_MESSAGE_BEATS
        random = self._random(m, "message_bits", 1, beats, MESSAGE_STREAMS)
        m.submodules.messages = queue = fifo.SyncFIFOBuffered(
            width=len(random.word) + 1, depth=depth
        )
        drawn = p.at(p.flag("message_drawn", random.take), random.LATENCY)
        last = p.beat_index(drawn, beats).only == beats - 1
        room = Signal(name="message_room")
        m.d.sync += room.eq(queue.level < depth - random.LATENCY - 1)
        m.d.comb += [
            random.take.eq(random.ready & room),
            queue.w_en.eq(drawn.only),
            queue.w_data.eq(Cat(random.word, last)),
            queue.r_en.eq(encoder.s_axis_tready),
            encoder.s_axis_tvalid.eq(queue.r_rdy),
            encoder.s_axis_tdata.eq(queue.r_data[:-1]),
            encoder.s_axis_tlast.eq(queue.r_data[-1]),
        ]

    def _from_first_frame(self, p: Pipeline, taken: Staged, last: Staged) -> Staged:
        """`taken`, but not for the frames of the first block that come before `first_frame`."""
        block_bits = self._source.block_bits
        if not block_bits:
            return taken
        dropped = Signal(block_bits)
        is_wanted = p.let("is_wanted", dropped == self.first_frame[:block_bits])
        with p.m.If(taken.only & last.only & ~is_wanted):
            p.m.d.sync += dropped.eq(dropped + 1)
        return p.at(p.flag("wanted", taken.only & is_wanted, taken.time), taken.time + 1)

    def _transmit(
        self, p: Pipeline, valid: Staged, group: Staged, bits: Staged, random: RandomWords
    ) -> tuple[Staged, Staged, Staged]:
        """Whether a group is sent, whether it is the last that is, and its samples."""
        source, config, start = self._source, self._source.config, self._channel_input
        p.m.submodules.noise = noise = self._noise
        p.m.submodules.channel = channel = self._channel
        sent = config.code.sent
        is_sent = source.by_group(sent)[:, 0].tolist()
        is_last = [at == sent[-1] // source.lanes for at in range(source.groups)]
        flips = source.by_group(sent[config.flips()[0] == 1]).T.tolist()
        table = p.timetable("groups", [is_sent, is_last, *flips], group)
        sending = p.flag("sending", p.at(valid, table.time).only & table.values[0], table.time)
        last = p.input("last_sent", [table.values[1]], table.time)
        flipped = p.input("flips", [Cat(table.values[2:])], table.time)

        p.output([channel.valid], sending, start)
        p.output([channel.last], last, start)
        p.output([channel.bits], p.stage("line_bits", lambda a, b: a ^ b, bits, flipped), start)
        p.m.d.comb += [noise.random.eq(random.word), noise.sigma.eq(self.sigma)]
        drawn = p.input("noise", noise.noise, self._noise_ready)
        p.output(channel.noise, drawn, start + channel.noise_time)
        return sending, last, p.input("samples", channel.samples, self._samples_ready)

    def _widened(
        self, p: Pipeline, name: str, valid: Staged, last: Staged, groups: Staged
    ) -> tuple[Value, Value]:
        """Groups side by side: whether a beat is whole, and the beat with `last` above it."""
        m, time = p.m, max(valid.time, groups.time)
        is_valid, is_last = p.at(valid, time).only, p.at(last, time).only
        group = Cat(p.at(groups, time).values)
        place = Signal(self._steps, init=1, name=f"{name}_place")
        whole = Signal(name=f"{name}_whole")
        m.d.sync += whole.eq(is_valid & (is_last | place[-1]))
        with m.If(is_valid):
            m.d.sync += place.eq(Mux(is_last, 1, place.rotate_left(1)))
        parts = [
            Signal(len(group), name=f"{name}{at}", reset_less=True) for at in range(len(place))
        ]
        for part, is_next in zip(parts, place, strict=True):
            with m.If(is_next):
                m.d.sync += part.eq(group)
            with m.Elif(place[0]):
                m.d.sync += part.eq(0)
        return whole, Cat(*parts, p.register(f"{name}_last", is_last))
