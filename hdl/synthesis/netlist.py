"""Which part of the design each cell of a flat netlist came from.

The design is flattened, so that logic is optimised across blocks. Before that, every cell is
labelled with its module in the `src` attribute, which Yosys hands on to registers, RAMs and
multipliers. LUTs lose it, and are counted with the nearest labelled cell that they feed.
"""

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..lib.resources import Resources
from .report import PathStep

_COSTS = {
    # ECP5.
    "LUT4": Resources(luts=1),
    "CCU2C": Resources(luts=2),
    "TRELLIS_DPR16X4": Resources(luts=6),
    "TRELLIS_FF": Resources(flip_flops=1),
    "MULT18X18D": Resources(multipliers=1),
    "DP16KD": Resources(block_rams=1),
    # 7-series. Any function takes a whole LUT6, although Vivado can put two small ones in one.
    **dict.fromkeys(("INV", "LUT1", "LUT2", "LUT3", "LUT5", "LUT6"), Resources(luts=1)),
    **dict.fromkeys(("SRL16E", "SRLC32E", "RAM32X1S", "RAM64X1S"), Resources(luts=1)),
    **dict.fromkeys(("RAM32X1D", "RAM64X1D", "RAM128X1S"), Resources(luts=2)),
    **dict.fromkeys(("RAM32M", "RAM64M", "RAM128X1D", "RAM256X1S"), Resources(luts=4)),
    **dict.fromkeys(("FDRE", "FDSE", "FDCE", "FDPE"), Resources(flip_flops=1)),
    "DSP48E1": Resources(multipliers=1),
    "RAMB18E1": Resources(block_rams=1),
    "RAMB36E1": Resources(block_rams=2),
}
_MEMORIES = ("TRELLIS_DPR16X4", "DP16KD", "RAM")
_KINDS = {
    "CCU2C": "carry",
    "TRELLIS_DPR16X4": "LUT RAM",
    "TRELLIS_FF": "register",
    "MULT18X18D": "multiplier",
    "DP16KD": "block RAM",
}
_LABEL = re.compile(r"@(top[^|]*)")
_PACKED_SUFFIX = re.compile(r"\$(CCU2_COMB|DPRAM_COMB|RAMW_SLICE)\d*$")


def label_commands(design: str) -> str:
    """The Yosys commands that label each cell of a design from Amaranth, in RTLIL or Verilog."""
    modules = re.findall(r"^module \\?([\w.$]+)(?:$| ?\()", design, re.MULTILINE)
    return "\n".join(f'setattr -set src "@{module}" {module}/c:*' for module in modules)


def _short(path: str) -> str:
    """A hierarchical name without the wrappers round the core and the link."""
    return path.removeprefix("top.").removeprefix("serial.")


def _bits(cell: Mapping[str, Any], direction: str) -> Iterator[int]:
    for port, bits in cell["connections"].items():
        if cell["port_directions"][port] == direction:
            yield from (bit for bit in bits if isinstance(bit, int))


class Netlist:
    """The top module of what Yosys's `write_json` wrote."""

    def __init__(self, design: Mapping[str, Any]) -> None:
        self.creator: str = design["creator"].split(" (")[0]
        top = design["modules"]["top"]
        self._cells = {name: cell for name, cell in top["cells"].items() if cell["type"][0] != "$"}
        self._names: dict[int, list[str]] = defaultdict(list)
        for name, net in top["netnames"].items():
            if not net["hide_name"]:
                for index, bit in enumerate(net["bits"]):
                    suffix = f"[{index}]" if len(net["bits"]) > 1 else ""
                    self._names[bit].append(_short(name) + suffix)
        self._owners = self._find_owners()

    def _find_owners(self) -> dict[str, str]:
        owners = {}
        for name, cell in self._cells.items():
            if label := _LABEL.search(cell["attributes"].get("src", "")):
                owners[name] = _short(label[1])
            elif cell["type"].startswith(_MEMORIES):
                owners[name] = _short(name).rsplit(".", 3)[0]  # module.memory.replica.index
        drivers = {bit: name for name, cell in self._cells.items() for bit in _bits(cell, "output")}
        queue = deque(owners)
        while queue:
            name = queue.popleft()
            for bit in _bits(self._cells[name], "input"):
                if (driver := drivers.get(bit)) is not None and driver not in owners:
                    owners[driver] = owners[name]
                    queue.append(driver)
        return owners

    def resources_by_module(self) -> dict[str, Resources]:
        """What each module holds itself, apart from its submodules."""
        totals: dict[str, Resources] = defaultdict(Resources)
        for name, cell in self._cells.items():
            if cell["type"] in _COSTS:
                totals[self._owners.get(name, "top")] += _COSTS[cell["type"]]
        return dict(sorted(totals.items()))

    def _describe(self, cell_name: str) -> tuple[str, str]:
        """A cell's kind, and the signal that it drives or else its module."""
        cell_name = _PACKED_SUFFIX.sub("", cell_name)
        if (cell := self._cells.get(cell_name)) is None:
            return "LUT", ""  # added by nextpnr, at the ends of carry chains
        owner = self._owners.get(cell_name, "top")
        names = [name for bit in _bits(cell, "output") for name in self._names.get(bit, ())]
        best = min(
            names,
            key=lambda name: (not name.startswith(owner), "$" in name, name.count("."), len(name)),
            default=owner,
        )
        return _KINDS.get(cell["type"], "LUT"), best

    def describe_path(self, path: Sequence[Mapping[str, Any]]) -> list[PathStep]:
        """One step for each cell on a path of nextpnr's report, with each carry chain as one."""
        steps: list[PathStep] = []
        logic = routing = 0.0
        for segment in path:
            if segment["type"] == "routing":
                routing += segment["delay"]
                continue
            logic += segment["delay"]
            if segment["type"] not in ("clk-to-q", "logic", "setup"):
                continue
            kind, name = self._describe(segment["to"]["cell"])
            if steps and steps[-1].kind == "carry" and (kind == "carry" or not name):
                chain = steps.pop()
                kind, name = "carry", name or chain.name
                logic, routing = logic + chain.logic_ns, routing + chain.routing_ns
            steps.append(PathStep(kind, name, round(routing, 3), round(logic, 3)))
            logic = routing = 0.0
        return steps
