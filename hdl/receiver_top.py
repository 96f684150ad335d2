"""`--top receiver`."""

from typing import Any

from amaranth.lib import wiring

from ipdec.model.design.config import Config
from ipdec.model.link.receiver_plan import ReceiverPlan

from .export.receiver_sheet import receiver_header, receiver_sheet
from .receiver.receiver import Receiver, receiver_ports
from .top import Top


class ReceiverTop(Top):
    name = "receiver"
    title = "A receiver"

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.plan = ReceiverPlan(config)

    def ports(self) -> dict[str, wiring.Member]:
        return receiver_ports(self.plan)

    def component(self) -> wiring.Component:
        return Receiver(self.plan)

    def data_sheet(self) -> str:
        return receiver_sheet(self.module_name, self.plan)

    def more_files(self) -> dict[str, str]:
        return {f"{self.module_name}_registers.h": receiver_header(self.module_name, self.plan)}

    def figures(self) -> dict[str, Any]:
        return {
            "line_width": self.plan.width,
            "bytes_per_frame": self.plan.line.capacity,
            "clocks_per_frame": self.plan.steps,
            "least_sweep_limit": self.plan.sweep_limits[-1],
            "most_sweep_limit": self.plan.sweep_limits[1],
        }
