"""The min-sum decoder."""

import operator
from functools import partial, reduce
from typing import Any

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.blocks.min_sum_decoder import CHECK_LATENCY, TERMS_A_CLOCK
from ipdec.model.plan.passes import Operation
from ipdec.model.plan.timing import Timing

from .graph.check_node import CheckNode, edge_stream, send
from .graph.folding import Cycles, spread
from .lib.arithmetic import constant_at
from .lib.beats import VERDICT, Control
from .lib.block import Block
from .lib.bursts import per_pass
from .lib.fixed_point import is_less, narrow, negate_if, packed, saturate, widen
from .lib.pipeline import Pipeline, Staged, exactly


class TwoLeast(CheckNode):
    """min |message| over a check's other edges: the least of all, or the second for its own edge.

    A variable knows its own sign, so the check gives only the product of them all. The variables'
    decisions come along, and the check is violated if an odd number of them are 1.
    """

    name, latency = "min_sum", CHECK_LATENCY

    def __init__(self, timing: Timing) -> None:
        super().__init__(timing)
        bits, self._limit = timing.plan.formats.message_bits - 1, timing.plan.words.message_limit
        self.to_check = data.StructLayout({"magnitude": bits, "negative": 1, "decision": 1})
        self.no_edge = self.to_check.const({"magnitude": self._limit})
        self._minima = data.StructLayout({"least": bits, "second": bits, "place": self.place_bits})
        self.summary = data.StructLayout({"minima": self._minima, "odd": 1})
        self.state = data.StructLayout({**self.summary.members, "syndrome": 1})
        self.from_check = data.StructLayout({"magnitude": bits, "odd": 1})

    def state_of(self, to_check: Value, place: Value) -> Value:
        edge = self.to_check(to_check)
        minima = packed(self._minima, least=edge.magnitude, second=self._limit, place=place)
        return packed(self.state, minima=minima, odd=edge.negative, syndrome=edge.decision)

    def merge(self, first: Value, second: Value) -> Value:
        def led_by(low: Any, other: Any) -> Value:
            second = Mux(is_less(other.least, low.second), other.least, low.second)
            return packed(self._minima, least=low.least, second=second, place=low.place)

        a, b = self.state(first), self.state(second)
        # The three comparisons run side by side.
        b_leads = is_less(b.minima.least, a.minima.least)
        minima = Mux(b_leads, led_by(b.minima, a.minima), led_by(a.minima, b.minima))
        return packed(
            self.state, minima=minima, odd=a.odd ^ b.odd, syndrome=a.syndrome ^ b.syndrome
        )

    def summarize(self, p: Pipeline, state: Staged, has_barrier: Staged) -> tuple[Staged, Staged]:
        def summary_of(word: Value) -> Value:
            return packed(self.summary, minima=self.state(word).minima, odd=self.state(word).odd)

        violated = p.wire("syndrome", lambda word: self.state(word).syndrome, state)
        return p.wire("summary", summary_of, state), violated

    def message_to(self, summary: Value, place: Value) -> Value:
        check = self.summary(summary)
        magnitude = Mux(check.minima.place == place, check.minima.second, check.minima.least)
        return packed(self.from_check, magnitude=magnitude, odd=check.odd)


