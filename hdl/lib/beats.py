"""What flows between the blocks: a pass is a burst of beats, each with `lanes` variables."""

from dataclasses import dataclass
from typing import Any

from amaranth import Mux, Value, signed, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from ipdec.model.plan.passes import Operation
from ipdec.model.plan.timing import Timing

from .pipeline import Pipeline, Staged

VERDICT = wiring.Signature({"valid": Out(1), "passed": Out(1)})


class Beats:
    """The port types of one design. A stream never stalls, and its pass has no holes."""

    def __init__(self, timing: Timing) -> None:
        self.config, self.words = timing.config, timing.tables.words
        words, formats = self.words, self.config.formats
        self.tag = data.StructLayout(
            {
                "operation": range(len(Operation)),
                "round": range(max(2, len(timing.tables.rounds))),
                "fresh": 1,  # The frame's first pass.
                "accept": 1,  # The last trial point becomes x.
                "page": range(timing.result_pages),
            }
        )
        self.sample = signed(formats.sample_bits)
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

    def live(self, time: int) -> Staged:
        """Per lane, whether it holds a variable: the last beat may be short."""
        config = self.beats.config
        valid, last = self.p.at(self.valid, time).only, self.p.at(self.last, time).only
        filled = (config.code.n - 1) % config.lanes + 1
        flags = [valid if lane < filled else valid & ~last for lane in range(config.lanes)]
        return self.p.input("live", flags, time)

    def zero_outside(self, name: str, staged: Staged) -> Staged:
        """`staged` a clock later, and zero wherever there is no variable."""

        def masked(live: Value, value: Value) -> Value:
            return Mux(live, value, 0)

        return self.p.stage(name, masked, self.live(staged.time), staged)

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
