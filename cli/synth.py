"""ipdec synth: a bitstream and a report for a board."""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path

from ipdec.hdl.board.boards import BOARDS, DEFAULT_BOARD, board_name
from ipdec.hdl.board.link_protocol import DEFAULT_BAUD
from ipdec.hdl.synthesis.flow import (
    BITSTREAM,
    Project,
    SynthesisFailure,
    make_project,
    synthesize,
)
from ipdec.hdl.synthesis.report import SynthesisReport
from ipdec.hdl.synthesis.suggest import refuse_if_far_too_large
from ipdec.hdl.tops import DEFAULT_TOP, TOPS
from ipdec.model.design.config_file import config_files, read_settings, synthesis_options
from ipdec.model.design.synthesis_options import ROUTERS, SYNTHESIS_SETTINGS, SynthesisOptions

from .design import add_design_arguments, config_from, held_open
from .options import add_json_flag, add_top, positive_float, positive_int, print_json, seed, warn

HELP = "place and route a design for a board, and report its speed and size"


def _default(name: str) -> str:
    return f"(default: that of --config, or {SYNTHESIS_SETTINGS[name].default})"


def _options(args: argparse.Namespace) -> SynthesisOptions:
    given = {name: getattr(args, name) for name in SYNTHESIS_SETTINGS}
    stored = synthesis_options(read_settings(args.config) if args.config else {})
    return replace(stored, **{name: value for name, value in given.items() if value is not None})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="where to write"
    )
    add_top(parser, TOPS)
    parser.add_argument(
        "--board",
        default=DEFAULT_BOARD,
        metavar="NAME",
        help=f"{', '.join(BOARDS)} (default: %(default)s). "
        "An Arty gets a Vivado project, and Yosys's count of its resources",
    )
    parser.add_argument(
        "--clock",
        type=positive_float,
        metavar="MHZ",
        help=f"the core's clock, which the design must meet {_default('clock')}",
    )
    parser.add_argument(
        "--baud",
        type=positive_int,
        default=DEFAULT_BAUD,
        metavar="N",
        help="the serial link's rate (default: %(default)s)",
    )
    parser.add_argument(
        "--seed", type=seed, metavar="N", help=f"the placer's seed {_default('seed')}"
    )
    parser.add_argument(
        "--router",
        choices=ROUTERS,
        help=f"nextpnr's router {_default('router')}",
    )
    parser.add_argument(
        "--no-route", action="store_true", help="stop after packing: resources, but no timing"
    )
    add_json_flag(parser)
    add_design_arguments(parser)


def run(args: argparse.Namespace) -> int:
    with held_open(args.config):
        config, options = config_from(args), _options(args)
    start = time.monotonic()

    def progress(line: str) -> None:
        minutes, seconds = divmod(int(time.monotonic() - start), 60)
        print(f"[{minutes:2}:{seconds:02}] {line}", file=sys.stderr, flush=True)

    board = board_name(args.board)
    if (device := BOARDS[board].capacity) and not args.no_route and args.top == DEFAULT_TOP:
        refuse_if_far_too_large(config, board, device)
    project = make_project(
        config, args.board, clock_mhz=options.clock, baud=args.baud, top=args.top
    )
    if abs(project.clock_mhz - options.clock) > 1e-3:
        warn(f"the PLL cannot make {options.clock:g} MHz; the clock is {project.clock_mhz:.3f} MHz")
    try:
        report = synthesize(
            project,
            args.output,
            seed=options.seed,
            router=options.router,
            route=not args.no_route,
            progress=progress,
        )
    except SynthesisFailure as failure:
        _show(failure.report, args)
        raise
    if BOARDS[project.board].needs_vivado:
        _show_vivado_project(project, report, args)
    else:
        _show(report, args)
    return 0


def _show(report: SynthesisReport, args: argparse.Namespace) -> None:
    bitstream = args.output / BITSTREAM if report.meets_timing else None
    if args.json:
        print_json({**report.to_json(), "bitstream": bitstream})
    else:
        print(report.to_text() + (f"\nWrote {bitstream}\n" if bitstream else ""), end="")


def _show_vivado_project(
    project: Project, report: SynthesisReport, args: argparse.Namespace
) -> None:
    names = [*project.files, *config_files(project.config)]
    warn("this Vivado project is untried: it has been neither built nor run on a board")
    if not report.fits:
        warn(f"by Yosys's count the design does not fit {report.board}; Vivado's may be lower")
    if args.json:
        files = [args.output / name for name in names]
        print_json({**report.to_json(), "bitstream": None, "files": files})
    else:
        print(report.to_text())
        print(f"Wrote {', '.join(names)} to {args.output}")
        print("Build it there with: vivado -mode batch -source top.tcl")
