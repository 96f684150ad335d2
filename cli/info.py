"""`ipdec info`: describe the code and the channel."""

import argparse
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipdec.model.codes.code import Code
from ipdec.model.codes.report import (
    channel_warnings,
    code_warnings,
    describe_channel,
    describe_code,
    girth,
    weight_counts,
)
from ipdec.model.design.config_file import UNSENT
from ipdec.model.io.alist import ranges_text

from .design import add_design_arguments, quiet_config_from
from .options import add_json_flag, print_json

HELP = "describe the code and the channel, and say what will hurt the decoder"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="the same as --code FILE")
    add_json_flag(parser)
    add_design_arguments(parser)


def run(args: argparse.Namespace) -> int:
    args.code = args.file or args.code
    config = quiet_config_from(args)
    code = config.code
    channel = describe_channel(config.channel)
    if not args.json:
        print_rows(code_rows(code))
        print_rows(_channel_rows(channel))
    warnings = code_warnings(code, girth(code)) + channel_warnings(config.channel, code.n_sent)
    if args.json:
        print_json({**describe_code(code), "channel": channel, "warnings": warnings})
        return 0
    for warning in warnings:
        print(textwrap.fill(f"warning: {warning}", 100, subsequent_indent="  "))
    return 0


def code_rows(code: Code) -> Iterator[tuple[str, str]]:
    """One at a time and the quick ones first: a long code's girth and rank take seconds."""
    yield "code", code.name
    yield "size", f"n = {code.n}, m = {code.m}, {code.edges} edges"
    yield "column weights", _weights(code.column_weights)
    yield "row weights", _weights(code.row_weights)
    for kind in UNSENT:
        if columns := getattr(code, kind):
            yield f"{kind} bits", _positions(columns)
    if code.n_sent < code.n:
        yield "bits sent", str(code.n_sent)
    yield "girth", str(girth(code) or "no cycles")
    yield "rate", f"{code.rate:.4f} (k = {code.k}, rank {code.rank})"
    yield "information bits", _positions(code.information_bits.tolist())


def _channel_rows(channel: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "channel", channel["name"]
    yield "channel scale", f"{channel['scale']:.6g} (taps and samples are multiplied by this)"
    yield "spectral peak", f"{channel['spectral_peak']:.3g} times the mean"


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    for label, value in rows:
        print(f"{label:<18}{value}", flush=True)


def _weights(weights: NDArray[np.intp]) -> str:
    counts = weight_counts(weights)
    return ", ".join(f"{count} of weight {weight}" for weight, count in counts.items())


def _positions(columns: list[int]) -> str:
    text = textwrap.shorten(ranges_text(columns), 300, placeholder=" ... (--json has all)")
    return f"{text} (counting from 0)" if columns else "none"
