"""Multiplexers that follow a timetable."""

from collections.abc import Sequence

import numpy as np
from amaranth import Value

from .arithmetic import select
from .pipeline import Pipeline, Staged


def choices_of(source: np.ndarray) -> tuple[list[list[int]], list[list[int]]]:
    """For each row of `source`: the distinct entries, and each entry's place among them.

    An entry of -1 may be anything.
    """
    wired = [np.unique(row[row >= 0]) for row in source]
    places = [np.searchsorted(each, row).tolist() for each, row in zip(wired, source, strict=True)]
    return [each.tolist() or [0] for each in wired], places


def switch(
    p: Pipeline, name: str, options: Sequence[Value], source: np.ndarray, clock: Staged
) -> Staged:
    """Output i takes options[source[i, clock]], which must be there 2 clocks after `clock`.

    Each output chooses among just the options that it ever takes, and has a register.
    """
    wired, places = choices_of(source)
    choices = p.timetable(f"{name}_choice", places, clock)
    chosen = [
        select(index, [options[option] for option in each])
        for index, each in zip(choices.values, wired, strict=True)
    ]
    return p.stage(name, lambda word: word, p.input(name, chosen, choices.time))
