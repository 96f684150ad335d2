"""What flows between the blocks: a pass is a burst of beats, each with `lanes` variables."""

from dataclasses import dataclass, replace
from typing import Any

from amaranth import Mux, signed, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from ipdec.model.plan.passes import Operation
from ipdec.model.plan.timing import Timing

from .bursts import burst, later, queue
from .pipeline import Pipeline, Staged

VERDICT = wiring.Signature({"valid": Out(1), "passed": Out(1)})


class Beats:
    """The port types of one design. A stream never stalls, and its pass has no holes."""

    def __init__(self, timing: Timing) -> None:
        self.timing, self.config, self.words = timing, timing.config, timing.tables.words
        words, formats = self.words, self.config.formats
        self.tag = data.StructLayout(
            {
                "operation": range(len(Operation)),
                "round": range(max(2, len(timing.tables.rounds))),
                "fresh": 1,  # The frame's first pass.
                "accept": 1,  # The last trial point becomes x.
                "page": range(timing.result_pages),
                **({"bank": 1} if self.config.loadable_taps else {}),  # Of the frame's taps.
            }
        )
        self.sample = signed(
            front.y_bits if (front := timing.tables.front) else formats.sample_bits
        )
        """As the ring holds it: r, or F·r where there is a front filter."""
        self.samples = {
            "samples": self.sample,
            **({"flips": 1} if self.config.line_scrambler else {}),
        }
        self.x = unsigned(formats.x_fraction)
        self.symbol = signed(words.symbol_bits)
        self.gradient = signed(words.gradient_bits)
        self.weight = unsigned(words.weight_fraction)
        self.step = signed(words.step_bits)
        self.trial = signed(words.trial_bits)
        self.message = signed(formats.message_bits)
        self.posterior = signed(words.posterior_bits)
        self.box = data.StructLayout({"log_inverse": words.log_inverse_bits, "upper": 1})
        self.slack = data.StructLayout({"log_inverse": words.log_inverse_bits, "flipped": 1})

    def per_socket(self, shape: Any) -> data.ArrayLayout:
        return data.ArrayLayout(shape, self.words.column_weight)

    def stream(self, **vectors: Any) -> wiring.Signature:
        """`valid`, `last`, the pass's `tag`, and one array of lanes for each keyword."""
        arrays = {k: Out(data.ArrayLayout(v, self.config.lanes)) for k, v in vectors.items()}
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
        p, timing, lanes = self.p, self.beats.timing, self.beats.config.lanes
        valid = p.at(self.valid, time)
        final, filled = divmod(variables - 1, lanes)
        if final == timing.beats - 1:
            before, until = valid.only & ~p.at(self.last, time).only, valid.only
        else:
            beat = p.beat_index(valid, timing.beats).only
            before, until = valid.only & (beat < final), valid.only & (beat <= final)
        before, until = p.let("before_end", before), p.let("until_end", until)
        return p.input("live", (until if lane <= filled else before for lane in range(lanes)), time)

    def zero_unless_sent(self, staged: Staged) -> Staged:
        """`staged`, zero in lanes that hold no sample. That takes a clock, if there are any."""
        p, timing = self.p, self.beats.timing
        if not timing.has_silent_lanes:
            return staged
        sent = self.live(staged.time, timing.code.n_sent)
        masked = p.stage(f"{staged.name}_sent", lambda on, v: Mux(on, v, 0), sent, p.units(staged))
        return replace(masked, fraction=staged.fraction)

    def carry(self, staged: Staged, into: Staged) -> None:
        """Supply `into`, from `Pipeline.carried`, with `staged` of the frame's last pass."""
        p, timing = self.p, self.beats.timing
        due = into.time + timing.period
        if timing.routing.folded:
            # A slot is then longer than a pass, and a delay line would store the idle clocks too.
            last = p.at(self.last, staged.time)
            ended = p.flag("carried", last.only, last.time + timing.beats - 1)
            start = later(p, f"{into.name}_waiting", ended, due - 3, timing.slot)
            reading = burst(p, f"{into.name}_due", start, timing.beats).owner
            staged = queue(p, staged, self.valid, reading, timing.frames_in_flight * timing.beats)
        p.output(into.values, staged, due)

    def drive(self, stream: Any, time: int, when: Staged | None = None, **vectors: Staged) -> None:
        """Put the pass out on `stream` at `time`, if `when` holds for it."""
        p = self.p
        wanted = 1 if when is None else p.at(when, time).only
        p.m.d.comb += [
            stream.valid.eq(p.at(self.valid, time).only & wanted),
            stream.last.eq(p.at(self.last, time).only & wanted),
        ]
        p.output([stream.tag], self.tag, time)
        for name, staged in vectors.items():
            p.output(getattr(stream, name), staged, time)
