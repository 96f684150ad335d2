"""Between the ring's beats and the narrower ones of a `Pacing`."""

from collections.abc import Mapping
from dataclasses import replace
from math import gcd

import numpy as np
from amaranth import Cat, Signal, Value

from ipdec.model.integers import ceil_div
from ipdec.model.plan.pacing import Pacing

from .arithmetic import select
from .beats import Beats, Control
from .bursts import burst, queue
from .pipeline import Pipeline, Staged, exactly

_SPARE_WORDS = 6
"""In a queue, for the words on their way in and out."""


def narrowed(
    control: Control, pacing: Pacing, vectors: Mapping[str, Staged]
) -> tuple[Control, dict[str, Staged]]:
    """The pass and its `vectors` on narrow beats, whose times count from 0 again."""
    p, wide, lanes, ready = control.p, pacing.wide, pacing.lanes, pacing.narrowing_latency
    first = control.valid.only & ~p.at(control.valid, 1).only
    beats = burst(p, "narrow", p.flag("first", first), pacing.beats)
    tag = Signal(len(control.tag.only), name="narrow_tag")
    with p.m.If(first):
        p.m.d.sync += tag.eq(control.tag.only)

    # A narrow beat ends in the queue's oldest word, and may begin in the one just dropped.
    beat, phases = np.arange(pacing.beats), wide // gcd(wide, lanes)
    newest = (beat * lanes + lanes - 1) // wide
    is_used_up = np.diff(newest, append=pacing.wide_beats) > 0
    used_up = _on_beats(p, "used_up", beats.owner, beats.index, is_used_up)
    phase = p.timetable("narrow_phase", [(beat % phases).tolist()], beats.index)

    columns = zip(*(vector.values for vector in vectors.values()), strict=True)
    words = p.input("wide", map(Cat, columns))
    depth = pacing.wide_beats - int(newest[pacing.wide_beats - 1]) + _SPARE_WORDS
    current = p.at(queue(p, words, control.valid, used_up, depth), used_up.time + 2)
    line = [*p.at(current, current.time + 1).values, *current.values]
    starts = [at * lanes - (at * lanes + lanes - 1) // wide * wide + wide for at in range(phases)]
    chosen = exactly(_regrouped(p, "narrow", line, starts, lanes, p.at(phase, current.time)), ready)

    results, low = {}, 0
    for name, vector in vectors.items():
        shape = vector.values[0].shape()
        fields = [word[low:][: shape.width] for word in chosen.values]
        values = tuple(field.as_signed() if shape.signed else field for field in fields)
        results[name], low = replace(vector, values=values), low + shape.width
    flags = beats.owner, beats.last, p.flag("narrow_tag", tag, 1)
    own = Beats(control.beats.timing, pacing)
    return Control(p, own, *(replace(p.at(flag, ready), time=0) for flag in flags)), results


def widened(wide: Control, narrow: Control, pacing: Pacing, staged: Staged) -> Staged:
    """`staged`, of the pass that `narrowed` made, on the ring's beats and in the ring's time."""
    p, lanes, width = wide.p, pacing.lanes, pacing.wide
    valid = p.at(narrow.valid, staged.time - 2)
    index = p.beat_index(valid, pacing.beats)
    done, phases = np.arange(pacing.beats + 1) * lanes // width, lanes // gcd(width, lanes)
    phase = p.timetable("wide_phase", [(done[:-1] % phases).tolist()], index)
    complete = _on_beats(p, "complete", valid, index, np.diff(done) > 0)

    # A wide beat ends in the newest narrow one.
    history = p.earlier_beats(p.units(staged), ceil_div(width - 1, lanes))
    line = [word for beat in history[::-1] for word in beat.values]
    starts = [len(line) - width - -(at + 1) * width % lanes for at in range(phases)]
    words = _regrouped(p, staged.name, line, starts, width, phase)

    ready = pacing.narrowing_latency + staged.time + pacing.widening_latency
    last_write = pacing.narrowing_latency + words.time + pacing.beats - 1
    assert ready - 2 + pacing.wide_beats - 1 == last_write + 1, (
        "the last beat is read when it is in"
    )
    depth = int(done[pacing.beats - pacing.wide_beats]) + _SPARE_WORDS
    beats = queue(p, words, complete, p.at(wide.valid, ready - 2), depth)
    return replace(p.at(beats, ready), fraction=staged.fraction)


def _on_beats(p: Pipeline, name: str, valid: Staged, index: Staged, table: np.ndarray) -> Staged:
    """A flag for the beats that `table` marks, two clocks after their `index`."""
    marked = p.timetable(name, [table.tolist()], index)
    return p.flag(name, p.let(name, p.at(valid, marked.time).only & marked.only), marked.time)


def _regrouped(
    p: Pipeline, name: str, line: list[Value], starts: list[int], count: int, phase: Staged
) -> Staged:
    """The `count` words of `line` from `starts[phase]` on, a clock later."""
    words = (select(phase.only, [line[at + lane] for at in starts]) for lane in range(count))
    return p.stage(name, lambda word: word, p.input(name, words, phase.time))
