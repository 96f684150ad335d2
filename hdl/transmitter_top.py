"""`--top transmitter`."""

from typing import Any

from amaranth.lib import wiring

from ipdec.model.design.config import Config
from ipdec.model.link.transmitter_plan import TransmitterPlan

from .export.sending_sheets import transmitter_sheet
from .top import Top
from .transmitter.transmitter import Transmitter, transmitter_ports


class TransmitterTop(Top):
    name = "transmitter"
    title = "A transmitter"

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.plan = TransmitterPlan(config)

    def ports(self) -> dict[str, wiring.Member]:
        return transmitter_ports(self.plan)

    def component(self) -> wiring.Component:
        return Transmitter(self.plan)

    def data_sheet(self) -> str:
        return transmitter_sheet(self.module_name, self.plan)

    def figures(self) -> dict[str, Any]:
        return {
            "bytes_per_beat": self.plan.word_bytes,
            "line_width": self.plan.line_width,
            "bytes_per_frame": self.plan.format.capacity,
            "clocks_per_frame": self.plan.frame_clocks,
        }
