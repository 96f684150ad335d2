"""What `ipdec encode` and `ipdec decode` share."""

import argparse

from ipdec.model.design.config import Config

from .design import config_from


def add_flips_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--flips",
        metavar="FILE",
        help="your own sequence for --line-scrambler: a bit for each bit sent, of one frame or all",
    )


def line_config_from(args: argparse.Namespace, has_samples: bool = True) -> Config:
    """The design. --flips implies its scrambler, and --line-format's samples a continuous line."""
    if args.line_format and has_samples and args.continuous is None:
        args.continuous = True
    if args.flips and args.line_scrambler is None:
        args.line_scrambler = True
    return config_from(args)
