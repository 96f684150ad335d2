"""The largest inputs accepted. Readers check a header against these before they allocate."""

from .errors import IpdecError

MAX_LENGTH = 1 << 17
"""Columns, and rows, of a parity-check matrix."""

MAX_EDGES = 1 << 21
"""Ones in a parity-check matrix."""

MAX_FILE_BYTES = 1 << 28
"""What is read into memory at once, after decompression. Streamed samples have no limit."""

NEWTON_BITS, SWEEP_BITS = 12, 16
"""Of the two counts in a frame's status."""
MAX_NEWTON_STEPS, MAX_SWEEPS = (1 << NEWTON_BITS) - 1, (1 << SWEEP_BITS) - 1


def check_code_size(m: int, n: int, edges: int = 0) -> None:
    for count, least, most, what in (
        (n, 1, MAX_LENGTH, "columns"),
        (m, 1, MAX_LENGTH, "rows"),
        (edges, 0, MAX_EDGES, "ones"),
    ):
        if not least <= count <= most:
            raise IpdecError(
                f"a parity-check matrix of {count:,} {what} is outside the limit, "
                f"{least} to {most:,}; check the size"
            )
