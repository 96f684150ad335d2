"""What the stages before the buffer share: they move only on a *step*, a clock with samples."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from amaranth import EnableInserter, Module, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.link.receiver_plan import ReceiverPlan

from ..lib.pipeline import Pipeline, Staged


class Stage(wiring.Component):
    """A part of the receiver."""

    def __init__(self, plan: ReceiverPlan) -> None:
        self.plan = plan
        super().__init__(self.ports())

    def ports(self) -> dict[str, Any]:
        raise NotImplementedError


class LineStage(Stage):
    """All its registers are reset and wait for `step`, so its results depend on samples alone."""

    def ports(self) -> dict[str, Any]:
        return {"step": In(1)}

    def build(self, p: Pipeline) -> None:
        raise NotImplementedError

    def elaborate(self, platform: Any) -> Any:
        p = Pipeline(Module())
        self.build(p)
        return EnableInserter(self.step)(p.m)


def from_reset(name: str, values: Iterable[Any], time: int = 0) -> Staged:
    """An input whose later stages are reset to 0, as if the line had been silent."""
    return Staged(name, tuple(map(Value.cast, values)), time, is_control=True)


def earlier(p: Pipeline, staged: Staged, samples: int) -> Staged:
    """In each lane, what the line had so many samples before."""
    width = len(staged.values)
    places = (divmod(lane - samples, width) for lane in range(width))
    values = (p.at(staged, staged.time - step).values[lane] for step, lane in places)
    return replace(staged, values=tuple(values))


def samples_of(plan: ReceiverPlan, count: int) -> data.ArrayLayout:
    return data.ArrayLayout(signed(plan.config.formats.sample_bits), count)


def frame_beats(plan: ReceiverPlan) -> wiring.Signature:
    """Frames in the core's beats. `idle` holds on the `last`."""
    flags = {name: Out(1) for name in ("valid", "last", "idle")}
    return wiring.Signature({**flags, "samples": Out(samples_of(plan, plan.config.lanes))})


def byte_stream(**more: Any) -> wiring.Signature:
    fields = {name: Out(shape) for name, shape in {"valid": 1, "value": 8, **more}.items()}
    return wiring.Signature({**fields, "last": Out(1), "ready": In(1)})
