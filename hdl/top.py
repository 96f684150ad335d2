"""What `--top` chooses: the decoder, or another part of the link that one configuration gives."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from amaranth.lib import wiring

from ipdec.model.design.config import Config

from .board.register_link import SerialTop
from .lib.resources import Resources


class Top(ABC):
    """Making one refuses, with an `IpdecError`, a configuration that it cannot serve."""

    name: ClassVar[str]
    title: ClassVar[str]
    """Completes "... for a (n,k) LDPC code"."""

    def __init__(self, config: Config) -> None:
        self.config = config

    @property
    def module_name(self) -> str:
        return f"{self.config.module_name}_{self.name}"

    @abstractmethod
    def ports(self) -> dict[str, wiring.Member]:
        """Flat, and named as AXI names them. `clk` and `rst` are not among them."""

    @abstractmethod
    def component(self) -> wiring.Component:
        """The hardware, in the `sync` domain."""

    @abstractmethod
    def data_sheet(self) -> str:
        """In Markdown."""

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """What a user needs first, by the keys that `--json` gives it."""

    def describe_figures(self) -> str:
        figures = (f"{key.replace('_', ' ')} {value}" for key, value in self.figures().items())
        return "; ".join(figures).capitalize() + "."

    def more_files(self) -> dict[str, str]:
        """File name -> text, of what else goes beside the Verilog, such as a C header."""
        return {}

    def on_serial_link(self, divisor: int) -> wiring.Component:
        """All of a board design that does not depend on the board. It has pins `rx` and `tx`."""
        return SerialTop(self.config, self.name, self.component(), divisor)

    def link_resources(self) -> Resources:
        """About what `on_serial_link` adds."""
        bits = sum(member.shape for name, member in self.ports().items() if "axil" not in name)
        return Resources(luts=450 + bits // 2, flip_flops=300 + bits)
