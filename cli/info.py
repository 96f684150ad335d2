"""`ipdec info`: describe the code and the channel."""

import argparse
import textwrap
from typing import Any

from ipdec.model.codes.report import (
    channel_warnings,
    code_warnings,
    describe_channel,
    describe_code,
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
    facts = describe_code(code)
    channel = describe_channel(config.channel)
    warnings = code_warnings(code, facts["girth"]) + channel_warnings(config.channel, code.n_sent)
    if args.json:
        print_json({**facts, "channel": channel, "warnings": warnings})
        return 0
    print_rows(
        {
            **code_rows(facts),
            "channel": channel["name"],
            "channel scale": f"{channel['scale']:.6g} (taps and samples are multiplied by this)",
            "spectral peak": f"{channel['spectral_peak']:.3g} times the mean",
        }
    )
    for warning in warnings:
        print(textwrap.fill(f"warning: {warning}", 100, subsequent_indent="  "))
    return 0


def code_rows(facts: dict[str, Any]) -> dict[str, str]:
    rows = {
        "code": facts["name"],
        "size": "n = {n}, m = {m}, rank {rank}, {edges} edges".format(**facts),
        "rate": "{rate:.4f} (k = {k})".format(**facts),
        "column weights": _weights(facts["column_weights"]),
        "row weights": _weights(facts["row_weights"]),
        "girth": str(facts["girth"] or "no cycles"),
        "information bits": _positions(facts["information_bits"]),
    }
    unsent = {f"{kind} bits": _positions(facts[kind]) for kind in UNSENT if facts[kind]}
    return rows | unsent | ({"bits sent": str(facts["n_sent"])} if unsent else {})


def print_rows(rows: dict[str, str]) -> None:
    for label, value in rows.items():
        print(f"{label:<18}{value}")


def _weights(counts: dict[int, int]) -> str:
    return ", ".join(f"{count} of weight {weight}" for weight, count in counts.items())


def _positions(columns: list[int]) -> str:
    text = textwrap.shorten(ranges_text(columns), 300, placeholder=" ... (--json has all)")
    return f"{text} (counting from 0)" if columns else "none"
