"""The attributes that tell Vivado's block designer what each port is, from the ports' names.

Without them it takes a bare `rst` as active low. Other tools ignore them.
"""

import re

_BUS_PORT = re.compile(r"(?P<bus>[sm]_(?P<kind>axis|axil)\w*)_(?P<signal>[a-z]+)")
_DEFINITIONS = {"axis": "axis", "axil": "aximm"}
_DECLARATION = re.compile(r"(?m)^  (?:input|output) .*?(\w+);$")


def _attributes(ports: list[str]) -> dict[str, tuple[str, str | None]]:
    """For each port, its X_INTERFACE_INFO and X_INTERFACE_PARAMETER."""
    attributes: dict[str, tuple[str, str | None]] = {}
    buses: list[str] = []
    for port in filter(None, map(_BUS_PORT.fullmatch, sorted(ports))):
        bus, kind = port["bus"], port["kind"]
        info = f"interface:{_DEFINITIONS[kind]}:1.0 {bus} {port['signal'].upper()}"
        first = bus not in buses
        attributes[port[0]] = info, "PROTOCOL AXI4LITE" if first and kind == "axil" else None
        buses += [bus] * first
    clocked = [f"ASSOCIATED_BUSIF {':'.join(buses)}"] * bool(buses)
    clocked += ["ASSOCIATED_RESET rst"] * ("rst" in ports)
    return attributes | {
        "clk": ("signal:clock:1.0 clk CLK", ", ".join(clocked)),
        "rst": ("signal:reset:1.0 rst RST", "POLARITY ACTIVE_HIGH"),
    }


def with_interfaces(module: str) -> str:
    attributes = _attributes(_DECLARATION.findall(module))

    def annotated(declaration: re.Match[str]) -> str:
        info, parameters = attributes.get(declaration[1], (None, None))
        lines = [f'  (* X_INTERFACE_INFO = "xilinx.com:{info}" *)'] * bool(info)
        lines += [f'  (* X_INTERFACE_PARAMETER = "{parameters}" *)'] * bool(parameters)
        return "\n".join([*lines, declaration[0]])

    return _DECLARATION.sub(annotated, module)
