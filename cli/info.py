"""`ipdec info`: describe the code, the channel and the core."""

import argparse
import textwrap
from collections.abc import Iterator
from typing import Any

from ipdec.hdl.board.boards import DEFAULT_BOARD, board_name
from ipdec.hdl.tops import DEFAULT_TOP, TOPS
from ipdec.model.codes.report import code_warnings, describe_channel, describe_code, girth

from .code_rows import code_rows, print_rows
from .design import add_design_arguments, quiet_config_from, warnings_of
from .fit import core_rows, describe_core, describe_top, top_rows
from .options import add_engine, add_json_flag, add_top, print_json, snr

HELP = "describe the code and the channel, and estimate the core's speed and size"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="the same as --code FILE")
    parser.add_argument(
        "--board",
        default=DEFAULT_BOARD,
        help="the board that the core should fit (default: %(default)s)",
    )
    parser.add_argument(
        "--snr",
        type=snr,
        metavar="DB",
        help="for the clocks a frame (default: 6, or more if frames fail there)",
    )
    add_top(parser, TOPS)
    add_engine(parser)
    add_json_flag(parser)
    add_design_arguments(parser)


def run(args: argparse.Namespace) -> int:
    args.code = args.file or args.code
    config = quiet_config_from(args)
    code, board = config.code, board_name(args.board)
    channel = describe_channel(config.channel)
    if not args.json:
        print_rows(code_rows(code))
        print_rows(_channel_rows(channel))
    warnings = warnings_of(config, args) + code_warnings(code, girth(code), config.schedule)
    warnings = list(dict.fromkeys(warnings))
    if args.top == DEFAULT_TOP:
        core, rows = describe_core(config, board, args.snr, args.engine), core_rows
    else:
        core, rows = describe_top(config, board, args.top), top_rows
    if args.json:
        print_json({**describe_code(code), "channel": channel, "core": core, "warnings": warnings})
        return 0
    print_rows(rows(config, core))
    for warning in warnings:
        print(textwrap.fill(f"warning: {warning}", 100, subsequent_indent="  "))
    return 0


def _channel_rows(channel: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if channel["file"]:
        yield "channel file", channel["file"]
    yield "channel", channel["description"]
    if band := channel["band"]:
        yield (
            "band",
            "{diagonals} diagonals, to {reach} places away; period {period}".format(**band),
        )
    yield "channel scale", f"{channel['scale']:.6g} (taps and samples are multiplied by this)"
    yield "spectral peak", f"{channel['spectral_peak']:.3g} times the mean"
    yield "equaliser", f"{channel['equalizer']} suits it: {channel['equalizer_reason']}"
