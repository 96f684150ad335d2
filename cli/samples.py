"""The `[samples]` flags of every command that reads a capture."""

import argparse

import numpy as np
from numpy.typing import NDArray

from ipdec.model.io.number_files import RAW_TYPES
from ipdec.model.io.sample_files import load_samples


def add_sample_arguments(parser: argparse.ArgumentParser) -> None:
    samples = parser.add_argument_group("samples")
    samples.add_argument("--format", choices=RAW_TYPES, help="of a raw file, little-endian")
    samples.add_argument(
        "--column",
        metavar="NAME|N|all",
        help="a heading, a place among the columns of numbers (from 1), or all, line by line",
    )
    samples.add_argument(
        "--gain",
        type=_number_or_auto,
        metavar="X|auto",
        help="how many times larger the samples are than the taps imply",
    )
    samples.add_argument(
        "--offset", type=float, default=0.0, metavar="X", help="subtracted from every sample first"
    )


def _number_or_auto(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a number or auto, not {text!r}") from None


def stream_from(args: argparse.Namespace, path: str) -> NDArray[np.float64]:
    """The whole capture, a sample for each symbol. What is `auto` is left for the caller to fit."""
    samples = load_samples(path, 1, raw=args.format, column=args.column).ravel()
    return (samples - args.offset) / (1.0 if args.gain in (None, "auto") else args.gain)
