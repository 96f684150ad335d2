"""The min-sum decoder."""

import operator
from functools import partial, reduce
from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.passes import Operation
from ipdec.model.plan.timing import TERMS_A_CLOCK, Timing

from .graph.check_node import CheckNode, edge_stream, send
from .graph.folding import Cycles, spread
from .lib.arithmetic import constant_at
from .lib.beats import VERDICT, Control
from .lib.block import Block
from .lib.bursts import per_pass
from .lib.fixed_point import is_less, narrow, negate_if, saturate, widen
from .lib.pipeline import Pipeline, Staged


class TwoLeast(CheckNode):
    """min |message| over a check's other edges: the least of all, or the second for its own edge.

    A variable knows its own sign, so the check gives only the product of them all. The variables'
    decisions come along, and the check is violated if an odd number of them are 1.
    """

    name = "min_sum"

    def __init__(self, timing: Timing) -> None:
        super().__init__(timing)
        bits, limit = timing.config.formats.message_bits - 1, timing.tables.words.message_limit
        self.question = data.StructLayout({"magnitude": bits, "negative": 1, "decision": 1})
        self.no_edge, self._limit = self.question.const({"magnitude": limit}), Const(limit, bits)
        summary = {"least": bits, "second": bits, "place": self.place_bits, "odd": 1}
        self._summary, self.tally = (
            data.StructLayout(summary),
            data.StructLayout({**summary, "syndrome": 1}),
        )
        self.answer = data.StructLayout({"magnitude": bits, "odd": 1})

    def tally_of(self, question: Value, place: Value) -> Value:
        edge = self.question(question)
        return Cat(edge.magnitude, self._limit, place, edge.negative, edge.decision)

    def merge(self, p: Pipeline, first: Value, second: Value) -> Value:
        def lesser(x: Value, y: Value) -> Value:
            return Mux(is_less(y, x), y, x)

        a, b = self.tally(first), self.tally(second)
        # The three comparisons run side by side.
        a_least = Cat(a.least, lesser(a.second, b.least), a.place)
        b_least = Cat(b.least, lesser(a.least, b.second), b.place)
        return Cat(
            Mux(is_less(b.least, a.least), b_least, a_least), a.odd ^ b.odd, a.syndrome ^ b.syndrome
        )

    def conclude(self, p: Pipeline, tally: Staged, bounding: Staged) -> tuple[Staged, Staged]:
        summary = p.wire("summary", lambda word: word[: self._summary.size], tally)
        return summary, p.wire("syndrome", lambda word: self.tally(word).syndrome, tally)

    def answer_to(self, summary: Value, place: Value) -> Value:
        check = self._summary(summary)
        return Cat(Mux(check.place == place, check.second, check.least), check.odd)


