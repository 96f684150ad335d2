"""The encoder's testbench. Every clock's outputs are held to `Code.encode`.

With no stalls, every beat must also move on the clock that the plan predicts.
"""

import random
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any

import cocotb
import numpy as np

from ipdec.hdl.encoders.encoder import encoder_ports
from ipdec.hdl.interface import whole_bytes
from ipdec.model.codes import gf2
from ipdec.model.plan.encoders import EncoderPlan

from .bench.job import conclude, load_job, report_progress
from .bench.port_bench import PortBench
from .bench.traffic import Beat, Traffic

_EARLY_TLAST, _MISSING_TLAST = 1, 2


class EncoderModel:
    """From the beats that were taken to those that are due."""

    def __init__(self, plan: EncoderPlan) -> None:
        self._plan, self.due = plan, deque[Beat]()
        self._words: list[int] = []

    def take(self, beat: Beat) -> None:
        plan, code, last = self._plan, self._plan.code, beat["s_axis_tlast"]
        self._words.append(beat["s_axis_tdata"])
        is_whole = len(self._words) == plan.beats_in
        if not (last or is_whole):
            return
        bits = [word >> lane & 1 for word in self._words for lane in range(plan.width)]
        message = np.array(bits + [0] * code.k, np.uint8)[: code.k]
        words = gf2.as_words(code.encode(message)[code.sent], plan.width)
        status = _EARLY_TLAST * (not is_whole) | _MISSING_TLAST * (not last)
        for number, word in enumerate(words, 1):
            ends = int(number == len(words))
            self.due.append({"m_axis_tdata": word, "m_axis_tlast": ends, "m_axis_tuser": status})
        self._words = []


def _given(plan: EncoderPlan, messages: np.ndarray) -> Iterator[Beat]:
    for message in messages:
        for number, word in enumerate(gf2.as_words(message, plan.width), 1):
            yield {"s_axis_tdata": word, "s_axis_tlast": number == plan.beats_in}


def _random(plan: EncoderPlan, rng: random.Random, frames: int | None) -> Iterator[Beat]:
    """Spare lanes hold garbage. With no end to the `frames`, some have a wrong TLAST."""
    for _ in range(frames) if frames else count():
        is_wrong = not frames and rng.random() < 0.25
        beats = rng.randint(1, 2 * plan.beats_in + 1) if is_wrong else plan.beats_in
        for number in range(1, beats + 1):
            word = rng.getrandbits(whole_bytes(plan.width))
            yield {"s_axis_tdata": word, "s_axis_tlast": number == beats}


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    settings = load_job().settings
    plan, frames, stress = settings["plan"], settings["frames"], settings["stress"]
    bench, rng = (
        PortBench(dut, "encoder", encoder_ports(plan.width)),
        random.Random(settings["seed"]),
    )
    beats = partial(_random, plan, rng, None if stress else frames)
    if settings["messages"] is not None:
        beats = partial(_given, plan, settings["messages"])
    widths = {"s_axis_tdata": whole_bytes(plan.width), "s_axis_tlast": 1}
    traffic = Traffic(bench, beats, widths, rng, plan.latency, stress)
    taken_at, given_at = (
        set(side.ravel().tolist()) for side in plan.predict(1 if stress else frames)
    )
    # A further frame's time shows that nothing more comes.
    end = max(given_at) + plan.period + 2

    outcome, model, done, waited = bench.outcome, EncoderModel(plan), 0, 0
    await bench.start()
    while not outcome.mismatches and (done < frames if stress else outcome.clocks < end):
        if await traffic.reset_if_due():
            model, waited = EncoderModel(plan), 0
            continue
        clock, taken, when = outcome.clocks, await traffic.clock(), f"frame {done}"
        ports = bench.ports
        if not stress:
            bench.expect(when, m_axis_tvalid=int(clock in given_at))
            bench.compare("input beat", int(bool(taken)), int(clock in taken_at), when)
        if not model.due:
            bench.expect("no frame is due", m_axis_tvalid=0)
        elif ports["m_axis_tvalid"]:
            bench.expect(when, **model.due[0])
            if ports["m_axis_tready"] and (beat := model.due.popleft())["m_axis_tlast"]:
                done += 1
                traffic.frame_done()
                report_progress(done)
                outcome.reached["early_tlast"] += beat["m_axis_tuser"] == _EARLY_TLAST
                outcome.reached["missing_tlast"] += beat["m_axis_tuser"] == _MISSING_TLAST
        is_stuck = bool(model.due or traffic.offered) and not (taken or ports["m_axis_tvalid"])
        if (waited := (waited + 1) * is_stuck) > plan.latency:
            bench.compare("progress", "overdue", "a beat by now", when)
        if taken:
            model.take(taken)
    outcome.figures = {"frames": done} | ({} if stress else {"clocks_per_frame": plan.period})
    conclude(outcome)
