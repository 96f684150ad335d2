"""The core's AXI4-Lite port, for the host and the tap adaptation in turn."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out

from ipdec.model.plan.registers import ADDRESS_BITS

from ..interface import bus_ports

_CHANNEL = wiring.Signature({"wanted": Out(1), "owned": In(1), "asking": Out(1), "answered": In(1)})
OWN_ACCESS = wiring.Signature(
    {
        "write": Out(_CHANNEL),
        "read": Out(_CHANNEL),
        "address": Out(ADDRESS_BITS),
        "written": Out(32),
        "fetched": In(32),
    }
)
"""A channel stays `owned` while it is `wanted`. `asking` holds until the access is `answered`."""


def both_buses() -> dict[str, Member]:
    """`s_axil_*` from the host, and `m_axil_*` to the core."""
    return bus_ports() | {f"m{name[1:]}": member.flip() for name, member in bus_ports().items()}


class SharedBus(wiring.Component):
    """The host's accesses pass, one at a time, unless `own` has their channel.

    That gets it as soon as the host's access has been answered, however busy the host is.
    """

    def __init__(self) -> None:
        super().__init__({**both_buses(), "own": In(OWN_ACCESS)})

    def elaborate(self, platform: Any) -> Module:
        m, own = Module(), self.own
        # The core takes a write's address and its data on one clock.
        writing = self._share(m, own.write, self.s_axil_awvalid & self.s_axil_wvalid, "aw", "b")
        self._share(m, own.read, self.s_axil_arvalid, "ar", "r")
        m.d.comb += [
            self.m_axil_wvalid.eq(self.m_axil_awvalid),
            self.s_axil_wready.eq(self.s_axil_awready),
            self.m_axil_wdata.eq(Mux(writing, own.written, self.s_axil_wdata)),
            self.m_axil_wstrb.eq(Mux(writing, 0b1111, self.s_axil_wstrb)),
            self.s_axil_rdata.eq(self.m_axil_rdata),
            own.fetched.eq(self.m_axil_rdata),
        ]
        return m

    def _share(self, m: Module, own: Any, offered: Value, request: str, response: str) -> Value:
        """One direction, whose ports begin with `request` and `response`. Gives who owns it."""

        def port(side: str, channel: str, name: str) -> Signal:
            signal: Signal = getattr(self, f"{side}_axil_{channel}{name}")
            return signal

        owned, awaited = Signal(name=f"{request}_owned"), Signal(name=f"{response}_awaited")
        asking, ready = port("m", request, "valid"), port("m", request, "ready")
        answered = port("m", response, "valid") & port("m", response, "ready")
        m.d.comb += [
            asking.eq(Mux(owned, own.asking, offered) & ~awaited),
            port("m", request, "addr").eq(Mux(owned, self.own.address, port("s", request, "addr"))),
            port("s", request, "ready").eq(ready & ~owned & ~awaited),
            port("m", response, "ready").eq(owned | port("s", response, "ready")),
            port("s", response, "valid").eq(port("m", response, "valid") & ~owned),
            port("s", response, "resp").eq(port("m", response, "resp")),
            own.owned.eq(owned),
            own.answered.eq(owned & answered),
        ]
        with m.If(asking & ready | answered):
            m.d.sync += awaited.eq(~answered)
        m.d.sync += owned.eq(own.wanted & (owned | Mux(awaited, answered, ~offered)))
        return owned
