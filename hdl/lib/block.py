"""The base of every block of the core."""

from typing import Any

from amaranth.lib import wiring

from ipdec.model.design.config import Config
from ipdec.model.plan.timing import Timing

from .beats import Beats


class Block(wiring.Component):
    """A component built from the design's configuration, constant tables and timetable."""

    def __init__(self, config: Config) -> None:
        self.config, self.formats = config, config.formats
        self.timing = Timing(config)
        self.tables = self.timing.tables
        self.words = self.tables.words
        self.beats = Beats(self.timing)
        super().__init__(self.ports())

    def ports(self) -> dict[str, Any]:
        raise NotImplementedError
