"""Measure the designs of designs.toml, and write the performance page."""

import argparse
import sys
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from designs import CHECKOUT, load_designs
from hardware import Bench, Measured
from page import Comparison, render
from software import Budget, build_itpp, time_software

from ipdec.cli.options import positive_float, positive_int
from ipdec.model.errors import IpdecError
from ipdec.model.files import write_files


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    which = parser.add_mutually_exclusive_group().add_argument
    which("--only", action="append", metavar="NAME", help="measure this design, and write no page")
    which("--cached", action="store_true", help="write the page from the designs built so far")
    add("--no-route", action="store_true", help="only pack the designs that are not yet built")
    add("--codes", type=Path, metavar="DIR", help="the folder of third-party code files")
    add("--designs", type=Path, default=CHECKOUT / "benchmark/designs.toml", metavar="FILE")
    add("--cache", type=Path, default=CHECKOUT / "build/benchmark", metavar="DIR")
    add("-o", "--output", type=Path, default=CHECKOUT / "docs/performance.md", metavar="FILE")
    add("--bits", type=positive_int, default=4_080_000, help="most coded bits for one row")
    add("--seconds", type=positive_float, default=3.5, help="most CPU time for one software row")
    return parser


def _say(subject: str, line: str) -> None:
    print(f"{subject}: {line}", file=sys.stderr, flush=True)


def _measure(args: argparse.Namespace) -> tuple[list[Measured], dict[str, str]]:
    designs = {design.name: design for design in load_designs(args.designs)}
    if unknown := set(args.only or ()) - set(designs):
        raise IpdecError(f"--only {unknown.pop()}: choose from {', '.join(designs)}")
    results, missing = [], {}
    for name in args.only or designs:
        design = designs[name]
        config = design.load(args.codes)
        if config is None:
            missing[name] = f"it needs `--codes` and a folder that holds `{design.code}`"
            continue
        bench = Bench(design, config, args.cache, partial(_say, name))
        if not args.cached:
            bench.build(route=design.route and not args.no_route)
        if report := bench.best_report():
            results.append(bench.measure(report, args.bits))
        else:
            missing[name] = "it has not been built from these sources"
    return results, missing


def _compare(results: Sequence[Measured], itpp: Path, args: argparse.Namespace) -> list[Comparison]:
    cases = defaultdict(list)
    for result in results:
        for snr_db in result.design.compare:
            cases[result.config.code, result.config.channel, snr_db].append(result)
    comparisons = []
    for (code, _, snr_db), hardware in cases.items():
        _say(hardware[0].design.name, f"Timing software at {snr_db:g} dB")
        budget = Budget(max(1, args.bits // code.n), args.seconds)
        software = time_software([result.config for result in hardware], snr_db, itpp, budget)
        comparisons.append(Comparison(snr_db, hardware, software))
    return comparisons


def _run(args: argparse.Namespace) -> None:
    itpp = None if args.only else build_itpp(args.cache)  # before hours of place and route
    results, missing = _measure(args)
    for name, why in missing.items():
        _say(name, f"skipped: {why}")
    if not results:
        raise IpdecError("no design was measured; build one with --only NAME")
    for result in results:
        snr_db, mbps = result.design.snr, result.mbps(result.design.snr)
        speed = "not routed" if mbps is None else f"{result.report.fmax_mhz} MHz, {mbps:.1f} Mb/s"
        clocks = f"{result.clocks_per_frame(snr_db):.1f} clocks a frame"
        print(f"{result.design.name}: {result.report.used}; {clocks}; {speed}")
    if itpp:
        page = render(results, _compare(results, itpp, args), missing)
        write_files(args.output.parent, {args.output.name: page})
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
