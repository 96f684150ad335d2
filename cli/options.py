"""Argument types and output helpers that the commands share."""

import argparse
import json
import math
import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, redirect_stdout
from pathlib import Path
from typing import Any

from ipdec.model.compiled.engine import ENGINES
from ipdec.model.files import standard_stream
from ipdec.model.limits import MAX_SWEEPS
from ipdec.model.rates.trial_frames import SNR_LIMIT_DB

MAX_SNR_POINTS = 1000


def whole_number(text: str, low: int, high: int) -> int:
    """Frame counts are often typed as 1e6."""
    try:
        value: float = int(text)
    except ValueError:
        value = _number(text)
    if not low <= value <= high or value != int(value):
        raise argparse.ArgumentTypeError(
            f"must be a whole number from {low} to {high:.6g}, not {text!r}"
        )
    return int(value)


def _number(text: str) -> float:
    """NaN, which is in no range, stands for text that is no number."""
    try:
        return float(text)
    except ValueError:
        return math.nan


def positive_int(text: str) -> int:
    return whole_number(text, 1, 10**15)


def seed(text: str) -> int:
    return whole_number(text, 0, 2**64 - 1)


def positive_float(text: str) -> float:
    value = _number(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"must be a number above 0, not {text!r}")
    return value


def snr(text: str) -> float:
    value = _number(text.lower().strip().removesuffix("db"))
    if not abs(value) <= SNR_LIMIT_DB:
        raise argparse.ArgumentTypeError(
            f"must be a number of dB from -{SNR_LIMIT_DB} to {SNR_LIMIT_DB}, not {text!r}"
        )
    return value


def snr_list(text: str) -> list[float]:
    """Values and START:STOP[:STEP] ranges (STOP included), between commas. Sorted, no repeats."""
    values = {round(value, 6) + 0.0 for item in text.split(",") for value in _snr_range(item)}
    return sorted(values)


def _snr_range(text: str) -> list[float]:
    parts = [snr(part) for part in text.split(":")]
    if len(parts) == 1:
        return parts
    start, stop, step = [*parts, 1.0][:3]
    # A step that passes the stop at once is nearly always MATLAB's START:STEP:STOP.
    if len(parts) > 3 or step <= 0 or stop < start or 0 < stop - start < step - 1e-9:
        raise argparse.ArgumentTypeError(
            f"a range is START:STOP:STEP and rises, such as 4:7:0.5, not {text!r}"
        )
    steps = (stop - start) / step + 1e-9
    if steps >= MAX_SNR_POINTS:
        raise argparse.ArgumentTypeError(
            f"{text!r} has over {MAX_SNR_POINTS} points; take a larger step"
        )
    return [start + index * step for index in range(int(steps) + 1)]


def add_top(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    """The first name is the default."""
    choices = list(names)
    parser.add_argument(
        "--top", choices=choices, default=choices[0], help="what to build (default: %(default)s)"
    )


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object, and no table")


def add_engine(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine",
        choices=ENGINES,
        default="auto",
        help="what runs the fixed and float decoders: C compiled on first use, or numpy "
        "(default: auto, which compiles where it can and where that pays)",
    )


def add_sweep_limit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sweep-limit",
        type=lambda text: whole_number(text, 0, MAX_SWEEPS),
        default=0,
        metavar="N",
        help="a frame fails after this many min-sum sweeps, as in the core (default: 0, no limit)",
    )


def print_json(value: Any) -> None:
    """Strict JSON: numpy values become plain ones, and NaN and infinities become null."""
    print(json.dumps(_plain(value), indent=2, allow_nan=False, default=str))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def reporting(*outputs: Path | None) -> AbstractContextManager[object]:
    """Where an output is standard output itself, the report goes to standard error."""
    taken = any(standard_stream(output) == 1 for output in filter(None, outputs))
    return redirect_stdout(sys.stderr if taken else sys.stdout)


def warn(message: str) -> None:
    print(f"ipdec: warning: {message}", file=sys.stderr)


def table(rows: Sequence[Sequence[str]]) -> str:
    """Columns of text: the first flush left, the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ([label.ljust(first), *map(str.rjust, cells, widths)] for label, *cells in rows)
    return "\n".join("  ".join(line).rstrip() for line in lines)