class MinSumDecoder(Block):
    """MinSum (Wadayama, section 4.5): one flooding sweep a pass, self-corrected where a round asks.

        from_check = factor·Π sign·min |to_check|, over the check's other variables
        posterior  = the last pass's LLR + Σ from_check
        belief     = this pass's LLR + Σ from_check
        to_check   = belief - from_check

    In the paper the LLR is λ, to_check η, from_check ξ, and the factor κ.

    In: LLRs on `i`. A frame's passes are `Timing.period` apart, and each but the first is also
    announced on `resume`, `Timing.min_sum_input - Timing.resume` clocks before `i`.
    Out: Σ from_check on `prior`, with `resume`; the posterior on `o`, one sum later; the `verdict`,
    whether its decisions are a codeword; and every from_check on `messages`. `edges` goes to a
    `TannerGraph`.

    The gap from `o` to `i` is where the equaliser turns the posterior into new LLRs.
    """

    def ports(self) -> dict[str, Any]:
        beats, self.node = self.beats, TwoLeast(self.timing)
        return {
            "resume": In(beats.stream()),
            "o": Out(beats.stream(posterior=beats.posterior)),
            "prior": Out(beats.vector(beats.posterior)),
            "i": In(beats.stream(llr=beats.message)),
            "verdict": Out(VERDICT),
            "messages": Out(edge_stream(self.timing, beats.message.shape)),
            "edges": Out(self.node.port),
        }

    def elaborate(self, platform: Any) -> Module:
        p, timing, lanes = Pipeline(Module()), self.timing, self.lanes
        resume = Control.of(p, self.beats, self.resume, timing.resume)
        control = Control.of(p, self.beats, self.i, timing.min_sum_input)
        llr = p.input("llr", self.i.llr, timing.min_sum_input)
        wiring.connect(p.m, wiring.flipped(self.edges.verdict), wiring.flipped(self.verdict))

        last_llr = p.carried("last_llr", self.beats.message.shape, lanes, timing.resume)
        last_signs = p.carried(
            "last_signs", timing.routing.sockets, timing.graph_lanes, timing.graph_output + 1
        )
        from_checks, total = self._from_checks(control, last_signs)
        posterior = p.stage(
            "posterior", lambda a, b: narrow(a + b, self.words.posterior_bits), last_llr, total
        )
        p.output(self.prior, total, timing.resume)
        resume.deliver(self.o, timing.posterior_ready, posterior=posterior)

        cycles, belief, decision = self._belief(resume, control, llr, total, posterior)
        to_checks = [
            p.wire("to_check", self._with_decision, message, decision)
            for message in self._to_checks(cycles, belief, from_checks, last_signs)
        ]
        send(cycles, self.edges.to_checks, to_checks, timing.graph_input)
        control.carry(llr, last_llr)
        return p.m

    @property
    def _message(self) -> data.StructLayout:
        """A to_check, as a magnitude and a sign."""
        return data.StructLayout({"magnitude": self.formats.message_bits - 1, "negative": 1})

    def _with_decision(self, word: Value, decision: Value) -> Value:
        sent = self._message(word)
        fields = {"magnitude": sent.magnitude, "negative": sent.negative, "decision": decision}
        return packed(self.node.to_check, **fields)

    def _from_checks(self, control: Control, last_signs: Staged) -> tuple[list[Staged], Staged]:
        """Each socket's message from its check, and their sum for each variable."""
        p, time, returned = control.p, self.timing.graph_output, self.edges.at_variables
        products, factor = self._factor(control)
        bits, sum_bits, messages = self.formats.message_bits, self.words.posterior_bits, []
        for socket in range(self.timing.routing.sockets):

            def with_sign(size: Value, odd: Value, signs: Value, socket: int = socket) -> Value:
                return negate_if(odd ^ signs[socket], widen(size, bits)).as_signed()

            words = [lane[socket] for lane in returned.words]
            index = p.input("index", (Cat(word.magnitude, factor) for word in words), time)
            odd = p.input(f"odd{socket}", (word.odd for word in words), time)
            size = p.lookup(f"scaled{socket}", products, index)
            messages.append(p.wire(f"from_check{socket}", with_sign, size, odd, last_signs))

        valid = p.flag("returned", returned.valid, time)
        last = p.flag("last_returned", returned.last, time)
        send(Control(p, self.beats, valid, last, control.tag), self.messages, messages, time + 1)
        total = p.tree("sum", lambda *terms: reduce(operator.add, terms), messages, TERMS_A_CLOCK)
        total = p.at(total, max(total.time, time + 2))  # One socket has no adder, but its register.
        total = p.wire("message_sum", lambda value: narrow(value, sum_bits), total)
        total = Cycles(p, self.timing, valid).summed(total, sum_bits)
        return messages, exactly(total, self.timing.resume)

    def _factor(self, control: Control) -> tuple[tuple[int, ...], Value]:
        """Every factor's table of products, and which is for the pass that is coming back."""
        tables = self.plan.scaled_magnitudes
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
        self, resume: Control, control: Control, llr: Staged, total: Staged, posterior: Staged
    ) -> tuple[Control, Staged, Staged]:
        """LLR + Σ from_check, and the posterior's decision, on the graph's cycles."""
        p = control.p
        # One word a lane waits for the LLRs, so that it takes one RAM.
        waiting = data.StructLayout({"total": total.values[0].shape(), "decision": 1})

        def if_resumed(valid: Value, sum_: Value, decided: Value) -> Value:
            return Mux(valid, packed(waiting, total=sum_, decision=decided[-1]), 0)

        word = p.at(p.wire("waiting", if_resumed, resume.valid, total, posterior), llr.time)
        belief = p.stage("belief", lambda new, old: new + waiting(old).total, llr, word)
        decision = p.wire("decision", lambda old: waiting(old).decision, word)
        if not self.timing.routing.folded:
            return control, belief, decision

        # Beyond twice a message's range, every message to a check saturates anyway.
        bits = self.formats.message_bits + 1
        queued = data.StructLayout({"decision": 1, "belief": signed(bits)})

        def clipped(value: Value, decided: Value) -> Value:
            return packed(queued, decision=decided, belief=saturate(value, bits))

        cycles, word = spread(control, p.stage("spread", clipped, belief, decision))
        belief = p.wire("belief", lambda each: queued(each).belief, word)
        return cycles, belief, p.wire("decision", lambda each: queued(each).decision, word)

    def _to_checks(
        self, cycles: Control, belief: Staged, from_checks: list[Staged], last_signs: Staged
    ) -> list[Staged]:
        """Each socket's `_message` to its check."""
        p, timing, bits = cycles.p, self.timing, self.formats.message_bits
        sweeping, sockets = cycles.doing(Operation.SWEEP), len(from_checks)
        by_socket = data.ArrayLayout(self.beats.message.shape, sockets)
        waited = p.at(p.wire("from_checks", Cat, *from_checks), belief.time - 1)
        kept = p.stage("kept", lambda on, words: Mux(on, words, 0), sweeping, waited)
        corrected = [int(round_.self_corrected) for round_ in self.plan.rounds]
        correcting = p.stage(
            "correcting",
            lambda on, index: on & constant_at(index, corrected),
            sweeping,
            cycles.field("round"),
        )
        history = data.StructLayout({"negative": sockets, "nonzero": sockets})
        last = p.carried("last_sent", history.size, timing.graph_lanes, belief.time + 1)

        def less_own(total: Value, words: Value, socket: int) -> Value:
            return total - by_socket(words)[socket]

        def message(others: Value, active: Value, sent: Value, socket: int) -> Value:
            negative, top, low = others[-1], others[bits - 1 :], others[: bits - 1]
            fits = Mux(negative, top.all() & low.any(), ~top.any())
            magnitude = Mux(fits, negate_if(negative, low), self.words.message_limit)
            word = packed(self._message, magnitude=magnitude, negative=negative)
            if not any(corrected):
                return word
            before = history(sent)
            turned = before.nonzero[socket] & (before.negative[socket] != negative)
            return Mux(active & turned, 0, word)

        messages = []
        for socket in range(sockets):
            others = p.stage(f"others{socket}", partial(less_own, socket=socket), belief, kept)
            erased = partial(message, socket=socket)
            messages.append(p.stage(f"to_check{socket}", erased, others, correcting, last))

        def remembered(*words: Value) -> Value:
            signs = Cat(self._message(word).negative for word in words)
            nonzero = Cat(self._message(word).magnitude.any() for word in words)
            return packed(history, negative=signs, nonzero=nonzero) if any(corrected) else signs

        sent = p.wire("sent", remembered, *messages)
        p.output(last_signs.values, sent, last_signs.time + timing.period)
        if any(corrected):
            p.output(last.values, sent, last.time + timing.period)
        return messages
