"""`ipdec ber`: error rates against SNR."""

import argparse
from contextlib import closing
from pathlib import Path

from ipdec.model.channels.channel import PartialResponse
from ipdec.model.decoders import DECODERS
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.rates.error_rates import (
    DEFAULT_MAX_ERRORS,
    DEFAULT_MAX_FRAMES,
    measure_error_rates,
)
from ipdec.model.rates.failures import save_failures
from ipdec.model.rates.results import CSV_NAME, JSON_NAME, ErrorRates, load_results

from . import options
from .design import add_design_arguments, config_from
from .rates import PLOT_NAME, PointProgress, decoder_list, rate_report, say

HELP = "measure frame and bit error rates against SNR"

COMPARISON_NAME = "comparison.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--snr",
        type=options.snr_list,
        default="4:7:0.5",
        metavar="DB",
        help="sum(h^2)/sigma^2: a value, a list, or START:STOP:STEP (default: %(default)s)",
    )
    parser.add_argument(
        "--decoder",
        type=decoder_list(DECODERS),
        action="extend",
        metavar="LIST",
        help=f"any of {', '.join(DECODERS)} (default: float,fixed)",
    )
    for flag, default, what in (
        ("--max-frames", DEFAULT_MAX_FRAMES, "frames"),
        ("--max-errors", DEFAULT_MAX_ERRORS, "frame errors"),
    ):
        text = f"stop a point at this many {what} (default: {default})"
        parser.add_argument(
            flag, type=options.positive_int, default=default, metavar="N", help=text
        )
    add_run_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help="save JSON, CSV and a plot here, and go on from what it holds",
    )
    parser.add_argument(
        "--save-failures",
        action="store_true",
        help="write wrong frames to DIR/failures, for `ipdec sim --samples`",
    )
    parser.add_argument(
        "--plot",
        type=Path,
        nargs="+",
        metavar="DIR",
        help="measure nothing: plot saved results together, to -o FILE.png, .svg or .pdf",
    )
    options.add_json_flag(parser)
    add_design_arguments(parser)


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=options.seed, default=0, metavar="N", help="picks the frames (default: 0)"
    )
    parser.add_argument(
        "--jobs", type=options.positive_int, metavar="N", help="processes (default: one a core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(args: argparse.Namespace) -> int:
    if args.plot:
        return _plot_saved(args)
    if args.save_failures and not args.output:
        raise IpdecError("--save-failures needs a folder; give one with -o")
    config = config_from(args)
    results = _measure(config, args)
    if args.output:
        _write_extras(config, results, args)
    if args.json:
        options.print_json(results.summary())
    else:
        print(rate_report(results))
    return 0


def _measure(config: Config, args: argparse.Namespace) -> ErrorRates:
    usual = ["float", "fixed"] if isinstance(config.channel, PartialResponse) else ["float"]
    try:
        with closing(PointProgress()) as progress:
            return measure_error_rates(
                config,
                args.snr,
                args.decoder or usual,
                max_frames=args.max_frames,
                max_errors=args.max_errors,
                seed=args.seed,
                jobs=args.jobs,
                scheduler=args.scheduler,
                folder=args.output,
                progress=progress,
            )
    except KeyboardInterrupt:
        if not args.output:
            say("nothing is saved without -o DIR")
        elif (args.output / JSON_NAME).exists():
            say(f"the counts so far are in {args.output}; the same command goes on from them")
        raise


def _write_extras(config: Config, results: ErrorRates, args: argparse.Namespace) -> None:
    from ipdec.model.rates.plot import plot_error_rates

    plot_error_rates(load_results(args.output), args.output / PLOT_NAME)
    say(f"wrote {JSON_NAME}, {CSV_NAME} and {PLOT_NAME} in {args.output}")
    if args.save_failures:
        paths = save_failures(config, results, args.output / "failures")
        say("\n".join(f"wrote {path}" for path in paths) or "no frame failed, so none is saved")


def _plot_saved(args: argparse.Namespace) -> int:
    from ipdec.model.rates.plot import plot_error_rates

    unmeasured = argparse.ArgumentParser()
    add_arguments(unmeasured)
    for name, default in vars(unmeasured.parse_args([])).items():
        if name not in ("plot", "output", "json") and getattr(args, name) != default:
            flag = "--" + name.replace("_", "-")
            raise IpdecError(f"--plot draws saved results as they are; leave out {flag}")
    folders = [path.parent if path.name == JSON_NAME else path for path in args.plot]
    names = [folder.resolve().name for folder in folders]
    labels = names if len(set(names)) == len(names) else list(map(str, folders))
    runs = {label: load_results(path) for label, path in zip(labels, args.plot, strict=True)}
    target = args.output or Path()
    if target.is_dir() or not target.suffix:
        target /= COMPARISON_NAME
    plot_error_rates(runs, target)
    say(f"wrote {target}")
    if args.json:
        points = [{"run": label} | p.summary() for label, run in runs.items() for p in run.points]
        options.print_json({"plot": target, "points": points})
    else:
        print("\n\n".join(f"{label}: {rate_report(run)}" for label, run in runs.items()))
    return 0
