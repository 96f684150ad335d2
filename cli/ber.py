"""`ipdec ber`: error rates against SNR."""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ipdec.model.channels.channel import Channel, PartialResponse
from ipdec.model.decoders import DECODERS
from ipdec.model.design.channel_settings import CHANNEL_FILE_SETTINGS, channel_source
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.io.channels.touchstone import is_touchstone
from ipdec.model.io.text_files import naming
from ipdec.model.plan.plan import fixed_point_plan
from ipdec.model.rates.board_counter import BOARD
from ipdec.model.rates.error_rates import (
    DEFAULT_MAX_ERRORS,
    DEFAULT_MAX_FRAMES,
    measure_error_rates,
)
from ipdec.model.rates.failures import save_failures
from ipdec.model.rates.results import CSV_NAME, JSON_NAME, ErrorRates, load_results
from ipdec.model.rates.trial import Trial
from ipdec.model.tester.driver import RegisterBus

from . import options
from .design import add_design_arguments, config_from, other_channel, take_channel_settings
from .rates import PLOT_NAME, PointProgress, decoder_list, rate_report, say

HELP = "measure frame and bit error rates against SNR"

COMPARISON_NAME = "comparison.png"
DEFAULT_SNRS = "4:7:0.5"
_PLAUSIBLE_GAIN_DB = 2.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    noise = parser.add_mutually_exclusive_group()
    noise.add_argument(
        "--snr",
        type=options.snr_list,
        metavar="DB",
        help=f"sum(h^2)/sigma^2: a value, a list, or START:STOP:STEP (default: {DEFAULT_SNRS})",
    )
    noise.add_argument(
        "--ebn0", type=options.snr_list, metavar="DB", help="Eb/N0, in place of --snr"
    )
    parser.add_argument(
        "--decoder",
        type=decoder_list([*DECODERS, BOARD]),
        action="extend",
        metavar="LIST",
        help=f"any of {', '.join(DECODERS)} (default: float,fixed), or {BOARD} for --port alone",
    )
    for flag, default, what in (
        ("--max-frames", DEFAULT_MAX_FRAMES, "frames"),
        ("--max-errors", DEFAULT_MAX_ERRORS, "frame errors"),
    ):
        text = f"stop a point at this many {what} (default: {default})"
        parser.add_argument(
            flag, type=options.positive_int, default=default, metavar="N", help=text
        )
    options.add_sweep_limit(parser)
    parser.add_argument(
        "--true-channel",
        metavar="NAME|TAPS|FILE",
        help="the frames pass through this channel, while the decoders assume --channel",
    )
    parser.add_argument(
        "--port",
        metavar="DEVICE",
        help="measure on the tester at this serial port too; the decoders in software then stop "
        f"at {DEFAULT_MAX_FRAMES} frames",
    )
    parser.add_argument("--baud", type=options.positive_int, metavar="N", help="of --port")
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
    parser.add_argument(
        "--against",
        choices=("snr", "ebn0"),
        help="the plot's x axis (default: snr, or ebn0 with --ebn0)",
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
    options.add_engine(parser)


def run(args: argparse.Namespace) -> int:
    if args.plot:
        return _plot_saved(args)
    if args.save_failures and not args.output:
        raise IpdecError("--save-failures needs a folder; give one with -o")
    if args.against and not args.output:
        raise IpdecError("--against is for the plot, which needs a folder; give one with -o")
    true_settings = _take_true_channel(args)
    config = config_from(args)
    with naming("--true-channel"):
        true_channel = other_channel(true_settings, config) if true_settings else None
    _warn_of_other_units(config, true_channel)
    with _board(config, args) as (config, board):
        results = _measure(config, true_channel, board, args)
    if args.output:
        _write_extras(config, true_channel, results, args)
    if args.json:
        options.print_json(results.summary())
    else:
        print(rate_report(results))
    return 0


@contextmanager
def _board(config: Config, args: argparse.Namespace) -> Iterator[tuple[Config, RegisterBus | None]]:
    """With --port the design is the board's, which may be an older version of the one given."""
    if args.port is None:
        if args.baud or BOARD in (args.decoder or ()):
            flag = "--baud" if args.baud else f"--decoder {BOARD}"
            raise IpdecError(f"{flag} is for a board's tester; give its serial port with --port")
        yield config, None
        return
    from ipdec.hdl.board_top import BoardTop

    with BoardTop(config, "tester", args.port, args.baud) as board:
        yield board.config, board


def _take_true_channel(args: argparse.Namespace) -> dict[str, Any] | None:
    """The flags that say how to read a file go to the channel that needs them more, or to both."""
    if args.true_channel is None:
        return None
    true, assumed = _need_of_flags(args.true_channel), _need_of_flags(args.channel)
    flags = args if true > assumed else argparse.Namespace(**vars(args))
    if true < assumed or not true:
        vars(flags).update({setting.name: None for setting in CHANNEL_FILE_SETTINGS})
    return take_channel_settings(flags, args.true_channel)


def _need_of_flags(channel: str | None) -> int:
    """0 for a name or taps, 1 for a file, and 2 for S-parameters."""
    source = channel and channel_source(channel, Path())
    return 1 + is_touchstone(source) if isinstance(source, Path) else 0


def _warn_of_other_units(config: Config, true_channel: Channel | None) -> None:
    gain_db = Trial(config, true_channel=true_channel).gain_db
    if abs(gain_db) > _PLAUSIBLE_GAIN_DB:
        options.warn(
            f"--true-channel has a gain of {gain_db:+.1f} dB over the design's channel, and "
            "nothing corrects it; if that is not meant, give both in the same units"
        )


def _usual_decoders(config: Config) -> list[str]:
    """A matrix that has no fixed-point form is measured in floating point alone."""
    if not isinstance(config.channel, PartialResponse):
        try:
            fixed_point_plan(config)
        except IpdecError as error:
            options.warn(f"measuring float alone, since {error}")
            return ["float"]
    return ["float", "fixed"]


def _measure(
    config: Config,
    true_channel: Channel | None,
    board: RegisterBus | None,
    args: argparse.Namespace,
) -> ErrorRates:
    try:
        with closing(PointProgress()) as progress:
            return measure_error_rates(
                config,
                None if args.ebn0 else args.snr or options.snr_list(DEFAULT_SNRS),
                args.decoder or _usual_decoders(config),
                ebn0_db=args.ebn0,
                sweep_limit=args.sweep_limit,
                true_channel=true_channel,
                max_frames=args.max_frames,
                max_errors=args.max_errors,
                seed=args.seed,
                jobs=args.jobs,
                scheduler=args.scheduler,
                engine=args.engine,
                folder=args.output,
                progress=progress,
                board=board,
            )
    except KeyboardInterrupt:
        if not args.output:
            say("nothing is saved without -o DIR")
        elif (args.output / JSON_NAME).exists():
            say(f"the counts so far are in {args.output}; the same command goes on from them")
        raise


def _plot(runs: ErrorRates | dict[str, ErrorRates], path: Path, args: argparse.Namespace) -> None:
    from ipdec.model.rates.plot import plot_error_rates

    plot_error_rates(runs, path, against=args.against or ("ebn0" if args.ebn0 else "snr"))


def _write_extras(
    config: Config, true_channel: Channel | None, results: ErrorRates, args: argparse.Namespace
) -> None:
    _plot(load_results(args.output), args.output / PLOT_NAME, args)
    say(f"wrote {JSON_NAME}, {CSV_NAME} and {PLOT_NAME} in {args.output}")
    if args.save_failures:
        paths = save_failures(config, results, args.output / "failures", true_channel=true_channel)
        say("\n".join(f"wrote {path}" for path in paths) or "no frame failed, so none is saved")


def _plot_saved(args: argparse.Namespace) -> int:
    unmeasured = argparse.ArgumentParser()
    add_arguments(unmeasured)
    for name, default in vars(unmeasured.parse_args([])).items():
        if name not in ("plot", "output", "json", "against") and getattr(args, name) != default:
            flag = "--" + name.replace("_", "-")
            hint = ", and give --against ebn0" * (name == "ebn0")
            raise IpdecError(f"--plot draws saved results as they are; leave out {flag}{hint}")
    folders = [path.parent if path.name == JSON_NAME else path for path in args.plot]
    names = [folder.resolve().name for folder in folders]
    labels = names if len(set(names)) == len(names) else list(map(str, folders))
    runs = {label: load_results(path) for label, path in zip(labels, args.plot, strict=True)}
    target = args.output or Path()
    if target.is_dir() or not target.suffix:
        target /= COMPARISON_NAME
    _plot(runs, target, args)
    say(f"wrote {target}")
    if args.json:
        points = [{"run": label} | p.summary() for label, run in runs.items() for p in run.points]
        options.print_json({"plot": target, "points": points})
    else:
        print("\n\n".join(f"{label}: {rate_report(run)}" for label, run in runs.items()))
    return 0
