"""`ipdec encode`: message bits to codewords, or to channel samples."""

import argparse
import math
from pathlib import Path

from ipdec.model.captures.encoding import encode_file
from ipdec.model.captures.line_sending import IDLE_FRAMES
from ipdec.model.errors import IpdecError

from .coding import add_flips_argument, line_config_from
from .design import add_design_arguments
from .options import add_json_flag, positive_float, print_json, reporting, seed, snr

HELP = "turn message bits into codewords, or with --snr into noisy channel samples"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="message bits: text, hex, .npy, .mat or bytes")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="ends in .npy, .mat, .txt, .csv or .bin; for samples also .f32 or .i16",
    )
    parser.add_argument(
        "--snr", type=_snr_or_infinity, metavar="DB", help="write samples; inf for no noise"
    )
    parser.add_argument("--seed", type=seed, default=0, metavar="N", help="of the noise")
    parser.add_argument("--gain", type=positive_float, metavar="X", help="multiplies the samples")
    parser.add_argument("--bytes", action="store_true", help="take any file, eight bits a byte")
    parser.add_argument("--pad", action="store_true", help="fill the last frame")
    parser.add_argument("--scramble", action="store_true", help="break up long runs of one bit")
    parser.add_argument(
        "--sent-only", action="store_true", help="leave out punctured and shortened bits"
    )
    parser.add_argument(
        "--line-format", action="store_true", help="send any file's bytes as the transmitter does"
    )
    parser.add_argument(
        "--idle-frames",
        type=int,
        metavar="N",
        help=f"for a receiver to lock on, before --line-format's bytes (default: {IDLE_FRAMES})",
    )
    add_flips_argument(parser)
    add_json_flag(parser)
    add_design_arguments(parser)


def _snr_or_infinity(text: str) -> float:
    return math.inf if text.lower() == "inf" else snr(text)


def run(args: argparse.Namespace) -> int:
    samples = args.snr is not None
    if args.gain and not samples:
        raise IpdecError("--gain scales samples; give --snr too")
    if args.idle_frames is not None and not args.line_format:
        raise IpdecError("--idle-frames belongs to the line format; give --line-format too")
    config = line_config_from(args, samples)
    frames = encode_file(
        config,
        args.file,
        args.output,
        channel=config.channel if samples else None,
        snr_db=args.snr if samples else math.inf,
        seed=args.seed,
        gain=args.gain or 1.0,
        as_bytes=args.bytes,
        pad=args.pad,
        scramble=args.scramble,
        sent_only=args.sent_only,
        flips=args.flips,
        line_format=args.line_format,
        idle_frames=IDLE_FRAMES if args.idle_frames is None else args.idle_frames,
    )
    code = config.code
    with reporting(args.output):
        if args.json:
            print_json({"frames": frames, "n": code.n, "k": code.k, "output": str(args.output)})
            return 0
        what = "scrambled codewords" if config.line_scrambler else "codewords"
        what = "line bits" if args.line_format else what
        if samples:
            what = (
                f"samples of {config.channel.file or config.channel.description} at {args.snr:g} dB"
            )
        print(f"encoded {frames:,} frames of {code.k} bits; wrote {what} to {args.output}")
    return 0
