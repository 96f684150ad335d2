"""What encoding and decoding files share."""

import os
from pathlib import Path

from ..channels.channel import require_taps
from ..design.config import Config
from ..errors import IpdecError
from ..files import is_stream
from ..io.samples.bit_files import load_bits
from ..io.variables import split_variable
from .received import Bits


def refuse_overwriting(source: str | Path, *outputs: Path) -> None:
    outputs = tuple(output for output in outputs if os.path.isfile(output) or not is_stream(output))
    paths = [os.path.realpath(path) for path in (split_variable(source)[0], *outputs)]
    for output, path in zip(outputs, paths[1:], strict=True):
        if paths.count(path) > 1:
            raise IpdecError(f"{output}: is the input or another output too; choose another name")


def check_line_format(config: Config, has_samples: bool, **given: object) -> None:
    """`given` holds the options that it leaves no room for."""
    if has_samples and not config.continuous:
        require_taps(config.channel, "--line-format")
        raise IpdecError(
            "--line-format has no silence between frames; set continuous (--continuous)"
        )
    for name in (name for name, value in given.items() if value not in (None, False)):
        raise IpdecError(
            f"--{name.replace('_', '-')} does not go with --line-format, which carries bytes "
            "in frames of its own; leave one of them out"
        )


def load_flips(config: Config, path: str | Path | None, frames: int) -> Bits | None:
    if path is None:
        return None
    bits, length = load_bits(path), config.code.n_sent
    # Up to seven zeros fill the last byte of a packed file.
    rows, spare = divmod(len(bits), length)
    if not rows or spare > 7 or bits[rows * length :].any() or 1 < rows < frames:
        raise IpdecError(
            f"{path}: holds {len(bits):,} bits; --flips takes {length} for all frames, or as many "
            f"for each of the {frames:,}"
        )
    return config.flips(bits[: rows * length].reshape(rows, length), rows)
