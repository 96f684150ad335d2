"""`--top encoder`."""

from typing import Any

from amaranth.lib import wiring

from ipdec.model.design.config import Config
from ipdec.model.plan.encoders import encoder_plan_for

from .encoders.encoder import encoder_ports
from .encoders.kinds import encoder_of
from .export.sending_sheets import encoder_sheet
from .top import Top


class EncoderTop(Top):
    name = "encoder"
    title = "An encoder"

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.plan = encoder_plan_for(config)

    def ports(self) -> dict[str, wiring.Member]:
        return encoder_ports(self.plan.width)

    def component(self) -> wiring.Component:
        return encoder_of(self.plan)

    def data_sheet(self) -> str:
        return encoder_sheet(self.module_name, self.plan)

    def figures(self) -> dict[str, Any]:
        return {
            "beats_in": self.plan.beats_in,
            "beats_out": self.plan.beats_out,
            "clocks_per_frame": self.plan.period,
            "latency_clocks": self.plan.latency,
        }
