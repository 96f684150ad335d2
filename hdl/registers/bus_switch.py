"""One AXI4-Lite port in front of two."""

from collections.abc import Callable
from typing import Any

from amaranth import Module, Mux, Signal, Value

from ..interface import bus_ports

_TRANSFERS = {"write": (("aw", "w"), "b"), "read": (("ar",), "r")}


def switch_bus(
    m: Module, master: Any, first: Any, second: Any, is_first: Callable[[Value], Value]
) -> None:
    """`is_first` says where an address goes. One read and one write go on at a time."""

    def port(side: Any, name: str) -> Signal:
        return getattr(side, f"s_axil_{name}")  # type: ignore[no-any-return]

    for name in ("awaddr", "wdata", "wstrb", "araddr"):
        m.d.comb += [port(side, name).eq(port(master, name)) for side in (first, second)]
    for kind, (requests, response) in _TRANSFERS.items():
        busy, to_first = Signal(name=f"{kind}_busy"), Signal(name=f"{kind}_to_first")

        def from_slave(name: str, to_first: Signal = to_first) -> Value:
            return Mux(to_first, port(first, name), port(second, name))

        starting = ~busy & port(master, f"{requests[0]}valid")
        with m.If(starting):
            m.d.sync += [busy.eq(1), to_first.eq(is_first(port(master, f"{requests[0]}addr")))]
        for channel in requests:
            is_open, valid = Signal(name=f"{channel}_open"), port(master, f"{channel}valid")
            taken = valid & port(master, f"{channel}ready")
            m.d.sync += is_open.eq(starting | is_open & ~taken)
            m.d.comb += [
                port(first, f"{channel}valid").eq(valid & is_open & to_first),
                port(second, f"{channel}valid").eq(valid & is_open & ~to_first),
                port(master, f"{channel}ready").eq(is_open & from_slave(f"{channel}ready")),
            ]
        ready = port(master, f"{response}ready")
        m.d.comb += [port(side, f"{response}ready").eq(ready) for side in (first, second)]
        for name in (f"{response}{field}" for field in ("valid", "resp", "data")):
            if f"s_axil_{name}" in bus_ports():
                m.d.comb += port(master, name).eq(from_slave(name))
        with m.If(ready & port(master, f"{response}valid")):
            m.d.sync += busy.eq(0)
