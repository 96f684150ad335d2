"""The min-sum decoder."""

import operator
from typing import Any

from amaranth import Cat, Module, Mux, Value, unsigned
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.passes import Operation

from .graph.check_pass import fold_group, give_verdict
from .graph.tanner_graph import edge_port
from .lib.arithmetic import constant_at, narrow, saturate_unsigned, widen
from .lib.beats import VERDICT, Control
from .lib.block import Block
from .lib.pipeline import Pipeline, Staged


class MinSumDecoder(Block):
    """Flooding normalised min-sum, self-corrected in the rounds that ask for it.

    A frame's passes are `Timing.period` apart, and each takes LLRs on `i` and sends messages to
    the checks. Every pass but the first is also announced on `resume`, `Timing.min_sum_input -
    Timing.head` clocks before `i`: the checks' answers then give the posterior on `o`, and
    `verdict` tells whether its decisions are a codeword. `edges` goes to a `TannerGraph`.

    Matches `FixedBlocks.min_sum_decoder` and `is_codeword`.
    """

    def ports(self) -> dict[str, Any]:
        beats, magnitude = self.beats, self.formats.message_bits - 1
        self._question = data.StructLayout({"magnitude": magnitude, "negative": 1, "decision": 1})
        # The variable knows its own sign, so the check need only give the product of them all.
        self._answer = data.StructLayout({"magnitude": magnitude, "odd": 1})
        return {
            "resume": In(beats.stream()),
            "o": Out(
                beats.stream(posterior=beats.posterior, heard=beats.per_socket(beats.message))
            ),
            "i": In(beats.stream(llr=beats.message)),
            "verdict": Out(VERDICT),
            "edges": Out(edge_port(self.timing, self._question, self._answer)),
        }

    def elaborate(self, platform: Any) -> Module:
        p = Pipeline(Module())
        self._variable_nodes(p)
        self._check_nodes(p)
        return p.m

    def _variable_nodes(self, p: Pipeline) -> None:
        timing, lanes, slots = self.timing, self.config.lanes, range(self.words.column_weight)
        resume, start = Control.of(p, self.beats, self.resume), timing.min_sum_input - timing.head
        control, llr = Control.of(p, self.beats, self.i, start), p.input("llr", self.i.llr, start)

        last_llr = p.carried("last_llr", self.beats.message, lanes, time=2)
        last_signs = p.carried("last_signs", unsigned(len(slots)), lanes, time=1)
        heard = [self._message_from_check(resume, slot, last_signs) for slot in slots]
        total = p.tree("posterior", operator.add, [last_llr, *heard])
        posterior = p.wire("posterior", lambda v: narrow(v, self.words.posterior_bits), total)
        all_heard = p.wire("heard", Cat, *heard)
        resume.drive(self.o, timing.posterior_latency, posterior=posterior, heard=all_heard)

        decision = p.wire("decision", lambda v, valid: v[-1] & valid, posterior, resume.valid)
        # One word a lane waits for the LLRs, so that it takes one RAM.
        waiting = p.at(p.wire("waiting", Cat, all_heard, decision), start - self._sum_clocks)
        decision = p.wire("decision", lambda word: word[-1], waiting)
        width = self.formats.message_bits
        heard = [
            p.wire(f"heard{k}", lambda word, k=k: word.word_select(k, width).as_signed(), waiting)
            for k in slots
        ]
        belief = p.stage("belief", operator.add, llr, p.tree("all_checks", operator.add, heard))
        sent = [self._message_to_check(control, slot, belief, heard[slot]) for slot in slots]

        port, end = self.edges.to_checks, start + timing.message_latency
        for slot in slots:
            p.output(
                (lane[slot] for lane in port.words), p.wire("word", Cat, sent[slot], decision), end
            )
        p.output([port.valid], control.valid, end)
        p.output([port.last], control.last, end)
        p.carry(llr, last_llr, timing.period)
        p.carry(
            p.wire("signs", lambda *words: Cat(w[-1] for w in words), *sent),
            last_signs,
            timing.period,
        )

    @property
    def _sum_clocks(self) -> int:
        return (self.words.column_weight - 1).bit_length()

    def _message_from_check(self, resume: Control, slot: int, last_signs: Staged) -> Staged:
        """Scaled by the round's factor, and zero unless the pass resumes a sweep."""
        p, bits = resume.p, self.formats.message_bits
        tables = [round_.scaled_magnitude for round_ in self.tables.per_round]
        distinct = sorted(set(tables))
        choices = [distinct.index(table) for table in tables]
        choice = p.wire("factor", lambda index: constant_at(index, choices), resume.field("round"))
        answer = p.input(f"answer{slot}", (lane[slot] for lane in self.edges.at_variables.words))

        def address(word: Value, factor: Value) -> Value:
            return Cat(self._answer(word).magnitude, factor if len(distinct) > 1 else Cat())

        def with_sign(size: Value, odd: Value, signs: Value, valid: Value) -> Value:
            word = widen(size, bits).as_signed()
            return Mux(valid, narrow(Mux(odd ^ signs[slot], -word, word), bits), 0)

        size = p.lookup(
            f"scaled{slot}", sum(distinct, ()), p.wire("address", address, answer, choice)
        )
        odd = p.wire(f"odd{slot}", lambda word: self._answer(word).odd, answer)
        return p.stage(f"from_check{slot}", with_sign, size, odd, last_signs, resume.valid)

    def _message_to_check(
        self, control: Control, slot: int, belief: Staged, heard: Staged
    ) -> Staged:
        """The magnitude, and above it the sign."""
        p, bits, name = control.p, self.formats.message_bits - 1, f"to_check{slot}"
        others = p.stage(f"others{slot}", operator.sub, belief, heard)
        size = p.stage(f"size{slot}", abs, others)
        negative = p.wire(f"negative{slot}", lambda value: value[-1], others)

        def word(magnitude: Value, sign: Value) -> Value:
            return Cat(saturate_unsigned(magnitude, bits), sign)

        correcting = [int(round_.self_corrected) for round_ in self.tables.rounds]
        if not any(correcting):
            return p.stage(name, word, size, negative)

        def corrects(sweeping: Value, round_index: Value) -> Value:
            return sweeping & constant_at(round_index, correcting)

        def corrected(magnitude: Value, sign: Value, active: Value, last: Value) -> Value:
            turned = active & last[:-1].any() & (sign != last[-1])
            return Mux(turned, 0, word(magnitude, sign))

        active = p.stage(
            "correcting", corrects, control.doing(Operation.SWEEP), control.field("round")
        )
        last = p.carried(f"last_sent{slot}", unsigned(2), self.config.lanes, size.time)
        sent = p.stage(name, corrected, size, negative, active, last)
        p.carry(
            p.wire(f"sent{slot}", lambda w: Cat(w[:-1].any(), w[-1]), sent),
            last,
            self.timing.period,
        )
        return sent

    def _check_nodes(self, p: Pipeline) -> None:
        edges, timing, limit = self.edges.at_checks, self.timing, self.words.message_limit
        magnitude = self.formats.message_bits - 1
        tally = data.StructLayout(
            {
                "least": magnitude,
                "second": magnitude,
                "least_step": len(edges.step),
                "odd": 1,
                "syndrome": 1,
            }
        )

        def add_edge(unit: int, old: Any, new: Any) -> None:
            word = edges.words[unit]
            with p.m.If(edges.present[unit]):
                p.m.d.comb += [
                    new.odd.eq(old.odd ^ word.negative),
                    new.syndrome.eq(old.syndrome ^ word.decision),
                ]
                with p.m.If(word.magnitude < old.least):
                    p.m.d.comb += [
                        new.least.eq(word.magnitude),
                        new.second.eq(old.least),
                        new.least_step.eq(edges.step),
                    ]
                with p.m.Elif(word.magnitude < old.second):
                    p.m.d.comb += new.second.eq(word.magnitude)

        def answer_for(value: Value, step: Value) -> Value:
            check = tally(value)
            return Cat(Mux(check.least_step == step, check.second, check.least), check.odd)

        empty = tally.const({"least": limit, "second": limit})
        checks = fold_group(p, edges, timing.routing.steps, empty, add_edge)
        answer = p.stage("answer", answer_for, checks, p.input("step", [edges.step]))
        p.output(self.edges.from_checks.words, answer, timing.check_latency)
        p.output(
            [self.edges.from_checks.valid], p.flag("checking", edges.valid), timing.check_latency
        )
        syndrome = p.wire("syndrome", lambda check: tally(check).syndrome, checks)
        give_verdict(p, edges, p.at(syndrome, checks.time + 2), self.verdict)
