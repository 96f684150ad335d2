"""`--top decoder`, the default."""

from typing import Any

from amaranth.lib import wiring

from ipdec.model.design.config import Config
from ipdec.model.integers import ceil_div
from ipdec.model.plan.core_input import input_scale
from ipdec.model.plan.timing import Timing

from .board.link import SerialDecoder, identity_of
from .board.request_store import BLOCK_RAM_BYTES, stored_bytes
from .decoder import Decoder
from .export.data_sheet import data_sheet
from .export.register_docs import register_header
from .interface import core_ports
from .lib.resources import Resources
from .top import Top


class DecoderTop(Top):
    name = "decoder"
    title = "An interior point decoder"

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._timing = Timing(config)

    @property
    def module_name(self) -> str:
        return self.config.module_name

    def ports(self) -> dict[str, wiring.Member]:
        return core_ports(self.config)

    def component(self) -> wiring.Component:
        return Decoder(self.config)

    def data_sheet(self) -> str:
        return data_sheet(self.config)

    def figures(self) -> dict[str, Any]:
        return {
            "input_scale": input_scale(self.config),
            "beats_per_frame": self._timing.beats,
            "frames_in_flight": self._timing.frames_in_flight,
            "worst_case_clocks": self._timing.latency_bound(),
        }

    def describe_figures(self) -> str:
        return (
            "Input scale {input_scale:.6g}; {beats_per_frame} beats a frame; {frames_in_flight} "
            "frames in flight; at most {worst_case_clocks} clocks for one alone."
        ).format(**self.figures())

    def more_files(self) -> dict[str, str]:
        if not self.config.is_loadable:
            return {}
        return {f"{self.module_name}_registers.h": register_header(self.config)}

    def on_serial_link(self, divisor: int) -> wiring.Component:
        return SerialDecoder(self.config, divisor)

    def link_resources(self) -> Resources:
        request_bytes = stored_bytes(identity_of(self.config), self.config.margin)
        return Resources(700, 450, block_rams=ceil_div(request_bytes, BLOCK_RAM_BYTES))
