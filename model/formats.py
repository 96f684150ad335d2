"""The fixed-point number formats."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Formats:
    """Word lengths. A `_bits` field counts the sign; a `_fraction` field, bits after the point."""

    sample_bits: int = 8
    sample_fraction: int = 4
    x_fraction: int = 10
    message_bits: int = 6
    message_fraction: int = 3
