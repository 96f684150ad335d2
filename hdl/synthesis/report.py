"""What a build used and how fast it runs, as JSON and as text."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass
from typing import Any

from ipdec.model.errors import IpdecError

from ..lib.resources import Resources

REPORT_VERSION = 1


@dataclass(frozen=True)
class PathStep:
    """A cell on the critical path: the delay of the wire to it, then its own."""

    kind: str
    name: str
    routing_ns: float
    logic_ns: float


@dataclass(frozen=True, kw_only=True)
class SynthesisReport:
    """`fmax_mhz` is None, and `critical_path` empty, for a design that was not routed.

    `seed` and `router` are None for a device that only Vivado can route.
    """

    board: str
    device: str
    fingerprint: str
    lanes: int
    clock_mhz: float
    baud: int
    seed: int | None
    router: str | None
    tools: str
    fmax_mhz: float | None
    used: Resources
    available: Resources
    modules: Mapping[str, Resources]
    critical_path: tuple[PathStep, ...]
    lut_inputs: int = 4
    top: str = "decoder"

    @property
    def fits(self) -> bool:
        return not self.used.beyond(self.available)

    @property
    def meets_timing(self) -> bool:
        return self.fmax_mhz is not None and self.fmax_mhz >= self.clock_mhz

    @property
    def blocks(self) -> dict[str, Resources]:
        """Each block's share, largest first. With `packing`, the shares add up to `used`."""
        shares: dict[str, Resources] = defaultdict(Resources)
        for module, resources in self.modules.items():
            outer, *inner = module.split(".")
            if outer == "core":
                shares[inner[0] if inner else "core"] += resources
            else:
                shares["link" if outer == "link" else "board"] += resources
        counted = astuple(sum(shares.values(), Resources()))
        added = Resources(
            *(all_ - some for all_, some in zip(astuple(self.used), counted, strict=True))
        )
        return dict(sorted(shares.items(), key=lambda share: -share[1].luts)) | {"packing": added}

    def to_json(self) -> dict[str, Any]:
        fields = asdict(self)
        return {
            "version": REPORT_VERSION,
            **fields.pop("used"),
            "fits": self.fits,
            "meets_timing": None if self.fmax_mhz is None else self.meets_timing,
            "blocks": {name: asdict(share) for name, share in self.blocks.items()},
            **fields,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "SynthesisReport":
        if stored["version"] > REPORT_VERSION:
            raise IpdecError(
                f"this synthesis report has version {stored['version']}, and this ipdec reads up "
                f"to {REPORT_VERSION}; upgrade ipdec"
            )
        nested: dict[str, Any] = {
            "used": Resources(*(stored[kind] for kind in Resources.LABELS)),
            "available": Resources(**stored["available"]),
            "modules": {name: Resources(**share) for name, share in stored["modules"].items()},
            "critical_path": tuple(PathStep(**step) for step in stored["critical_path"]),
        }
        names = (cls.__dataclass_fields__.keys() & stored.keys()) - nested.keys()
        plain = {name: stored[name] for name in names}
        return cls(**plain, **nested)

    def to_text(self) -> str:
        if self.fmax_mhz is None:
            timing = "not routed" if self.fits else "not routed: the design does not fit"
        else:
            verdict = "meets" if self.meets_timing else "MISSES"
            timing = f"{self.fmax_mhz:.2f} MHz, which {verdict} the {self.clock_mhz:g} MHz clock"
        placer = f", seed {self.seed}, {self.router}" if self.router else ", before placement"
        lines = [
            f"Board   {self.board} ({self.device}), serial link at {self.baud} baud",
            f"Design  {self.fingerprint[:16]}, {self.top}, lanes {self.lanes}",
            f"Tools   {self.tools}{placer}",
            f"Fmax    {timing}",
            "",
            *self._resource_table(),
            *self._path_table(),
        ]
        return "\n".join(lines) + "\n"

    def _resource_table(self) -> list[str]:
        def row(name: str, cells: list[str]) -> str:
            return f"{name:<24}" + "".join(f"{cell:>13}" for cell in cells)

        def counts(resources: Resources) -> list[str]:
            return [f"{count:,}" for count in astuple(resources)]

        pairs = zip(astuple(self.used), astuple(self.available), strict=True)
        labels = Resources.LABELS | {"luts": f"LUT{self.lut_inputs}s"}
        return [
            row("", [*labels.values(), "of the LUTs"]),
            *(
                row(name, [*counts(share), f"{share.luts / self.used.luts:.1%}"])
                for name, share in self.blocks.items()
            ),
            row("total", counts(self.used)),
            row("on the device", counts(self.available)),
            row("used", [f"{used / available:.1%}" for used, available in pairs]),
        ]

    def _path_table(self) -> list[str]:
        if not self.critical_path:
            return []
        lines = ["", "Critical path, in ns", f"{'routing':>8}{'logic':>8}{'total':>8}"]
        total = 0.0
        for step in self.critical_path:
            total += step.routing_ns + step.logic_ns
            delays = f"{step.routing_ns:8.2f}{step.logic_ns:8.2f}{total:8.2f}"
            lines.append(f"{delays}  {step.kind:<11}{step.name}".rstrip())
        return lines