class MinSumDecoder(Block):
    """The paper's MinSum, one flooding sweep a pass, self-corrected in the rounds that ask.

        from_check = factor·Π sign·min |to_check|, over the check's other variables
        extrinsic  = Σ from_check
        posterior  = the last pass's LLR + extrinsic
        belief     = this pass's LLR + extrinsic
        to_check   = belief - from_check

    In: LLRs on `i`. A frame's passes are `Timing.period` apart, and each but the first is also
    announced on `resume`, `Timing.min_sum_input - Timing.resume` clocks before `i`.
    Out: the posterior on `o`, one sum after `resume`; the `verdict`, whether its decisions are a
    codeword; and every from_check on `messages`. `edges` goes to a `TannerGraph`.

    The gap from `o` to `i` is where the feedback schedule turns the posterior into new LLRs.
    """

    def ports(self) -> dict[str, Any]:
        beats, self.node = self.beats, TwoLeast(self.timing)
        return {
            "resume": In(beats.stream()),
            "o": Out(beats.stream(posterior=beats.posterior)),
            "i": In(beats.stream(llr=beats.message)),
            "verdict": Out(VERDICT),
            "messages": Out(edge_stream(self.timing, beats.message)),
            "edges": Out(self.node.port),
        }

    def elaborate(self, platform: Any) -> Module:
        p, timing, lanes = Pipeline(Module()), self.timing, self.config.lanes
        resume = Control.of(p, self.beats, self.resume, timing.resume)
        control = Control.of(p, self.beats, self.i, timing.min_sum_input)
        llr = p.input("llr", self.i.llr, timing.min_sum_input)
        wiring.connect(p.m, wiring.flipped(self.edges.verdict), wiring.flipped(self.verdict))

        last_llr = p.carried("last_llr", self.beats.message, lanes, timing.resume)
        last_signs = p.carried("last_signs", timing.routing.sockets, lanes, timing.graph_output + 1)
        from_checks, extrinsic = self._from_checks(control, last_signs)
        posterior = p.stage(
            "posterior", lambda a, b: narrow(a + b, self.words.posterior_bits), last_llr, extrinsic
        )
        resume.drive(self.o, timing.resume + timing.posterior_latency, posterior=posterior)

        cycles, belief, decision = self._belief(resume, control, llr, extrinsic, posterior)
        to_checks = self._to_checks(cycles, belief, from_checks, last_signs)
        questions = [p.wire("question", Cat, message, decision) for message in to_checks]
        send(cycles, self.edges.to_checks, questions, timing.graph_input)
        control.carry(llr, last_llr)
        return p.m

    def _from_checks(self, control: Control, last_signs: Staged) -> tuple[list[Staged], Staged]:
        """Each socket's message from its check, and their sum for each variable."""
        p, time, answers = control.p, self.timing.graph_output, self.edges.at_variables
        products, factor = self._factor(control)
        bits, messages = self.formats.message_bits, []
        for socket in range(self.timing.routing.sockets):

            def with_sign(size: Value, odd: Value, signs: Value, socket: int = socket) -> Value:
                return negate_if(odd ^ signs[socket], widen(size, bits)).as_signed()

            words = [lane[socket] for lane in answers.words]
            index = p.input("index", (Cat(word.magnitude, factor) for word in words), time)
            odd = p.input(f"odd{socket}", (word.odd for word in words), time)
            size = p.lookup(f"scaled{socket}", products, index)
            messages.append(p.wire(f"from_check{socket}", with_sign, size, odd, last_signs))

        valid, last = (
            p.flag("answered", answers.valid, time),
            p.flag("last_answer", answers.last, time),
        )
        send(Control(p, self.beats, valid, last, control.tag), self.messages, messages, time + 1)
        total = p.tree(
            "extrinsic", lambda *terms: reduce(operator.add, terms), messages, TERMS_A_CLOCK
        )
        total = p.wire(
            "extrinsic",
            lambda sum_: narrow(sum_, self.words.posterior_bits),
            p.at(total, time + 1 + self.timing.socket_sum_latency),
        )
        return messages, Cycles(p, self.timing, valid).summed(total, self.words.posterior_bits)

    def _factor(self, control: Control) -> tuple[tuple[int, ...], Value]:
        """Every factor's table of products, and which is for the pass that the checks answer."""
        tables = [round_.scaled_magnitude for round_ in self.tables.per_round]
        distinct = sorted(set(tables))
        if len(distinct) == 1:
            return tables[0], Cat()
        choice = constant_at(control.field("round").only, [distinct.index(each) for each in tables])
        factor = per_pass(
            control.p,
            "factor",
            choice,
            write=control.valid.only,
            written=control.last.only,
            used=self.edges.at_variables.last,
            passes=self.timing.frames_in_flight,
        )
        return sum(distinct, ()), factor

    def _belief(
        self, resume: Control, control: Control, llr: Staged, extrinsic: Staged, posterior: Staged
    ) -> tuple[Control, Staged, Staged]:
        """LLR + extrinsic, and the posterior's decision, on the graph's cycles."""
        p = control.p

        def if_resumed(valid: Value, total: Value, decided: Value) -> Value:
            return Mux(valid, Cat(total, decided[-1]), 0)

        # One word a lane waits for the LLRs, so that it takes one RAM.
        waiting = p.at(p.wire("waiting", if_resumed, resume.valid, extrinsic, posterior), llr.time)
        belief = p.stage("belief", lambda new, word: new + word[:-1].as_signed(), llr, waiting)
        decision = p.wire("decision", lambda word: word[-1], waiting)
        if not self.timing.routing.folded:
            return control, belief, decision
        # Beyond twice a message's range, every message to a check saturates anyway.
        bits = self.formats.message_bits + 1
        cycles, word = spread(
            control, p.stage("spread", lambda b, d: Cat(d, saturate(b, bits)), belief, decision)
        )
        return (
            cycles,
            p.wire("belief", lambda w: w[1:].as_signed(), word),
            p.wire("decision", lambda w: w[0], word),
        )

    def _to_checks(
        self, cycles: Control, belief: Staged, from_checks: list[Staged], last_signs: Staged
    ) -> list[Staged]:
        """Each socket's message to its check: the magnitude, and above it the sign."""
        p, timing, bits = cycles.p, self.timing, self.formats.message_bits
        sweeping, sockets = cycles.doing(Operation.SWEEP), len(from_checks)
        waited = p.at(p.wire("from_checks", Cat, *from_checks), belief.time - 1)
        kept = p.stage("kept", lambda on, words: Mux(on, words, 0), sweeping, waited)
        corrected = [int(round_.self_corrected) for round_ in self.tables.rounds]
        correcting = p.stage(
            "correcting",
            lambda on, index: on & constant_at(index, corrected),
            sweeping,
            cycles.field("round"),
        )
        # The last pass's signs, and above them whether each message was not zero
        last = p.carried("last_sent", 2 * sockets, self.config.lanes, belief.time + 1)

        def less_own(total: Value, words: Value, socket: int) -> Value:
            return total - words.word_select(socket, bits).as_signed()

        def message(others: Value, active: Value, sent: Value, socket: int) -> Value:
            negative, top = others[-1], others[bits - 1 :]
            fits = Mux(negative, top.all() & others[: bits - 1].any(), ~top.any())
            word = Cat(
                Mux(fits, negate_if(negative, others[: bits - 1]), self.words.message_limit),
                negative,
            )
            if not any(corrected):
                return word
            turned = active & sent[sockets + socket] & (sent[socket] != negative)
            return Mux(turned, 0, word)

        messages = []
        for socket in range(sockets):
            others = p.stage(f"others{socket}", partial(less_own, socket=socket), belief, kept)
            messages.append(
                p.stage(
                    f"to_check{socket}", partial(message, socket=socket), others, correcting, last
                )
            )

        def remembered(*words: Value) -> Value:
            nonzero = [word[:-1].any() for word in words] if any(corrected) else []
            return Cat(*(word[-1] for word in words), *nonzero)

        sent = p.wire("sent", remembered, *messages)
        p.output(last_signs.values, sent, last_signs.time + timing.period)
        if any(corrected):
            p.output(last.values, sent, last.time + timing.period)
        return messages
