"""Drives the ports of any top, a clock at a time, and compares them with a model's."""

from collections.abc import Mapping
from typing import Any

from amaranth.lib.wiring import In, Member
from cocotb.triggers import RisingEdge

from .checker import Mismatch
from .job import Outcome, start_and_reset

Ports = dict[str, int | None]
"""Each port's value, or None where it has an X."""


class PortBench:
    """For the Verilog of `port_harness`. An input keeps its value until it is given another."""

    def __init__(
        self,
        dut: Any,
        name: str,
        ports: Mapping[str, Member],
        inside: Mapping[str, int] | None = None,
    ) -> None:
        self.outcome = Outcome()
        self.ports: Ports = {}
        """As they were at the last rising edge."""
        self._dut, self._name = dut, name
        self._bits = {name: member.shape for name, member in ports.items()} | dict(inside or {})
        self._inputs = {name: 0 for name, member in ports.items() if member.flow == In}
        self._edge = RisingEdge(dut.clk)

    async def start(self) -> None:
        self._dut.stimulus.value = 0
        await start_and_reset(self._dut)

    async def clock(self, rst: int = 0, **inputs: int) -> Ports:
        """Run to the next rising edge with these inputs."""
        assert inputs.keys() <= self._inputs.keys(), f"not all of {[*inputs]} are inputs"
        self._inputs |= inputs
        stimulus = 0
        for name, value in reversed(self._inputs.items()):
            stimulus = stimulus << self._bits[name] | int(value) & (1 << self._bits[name]) - 1
        self._dut.stimulus.value, self._dut.rst.value = stimulus, int(rst)
        await self._edge
        self.outcome.clocks += 1
        observed, self.ports = str(self._dut.observed.value), {}
        for name, bits in self._bits.items():
            text, observed = observed[-bits:], observed[:-bits]
            self.ports[name] = int(text, 2) if text.isdigit() else None
        return self.ports

    def expect(self, when: str = "", /, **model: int) -> bool:
        """Whether the ports had these values at the last edge. Each other one is a mismatch."""
        return all([self.compare(name, self.ports[name], model[name], when) for name in model])

    def compare(self, signal: str, hardware: object, model: object, when: str = "") -> bool:
        if hardware != model:
            shown = "X" if hardware is None else str(hardware)
            clock = self.outcome.clocks - 1
            mismatch = Mismatch(clock, self._name, signal, when or "ports", None, shown, str(model))
            self.outcome.mismatches.append(mismatch)
        return hardware == model
