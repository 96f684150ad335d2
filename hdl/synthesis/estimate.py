"""A design's resources on an ECP5, in seconds: its operators and memories, each at a set price.

The prices are a least-squares fit to the benchmark's designs, whose page reports the error.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

# Amaranth has no public way to walk a design, short of the slow conversion to a netlist.
from amaranth.hdl import Const, Fragment, MemoryInstance, Signal
from amaranth.hdl import _ast as ast

from ipdec.model.design.config import Config
from ipdec.model.integers import ceil_div, tree_depth
from ipdec.model.plan.graph_choice import circulant_lanes

from ..lib.resources import Resources
from ..tops import DEFAULT_TOP, top_of
from .memories import blocks_in, size_of, spill_block_rams, style_of

LUTS_PER = {"chain": 0.95, "gate": 0.6, "mux": 0.55, "rom": 0.05, "ram": 1.25}
"""For a LUT of a carry chain, a gate, a multiplexer's bit, a table's bit, and a LUT of RAM."""
ROUTABLE_SHARE = 0.7
"""Of a device's LUTs. No fuller design has been routed, and one may take hours or never finish."""

_CHAIN_ENDS = 5
_BLOCK_RAM_BITS = 36 * 512
_MULTIPLIER_BITS = 18


class _Census:
    """Counts each distinct operation of a design once, since synthesis merges equal ones."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._numbers: dict[Any, int] = {}
        self._registers: set[int] = set()

    def add_fragment(self, fragment: Fragment) -> None:
        if isinstance(fragment, MemoryInstance):
            self._add_memory(fragment)
            return
        for domain, statements in fragment.statements.items():
            for assignment in _assignments(statements):
                self._add_assignment(assignment, domain != "comb")
        for child, *_ in fragment.subfragments:
            self.add_fragment(child)

    def _add_assignment(self, assignment: Any, registered: bool) -> None:
        # A register's own reset can stand for a last multiplexer that chooses a constant.
        source = self._number(assignment.rhs, free_mask=registered)
        if registered and source not in self._registers:
            self._registers.add(source)
            self.counts["flip_flops"] += len(assignment.lhs)

    def _add_memory(self, memory: Any) -> None:
        (width, depth), ports, style = size_of(memory), len(memory._read_ports), style_of(memory)
        if blocks := blocks_in(memory):
            self.counts["block_rams"] += blocks
            return
        clocked = sum(port._domain != "comb" for port in memory._read_ports)
        self.counts["flip_flops"] += clocked * width
        if style == "registers":
            self.counts["flip_flops"] += depth * width
            self.counts["mux"] += ports * (depth - 1) * width
        elif memory._write_ports:
            banks = ceil_div(depth, 16)
            self.counts["ram"] += ports * (6 * ceil_div(width, 4) * banks + width * (banks - 1))
        else:
            self.counts["rom"] += ports * width * depth

    def _number(self, value: Any, free_mask: bool = False) -> int:
        """The same number for equal expressions, whose cost is counted the first time."""
        if isinstance(value, Const):
            return self._numbers.setdefault(
                ("constant", value.value, len(value)), len(self._numbers)
            )
        if isinstance(value, Signal):
            return self._numbers.setdefault(id(value), len(self._numbers))
        label, operands = _parts_of(value)
        key = (label, *map(self._number, operands))
        if key not in self._numbers:
            self._numbers[key] = len(self._numbers)
            self.counts.update(_cost(value, operands, free_mask))
        return self._numbers[key]


def _assignments(statements: Iterable[Any]) -> Iterator[Any]:
    for statement in statements:
        if isinstance(statement, ast.Switch):
            for _, body, _ in statement.cases:
                yield from _assignments(body)
        elif isinstance(statement, ast.Assign):
            yield statement


def _parts_of(value: Any) -> tuple[Any, list[Any]]:
    if isinstance(value, ast.Operator):
        return value.operator, list(value.operands)
    if isinstance(value, ast.Slice):
        return (value.start, value.stop), [value.value]
    if isinstance(value, ast.Concat):
        return "concatenation", list(value.parts)
    if isinstance(value, ast.Part):
        return "part", [value.value, value.offset]
    if isinstance(value, ast.SwitchValue):
        return "choice", [value.test, *(option for _, option in value.cases)]
    return id(value), []


def _cost(value: Any, operands: list[Any], free_mask: bool) -> dict[str, int]:
    varying = [len(operand) for operand in operands if not isinstance(operand, Const)]
    if not varying:
        return {}
    if isinstance(value, ast.SwitchValue):
        options = len(varying) - 1
        if options >= 2:
            return {"mux": (options - 1) * len(value)}
        return {} if free_mask or not options else {"gate": len(value)}
    if isinstance(value, ast.Part):
        return {"mux": len(value.value)}
    match getattr(value, "operator", None):
        case "*":
            a, b = (ceil_div(len(operand), _MULTIPLIER_BITS) for operand in operands)
            return {"multipliers": a * b}
        case "+" | "-" | "<" | "<=" | ">" | ">=":
            return {"chain": max(varying) + _CHAIN_ENDS}
        case "<<" | ">>":
            return {"mux": len(operands[0]) * tree_depth(len(value))}
        case "&" | "|" | "^" if len(varying) == 2 and all(each.shape().signed for each in operands):
            return {"gate": len(value)}  # A narrower operand is extended with its sign.
        case "&" | "|" | "^" | "==" | "!=":
            return {"gate": min(varying) * len(varying) // 2}
        case "r|" | "r&" | "r^" | "b":
            return {"gate": varying[0] - 1}
    return {}


def estimate_resources(
    config: Config, top: str = DEFAULT_TOP, device: Resources | None = None
) -> Resources:
    """Of the board design: the core and its serial link. On a `device`, its RAMs may spill."""
    core, census = top_of(config, top), _Census()
    design = Fragment.get(core.component(), None)  # Alive while the census holds its signals' ids.
    link = core.link_resources()
    if device:
        spill_block_rams(design, device.block_rams - link.block_rams)
    census.add_fragment(design)
    luts = round(sum(census.counts[kind] * price for kind, price in LUTS_PER.items()))
    rest = (census.counts[kind] for kind in ("flip_flops", "multipliers", "block_rams"))
    return Resources(luts, *rest) + link


def least_block_rams(config: Config, circulant: bool) -> int:
    """Four frames of samples, and each edge's messages or, in the circulant graph, its sign."""
    code, formats = config.code.as_decoded, config.formats
    per_edge = 1 if circulant else 4 * formats.message_bits
    return ceil_div(4 * code.n_sent * formats.sample_bits + per_edge * code.edges, _BLOCK_RAM_BITS)


def hopeless(config: Config, device: Resources) -> str | None:
    """Why no number of lanes fits, if the code's size alone shows it. Planning would be slow."""
    least = least_block_rams(config, circulant=bool(circulant_lanes(config.code)))
    if least <= device.block_rams:
        return None
    return (
        f"with any lanes, this code needs at least {least:,} block RAMs of {device.block_rams}; "
        "use a shorter code, or narrower samples and messages"
    )


def fullness(used: Resources, device: Resources) -> float:
    """The share of the device that the scarcest resource takes, with room left for routing."""
    usable = replace(device, luts=int(ROUTABLE_SHARE * device.luts))
    return max(getattr(used, kind) / getattr(usable, kind) for kind in Resources.LABELS)
