"""What the check units of the feasibility checker and of min-sum have in common."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Mux, Signal, Value
from amaranth.lib import data

from ..lib.pipeline import Pipeline, Staged


def fold_group(
    p: Pipeline,
    edges: Any,
    steps: int,
    empty: data.Const,
    add_edge: Callable[[int, Any, Any], None],
) -> Staged:
    """Fold each check's edges into a tally, one edge a clock.

    `add_edge(unit, old, new)` assigns the fields of `new` that the edge changes. The finished
    tallies hold still for the `steps` clocks on which the edges get their answers.
    """
    m, finished = p.m, []
    for unit in range(len(edges.words)):
        running = Signal(empty.shape(), name=f"running{unit}", reset_less=True)
        updated = Signal(empty.shape(), name=f"updated{unit}")
        finished.append(Signal(empty.shape(), name=f"finished{unit}", reset_less=True))
        m.d.comb += updated.eq(running)
        add_edge(unit, running, updated)
        m.d.sync += running.eq(Mux(edges.closing | ~edges.valid, empty, updated))
        with m.If(edges.closing):
            m.d.sync += finished[-1].eq(updated)
    return p.input("check", finished, steps)


def give_verdict(
    p: Pipeline, edges: Any, violated: Staged, verdict: Any, already_failed: Value | int = 0
) -> None:
    """Pass a frame if no check is `violated`, which comes two clocks after the tallies.

    `already_failed` is read as the check pass begins.
    """
    closed = p.at(p.flag("closed", edges.closing), 3).only
    ended = p.at(p.flag("ended", edges.last), 3).only
    under_way = Signal()
    failed = Signal()
    p.m.d.sync += under_way.eq(edges.valid & ~edges.last)
    begun = p.at(p.flag("begun", edges.valid & ~under_way), 3).only
    earlier = p.at(p.flag("already_failed", already_failed), 3).only
    so_far = Mux(begun, earlier, failed) | closed & Cat(violated.values).any()
    p.m.d.sync += [failed.eq(so_far), verdict.valid.eq(ended), verdict.passed.eq(~so_far)]
