"""What flows between the blocks: a pass is a burst of beats, each with `lanes` variables."""

from dataclasses import dataclass, replace
from typing import Any

from amaranth import Mux, signed, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from ipdec.model.plan.pacing import Pacing
from ipdec.model.plan.passes import Operation
from ipdec.model.plan.timing import Timing

from .bursts import burst, later, queue
from .fixed_point import Format, Numbers
from .pipeline import Pipeline, Staged, exactly

VERDICT = wiring.Signature({"valid": Out(1), "passed": Out(1)})


class Beats:
    """The port types of one design. A stream never stalls, and its pass has no holes."""

    def __init__(self, timing: Timing, pacing: Pacing | None = None) -> None:
        self.timing, plan = timing, timing.plan
        self.lanes = pacing.lanes if pacing else timing.config.lanes
        self.count = pacing.beats if pacing else timing.beats
        words, formats = plan.words, plan.formats
        self.tag = data.StructLayout(
            {
                "operation": range(len(Operation)),
                "round": range(max(2, len(plan.rounds))),
                "fresh": 1,  # The frame's first pass.
                "accept": 1,  # The last trial point becomes x.
                "page": range(timing.result_pages),
                "bank": range(plan.channel.tap_banks),  # Which set of taps the frame has.
            }
        )
        self.sample = Format(signed(plan.channel.sample_bits), plan.channel.sample_fraction)
        """As the ring holds it: r, or F·r where there is a front filter."""
        self.samples = {"samples": self.sample, **dict.fromkeys(plan.line.vectors, 1)}
        self.x = Format(unsigned(formats.x_fraction), formats.x_fraction)
        self.symbol = Format(signed(words.symbol_bits), formats.symbol_fraction)
        self.gradient = Format(signed(words.gradient_bits), formats.gradient_fraction)
        self.weight = Format(unsigned(words.weight_fraction), words.weight_fraction)
        self.step = Format(signed(words.step_bits), words.step_fraction)
        self.trial = Format(signed(words.trial_bits), formats.x_fraction)
        self.message = Format(signed(formats.message_bits), formats.message_fraction)
        self.posterior = Format(signed(words.posterior_bits), formats.message_fraction)
        self.box = data.StructLayout({"log_inverse": words.log_inverse_bits, "upper": 1})
        """The distance to the nearer bound of 0 < x < 1, and whether that is the upper one."""
        self.slack = data.StructLayout({"log_inverse": words.log_inverse_bits, "flipped": 1})
        """A check's slack u, and whether its odd set differs from x > ½ in this variable."""

    def vector(self, word: Any) -> data.ArrayLayout:
        """One `word` for each lane."""
        return (Numbers if isinstance(word, Format) else data.ArrayLayout)(word, self.lanes)

    def per_socket(self, shape: Any) -> data.ArrayLayout:
        return data.ArrayLayout(shape, self.timing.plan.words.column_weight)

    def stream(self, **vectors: Any) -> wiring.Signature:
        """`valid`, `last`, the pass's `tag`, and one array of lanes for each keyword."""
        arrays = {name: Out(self.vector(word)) for name, word in vectors.items()}
        return wiring.Signature({"valid": Out(1), "last": Out(1), "tag": Out(self.tag), **arrays})


@dataclass(frozen=True)
class Control:
    """The flags and tag that travel beside a pass's data."""

    p: Pipeline
    beats: Beats
    valid: Staged
    last: Staged
    tag: Staged

    @classmethod
    def of(cls, p: Pipeline, beats: Beats, stream: Any, time: int = 0) -> "Control":
        return cls(
            p,
            beats,
            p.flag("valid", stream.valid, time),
            p.flag("last", stream.last, time),
            p.flag("tag", stream.tag, time),
        )

    def samples(self, stream: Any, time: int = 0) -> dict[str, Staged]:
        """The `Beats.samples` of a `stream` that comes at `time`."""
        line = self.beats.timing.plan.line.vectors
        bits = {name: self.p.input(name, getattr(stream, name), time) for name in line}
        return {"samples": self.p.numbers("samples", stream.samples, time), **bits}

    def field(self, name: str) -> Staged:
        return self.p.wire(name, lambda tag: self.beats.tag(tag)[name], self.tag)

    def doing(self, *operations: Operation) -> Staged:
        """Whether the pass is one of `operations`."""
        return self.p.wire(
            f"is_{operations[0].name.lower()}",
            lambda tag: self.beats.tag(tag).operation.matches(*map(int, operations)),
            self.tag,
        )

    def live(self, time: int, variables: int) -> Staged:
        """Per lane, whether it holds one of the pass's first `variables` variables."""
        p, beats, lanes = self.p, self.beats.count, self.beats.lanes
        valid = p.at(self.valid, time)
        final, filled = divmod(variables - 1, lanes)
        if final == beats - 1:
            before, until = valid.only & ~p.at(self.last, time).only, valid.only
        else:
            beat = p.beat_index(valid, beats).only
            before, until = valid.only & (beat < final), valid.only & (beat <= final)
        before, until = p.let("before_end", before), p.let("until_end", until)
        return p.input("live", (until if lane <= filled else before for lane in range(lanes)), time)

    def zero_unless_sent(self, staged: Staged) -> Staged:
        """`staged`, zero in lanes that hold no sample. That takes a clock, if there are any."""
        p, timing = self.p, self.beats.timing
        if not timing.plan.channel.has_silent_lanes:
            return staged
        sent = self.live(staged.time, timing.code.n_sent)
        masked = p.stage(f"{staged.name}_sent", lambda on, v: Mux(on, v, 0), sent, p.units(staged))
        return replace(masked, fraction=staged.fraction)

    def carry(self, staged: Staged, into: Staged) -> None:
        """Supply `into`, from `Pipeline.carried`, with `staged` of the frame's last pass."""
        p, timing, beats = self.p, self.beats.timing, self.beats.count
        due = into.time + timing.period
        if timing.routing.folded:
            # A slot is then longer than a pass, and a delay line would store the idle clocks too.
            last = p.at(self.last, staged.time)
            ended = p.flag("carried", last.only, last.time + beats - 1)
            start = later(p, f"{into.name}_waiting", ended, due - 3, timing.slot)
            reading = burst(p, f"{into.name}_due", start, beats).owner
            staged = queue(p, staged, self.valid, reading, timing.frames_in_flight * beats)
        p.output(into.values, staged, due)

    def deliver(
        self, stream: Any, time: int, when: Staged | None = None, **vectors: Staged
    ) -> None:
        """`drive` for a block's results, which must take just the latency that it states."""
        self.drive(stream, time, when, **{k: exactly(v, time) for k, v in vectors.items()})

    def drive(self, stream: Any, time: int, when: Staged | None = None, **vectors: Staged) -> None:
        """Put the pass out on `stream` at `time`, if `when` holds. Early vectors wait."""
        p = self.p
        wanted = 1 if when is None else p.at(when, time).only
        p.m.d.comb += [
            stream.valid.eq(p.at(self.valid, time).only & wanted),
            stream.last.eq(p.at(self.last, time).only & wanted),
        ]
        p.output([stream.tag], self.tag, time)
        for name, staged in vectors.items():
            p.output(getattr(stream, name), staged, time)
