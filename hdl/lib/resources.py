"""What a design takes of a device."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Resources:
    """`luts` counts every LUT that is taken: logic, carry chains and distributed RAM."""

    luts: int = 0
    flip_flops: int = 0
    multipliers: int = 0
    block_rams: int = 0

    LABELS: ClassVar[dict[str, str]] = {
        "luts": "LUTs",
        "flip_flops": "flip-flops",
        "multipliers": "multipliers",
        "block_rams": "block RAMs",
    }

    def __add__(self, other: "Resources") -> "Resources":
        return Resources(*(getattr(self, kind) + getattr(other, kind) for kind in self.LABELS))

    def __str__(self) -> str:
        return ", ".join(f"{getattr(self, kind):,} {label}" for kind, label in self.LABELS.items())

    def beyond(self, limit: "Resources") -> list[str]:
        """The kinds of resource of which there is more here than in `limit`."""
        return [kind for kind in self.LABELS if getattr(self, kind) > getattr(limit, kind)]
