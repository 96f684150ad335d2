"""ipdec verilog: write the core, its configuration, a data sheet, and files to check it with."""

import argparse
from pathlib import Path

from ipdec.hdl.standalone import BLOCKS
from ipdec.hdl.tops import TOPS, top_of
from ipdec.sim.export.bundle import export_verilog

from .design import add_design_arguments, config_from
from .options import add_json_flag, add_top, print_json

HELP = "write the Verilog, with its configuration, data sheet, testbench and FuseSoC core"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="folder to write into"
    )
    add_top(parser, TOPS)
    parser.add_argument(
        "--block", choices=list(BLOCKS), help="write this block alone, and the configuration"
    )
    add_json_flag(parser)
    add_design_arguments(parser)


def run(args: argparse.Namespace) -> int:
    config = config_from(args)
    paths = export_verilog(config, args.output, args.block, top=args.top)
    module, top = paths[0].stem, top_of(config, args.top)
    if args.json:
        print_json({"module": module, "files": paths, **top.figures()})
        return 0
    print(f"Wrote the module {module}:", *paths, sep="\n  ")
    if args.block is None:
        print(top.describe_figures())
    return 0
