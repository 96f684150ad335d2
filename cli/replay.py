"""`ipdec replay`: error rates of any code and decoder on a recording of known, uncoded bits."""

import argparse
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from ipdec.model.captures.adapting import adapting_design
from ipdec.model.captures.replay import check_replay_folder, replay_recording
from ipdec.model.channels.channel import MAX_TAPS
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.files import check_writable
from ipdec.model.rates.results import CSV_NAME, JSON_NAME, save_results

from . import options
from .decoders import DECODER_NAMES, named_decoder
from .design import add_design_arguments, quiet_config_from, warnings_of
from .estimate import add_recording_arguments, recording_from, report
from .rates import PLOT_NAME, PointProgress, decoder_list, rate_report, say
from .samples import add_sample_arguments

HELP = "measure how a code and decoder would have done on a recording of known bits"

_OUTPUTS = (JSON_NAME, CSV_NAME, PLOT_NAME)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The channel is estimated, and the design is continuous and scrambled. "
        "Without --config or --schedule, the schedule is feedback."
    )
    add_recording_arguments(parser)
    parser.add_argument(
        "--decoder",
        type=decoder_list(DECODER_NAMES),
        action="extend",
        metavar="LIST",
        help=f"any of {', '.join(DECODER_NAMES)} (default: float,fixed)",
    )
    parser.add_argument(
        "--adapt",
        action="store_true",
        help="the fixed decoder learns its taps as a receiver does, from the first frames and "
        "then from those that decode (default design: a trellis; default decoder: fixed)",
    )
    parser.add_argument(
        "--snr",
        type=options.snr_list,
        metavar="DB",
        help="add white noise down to this SNR: a value, a list, or START:STOP:STEP "
        "(default: as recorded)",
    )
    parser.add_argument(
        "--max-frames",
        type=options.positive_int,
        metavar="N",
        help="stop a point at this many frames (default: all that the recording holds)",
    )
    parser.add_argument(
        "--seed",
        type=options.seed,
        default=0,
        metavar="N",
        help="picks the codewords and the added noise (default: 0)",
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="save JSON, CSV and a plot here"
    )
    options.add_engine(parser)
    options.add_json_flag(parser)
    add_sample_arguments(parser)
    add_design_arguments(parser)


def run(args: argparse.Namespace) -> int:
    config = _design(args)
    if args.adapt:
        adapting_design(config)  # Any refusal comes before the recording is read.
    most = config.loadable_taps or MAX_TAPS
    samples, sent, estimate = recording_from(args, min(args.max_taps or most, most))
    design = replace(config, channel=estimate.channel)
    if args.adapt:
        design = adapting_design(design)
    for warning in warnings_of(design, args):
        options.warn(warning)
    if args.output:
        for name in _OUTPUTS:
            check_writable(args.output / name)
        check_replay_folder(args.output)
    with closing(PointProgress()) as progress:
        results = replay_recording(
            config,
            samples,
            sent,
            estimate,
            args.decoder or (("fixed",) if args.adapt else ("float", "fixed")),
            args.snr,
            max_frames=args.max_frames,
            seed=args.seed,
            make=partial(named_decoder, engine=args.engine),
            progress=progress,
            engine=args.engine,
            adapt=args.adapt,
        )
    if args.adapt:
        say(
            f"the fixed decoder learned its taps from the first "
            f"{results.design['training_frames']:,} frames, which are not counted"
        )
    if args.output:
        from ipdec.model.rates.plot import plot_error_rates

        save_results(results, args.output)
        plot_error_rates(results, args.output / PLOT_NAME)
        say(f"wrote {', '.join(_OUTPUTS)} in {args.output}")
    if args.json:
        options.print_json(results.summary() | {"estimate": estimate.summary()})
    else:
        print(f"{report(estimate)}\n\n{rate_report(results)}")
    return 0


def _design(args: argparse.Namespace) -> Config:
    """Checked before the recording is read, so with a channel that stands in for the estimate."""
    if args.continuous is False or args.line_scrambler is False:
        raise IpdecError(
            "a recording has no gaps, and only a scrambling sequence makes its bits a codeword; "
            "leave out --no-continuous and --no-line-scrambler"
        )
    if args.channel is not None:
        options.warn("--channel is not used, because the channel is estimated from the recording")
    link = {"channel": "awgn", "symbol_rate": None, "continuous": True, "line_scrambler": True}
    if not args.config and not args.schedule:
        link["schedule"] = "feedback"
    return quiet_config_from(argparse.Namespace(**vars(args) | link))
