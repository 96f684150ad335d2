"""How well the samples that end at each one match a sync word, of either kind and polarity."""

import operator
from typing import Any

from amaranth import Cat
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ipdec.model.integers import tree_depth
from ipdec.model.link.receiver_plan import ReceiverPlan

from ..lib.pipeline import Pipeline, exactly
from .line_stage import LineStage, earlier, from_reset, samples_of


def match_layout(plan: ReceiverPlan) -> data.StructLayout:
    terms = plan.line.sync_bits * sum(map(abs, plan.sharpener))
    score = plan.config.formats.sample_bits - 1 + tree_depth(terms)
    return data.StructLayout({"score": score, "inverted": 1, "idle": 1})


class Correlator(LineStage):
    """The words are a Golay pair, so each doubling of their length takes only two adders."""

    def ports(self) -> dict[str, Any]:
        return super().ports() | {
            "i": In(samples_of(self.plan, self.plan.width)),
            "o": Out(data.ArrayLayout(match_layout(self.plan), self.plan.width)),
        }

    def build(self, p: Pipeline) -> None:
        plan, samples = self.plan, from_reset("sample", self.i)
        terms = [
            p.stage("term", operator.pos if sign > 0 else operator.neg, earlier(p, samples, lag))
            for lag, sign in enumerate(plan.sharpener)
            if sign
        ]
        a = b = p.tree("sharp", operator.add, terms)
        for length in (1 << stage for stage in range(tree_depth(plan.line.sync_bits) - 1)):
            before = earlier(p, a, length)
            a, b = (
                p.stage(f"a{2 * length}", operator.add, before, b),
                p.stage(f"b{2 * length}", operator.sub, before, b),
            )
        first, second = earlier(p, a, plan.line.sync_bits // 2), b
        sizes = p.stage("first_size", abs, first), p.stage("second_size", abs, second)
        score = p.stage("score", operator.add, *sizes)
        signs = p.stage("signs", lambda u, v: Cat(u[-1], u[-1] ^ v[-1]), first, second)
        bits = match_layout(plan)["score"].width
        match = p.wire("match", lambda size, sign: Cat(size[:bits], sign), score, signs)
        p.output(self.o, exactly(match, plan.correlator_latency), plan.correlator_latency)
