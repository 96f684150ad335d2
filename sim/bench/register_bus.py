"""A cocotbext-axi master on the registers of a core with loadable taps."""

from collections.abc import Iterable
from typing import Any

from cocotbext.axi import AxiLiteBus, AxiLiteMaster


class RegisterBus:
    def __init__(self, dut: Any) -> None:
        bus = AxiLiteBus.from_prefix(dut, "s_axil", case_insensitive=False)
        self.master = AxiLiteMaster(bus, dut.clk, dut.rst)

    async def write(self, writes: Iterable[tuple[int, int]]) -> list[int]:
        """Gives each write's response."""
        return [
            int((await self.master.write(address, word.to_bytes(4, "little"))).resp)
            for address, word in writes
        ]

    async def read(self, address: int) -> int:
        return int(await self.master.read_dword(address))
