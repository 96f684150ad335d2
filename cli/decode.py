"""`ipdec decode`: samples to bits, through a model, the simulated Verilog or a board."""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path

from ipdec.model.captures.decode_summary import DecodeSummary
from ipdec.model.captures.decoding import beside, decode_file
from ipdec.model.captures.line_receiving import LineSummary
from ipdec.model.decoders import Decoder
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.progress import Progress

from .coding import add_flips_argument, line_config_from
from .decoders import DECODER_NAMES, named_decoder
from .design import add_design_arguments
from .options import add_engine, add_json_flag, positive_int, print_json, reporting, snr, warn
from .samples import add_sample_arguments, layout_from

HELP = "turn samples into bits and a status for each frame"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="samples: .npy, .mat, text, CSV, WAV, SigMF or raw"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="the bits; ends in .npy, .mat, .txt, .csv or .bin",
    )
    parser.add_argument("--message", action="store_true", help="write only the message bits")
    parser.add_argument("--scramble", action="store_true", help="undo encode's --scramble")
    parser.add_argument(
        "--line-format",
        action="store_true",
        help="find a transmitter's frames, and write their bytes to a file of any name",
    )
    parser.add_argument(
        "--status", type=Path, metavar="FILE.csv", help="(default: OUTPUT.status.csv)"
    )
    parser.add_argument(
        "--posteriors",
        type=Path,
        metavar="FILE",
        help="where --soft-output goes, which this implies (default for bits.npy: "
        "bits.posteriors.npy)",
    )
    through = parser.add_mutually_exclusive_group()
    through.add_argument("--decoder", choices=DECODER_NAMES, help="(default: fixed)")
    through.add_argument("--port", metavar="DEVICE", help="decode on the board at this serial port")
    parser.add_argument("--baud", type=positive_int, metavar="N", help="of --port")
    parser.add_argument("--snr", type=snr, metavar="DB", help="for the baselines, linear to turbo")
    add_engine(parser)
    add_flips_argument(parser)
    add_sample_arguments(parser)
    add_json_flag(parser)
    add_design_arguments(parser)


def run(args: argparse.Namespace) -> int:
    soft = args.posteriors or beside(args.output, f".posteriors{args.output.suffix}")
    args.soft_output = True if args.posteriors else args.soft_output
    config = line_config_from(args)
    with _decoder(args, config) as decoder, closing(Progress()) as bar:
        config = getattr(decoder, "config", config)  # A board may be of an older version.
        if config.soft_output and not soft:
            warn(f"{args.output} has no folder for the posteriors; give --posteriors a file")
        if config.soft_output and not (args.posteriors or getattr(decoder, "soft_output", True)):
            warn("the board was built without --soft-output, so no posteriors are written")
            soft = None
        summary = decode_file(
            config,
            decoder,
            args.file,
            args.output,
            message=args.message,
            scramble=args.scramble,
            status=args.status,
            posteriors=soft if config.soft_output and not args.line_format else args.posteriors,
            gain=args.gain,
            offset=args.offset,
            flips=args.flips,
            line_format=args.line_format,
            progress=lambda done, total: bar.status(done / total, f"{done:,} frames"),
            **layout_from(args),
        )
    _warn_about(summary)
    with reporting(args.output, args.status, args.posteriors):
        if args.json:
            print_json({**asdict(summary), "output": str(args.output)})
        else:
            _print_report(summary, config, args.output)
    return 0


def _print_report(summary: DecodeSummary, config: Config, output: Path) -> None:
    print(f"read {summary.read}")
    if summary.dropped and not isinstance(summary, LineSummary):
        fate = "are the last frame's tail" if config.continuous else "make no frame and are dropped"
        print(f"the last {summary.dropped:,} symbols {fate}")
    print(f"decoded {summary.frames - summary.failed:,} of {summary.frames:,} frames")
    if summary.failed < summary.frames:
        print(
            f"they fit a gain of {summary.fitted_gain:.4g}, an offset of "
            f"{summary.fitted_offset:.4g} and {summary.snr_db:.1f} dB SNR"
        )
        if not summary.shows_polarity:
            print(
                "note: this code cannot show polarity, so an inverted capture gives inverted "
                f"bits; for one, pass --gain {-summary.fitted_gain:.4g}"
            )
    if isinstance(summary, LineSummary):
        print(f"bytes: {summary.bytes:,}; packets: {summary.packets:,}; locks: {summary.locks:,}")
    written = filter(None, (output, summary.posteriors_file, summary.status_file))
    print(f"wrote {' and '.join(map(str, written))}")


@contextmanager
def _decoder(args: argparse.Namespace, config: Config) -> Iterator[Decoder]:
    if args.port is not None:
        from ipdec.hdl.board.host import BoardDecoder

        if args.flips:
            raise IpdecError("the serial link cannot carry --flips; use the built-in sequence")
        with BoardDecoder(config, args.port, baud=args.baud) as board:
            yield board
    elif args.baud:
        raise IpdecError("--baud is the speed of a board's serial port; give --port too")
    else:
        yield named_decoder(args.decoder or "fixed", config, args.snr, args.engine)


def _warn_about(summary: DecodeSummary) -> None:
    parts = []
    which = f" ({summary.status_file} says which)" if summary.status_file else ""
    if isinstance(summary, LineSummary):
        if summary.lost or summary.damaged:
            parts.append(
                f"{summary.lost:,} frames with bytes were lost, and {summary.damaged:,} of "
                f"{summary.packets:,} packets are damaged{which}"
            )
    elif summary.failed:
        parts.append(
            f"{summary.failed:,} of {summary.frames:,} frames failed, and their bits are the "
            f"decoder's last guess{which}"
        )
    if summary.unexplained and summary.better_start is None and summary.better_gain is None:
        parts.append(
            f"in {summary.unexplained:,} of them a codeword came out that does not explain the "
            "samples, as when there is no signal"
        )
    if summary.advice:
        parts.append(summary.advice)
    if parts:
        warn("; ".join(parts))
