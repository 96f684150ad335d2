"""Measure the designs of designs.toml, keep each result, and write the performance page."""

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from designs import CHECKOUT, load_designs
from hardware import Measured, build, load_result, measure, save_result
from page import render
from software import SOFTWARE, Budget, build_itpp, load_software, measure_software

from ipdec.cli.options import positive_float, positive_int
from ipdec.model.errors import IpdecError
from ipdec.model.files import write_files


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    which = parser.add_mutually_exclusive_group().add_argument
    which("--only", action="append", metavar="NAME", help=f"measure this design, or {SOFTWARE}")
    which("--cached", action="store_true", help="measure nothing, and only write the page")
    add("--no-route", action="store_true", help="only pack the designs")
    add("--codes", type=Path, metavar="DIR", help="the folder of code files that the list names")
    add("--designs", type=Path, default=CHECKOUT / "benchmark/designs.toml", metavar="FILE")
    add("--results", type=Path, metavar="DIR", help="(default: results/ beside the list)")
    add("--cache", type=Path, default=CHECKOUT / "build/benchmark", metavar="DIR")
    add("-o", "--output", type=Path, default=CHECKOUT / "docs/performance.md", metavar="FILE")
    add("--bits", type=positive_int, default=4_080_000, help="most coded bits for one row")
    add("--seconds", type=positive_float, default=3.5, help="most CPU time for one software row")
    return parser


def _say(subject: str, line: str) -> None:
    print(f"{subject}: {line}", file=sys.stderr, flush=True)


def _summary(result: Measured) -> str:
    mbps = result.mbps()
    speed = "not routed" if mbps is None else f"{result.report.fmax_mhz} MHz, {mbps:.1f} Mb/s"
    clocks = f"{result.clocks_per_frame():.1f} clocks a frame"
    return f"{result.design.name}: {result.report.used}; {clocks}; {speed}"


def _run(args: argparse.Namespace) -> None:
    designs, folder = load_designs(args.designs), args.results or args.designs.parent / "results"
    names = [*(design.name for design in designs), SOFTWARE]
    if unknown := set(args.only or ()) - set(names):
        raise IpdecError(f"--only {unknown.pop()}: choose from {', '.join(names)}")
    wanted = [] if args.cached else args.only or names
    if SOFTWARE in wanted:  # First, so that a missing IT++ does not waste hours of routing.
        _say(SOFTWARE, "Timing the decoders")
        measure_software(build_itpp(args.cache), Budget(args.bits, args.seconds), folder)

    results = []
    for design in designs:
        say, config = partial(_say, design.name), design.load(args.codes)
        if config is None:
            say(f"skipped: it needs --codes and a folder that holds {design.code}")
            continue
        if design.name in wanted:
            report = build(design, config, args.cache, design.route and not args.no_route, say)
            save_result(measured := measure(design, config, report, args.bits, say), folder)
            print(_summary(measured))
        if result := load_result(design, config, folder):
            results.append(result)
        else:
            say("left out: it has not been measured as it is now")
    if not results:
        raise IpdecError("no design was measured; build one with --only NAME")
    write_files(args.output.parent, {args.output.name: render(results, load_software(folder))})
    print(f"Wrote {args.output}")


def main(argv: Sequence[str] | None = None) -> int:
    try:
        _run(_parser().parse_args(argv))
    except IpdecError as error:
        _say("benchmark: error", str(error))
        return 1
    except KeyboardInterrupt:
        _say("benchmark", "interrupted; finished measurements are kept")
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
