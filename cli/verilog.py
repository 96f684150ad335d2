"""ipdec verilog: write the core, its configuration, a data sheet, and files to check it with."""

import argparse
from pathlib import Path

from ipdec.hdl.standalone import BLOCKS
from ipdec.model.plan.core_input import input_scale
from ipdec.model.plan.timing import Timing
from ipdec.sim.export.bundle import export_verilog

from .design import add_design_arguments, config_from
from .options import add_json_flag, print_json

HELP = "write the Verilog, with its configuration, data sheet, testbench and FuseSoC core"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="folder to write into"
    )
    parser.add_argument(
        "--block", choices=list(BLOCKS), help="write this block alone, and the configuration"
    )
    add_json_flag(parser)
    add_design_arguments(parser)


def run(args: argparse.Namespace) -> int:
    config = config_from(args)
    paths = export_verilog(config, args.output, args.block)
    module, timing = paths[0].stem, Timing(config)
    figures = {
        "input_scale": input_scale(config),
        "beats_per_frame": timing.beats,
        "frames_in_flight": timing.frames_in_flight,
        "worst_case_clocks": timing.latency_bound(),
    }
    if args.json:
        print_json({"module": module, "files": paths, **figures})
        return 0
    print(f"Wrote the module {module}:", *paths, sep="\n  ")
    if args.block is None:
        print(
            "Input scale {input_scale:.6g}; {beats_per_frame} beats a frame; {frames_in_flight} "
            "frames in flight; at most {worst_case_clocks} clocks for one alone.".format(**figures)
        )
    return 0
