"""Runs the testbench of the tap adaptation."""

from typing import TYPE_CHECKING, Any

from amaranth import Module, Shape
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out

from ipdec.hdl.receiver.adaptation import Adaptation, adaptation_ports
from ipdec.model.plan.adaptation import AdaptationPlan

from .top_run import Run, run_on_ports

if TYPE_CHECKING:
    from ..bench.job import Outcome


def flat_ports(plan: AdaptationPlan) -> dict[str, Member]:
    """The unit's ports as plain words, with `i_` before those of its stream."""
    members = wiring.Signature(adaptation_ports(plan)).members.flatten()
    return {
        "_".join(map(str, path)): (In if member.flow == In else Out)(Shape.cast(member.shape).width)
        for path, member in members
        if member.is_port
    }


class _Flat(wiring.Component):
    def __init__(self, plan: AdaptationPlan) -> None:
        self._plan = plan
        super().__init__(flat_ports(plan))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.adaptation = unit = Adaptation(self._plan)
        for path, member, inner in unit.signature.flatten(unit):
            outer = getattr(self, "_".join(map(str, path)))
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        return m


def simulate_adaptation(plan: AdaptationPlan, run: Run) -> "Outcome":
    """Until it has committed `run.frames` sets."""
    settings = {"frames": run.frames, "seed": run.seed, "stress": run.stress}
    settings["gear_blocks"] = plan.gear_blocks
    return run_on_ports(plan.config, _Flat(plan), "ipdec.sim.adaptation", run, settings)
