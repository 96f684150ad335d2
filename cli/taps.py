"""`ipdec taps`: turn a channel's taps into the register writes of a core with loadable taps."""

import argparse
from dataclasses import replace
from pathlib import Path

from ipdec.model.captures.estimated_taps import saved_estimate
from ipdec.model.captures.register_files import (
    WRITES_ENDINGS,
    save_writes,
    writes_record,
    writes_text,
)
from ipdec.model.channels.channel import Channel, LinearChannel, require_taps
from ipdec.model.design.channel_settings import channel_of, channel_source
from ipdec.model.design.config import Config
from ipdec.model.design.front_end import latest_main_tap
from ipdec.model.errors import IpdecError
from ipdec.model.files import check_ending, check_writable
from ipdec.model.io.text_files import naming, note
from ipdec.model.link.receiver_plan import ReceiverPlan
from ipdec.model.plan.core_input import input_scale
from ipdec.model.plan.new_taps import tap_set
from ipdec.model.plan.registers import register_writes

from .design import (
    add_design_arguments,
    held_open,
    other_channel,
    quiet_config_from,
    settings_from,
    take_channel_settings,
    warnings_of,
)
from .options import (
    add_json_flag,
    add_top,
    positive_float,
    positive_int,
    print_json,
    reporting,
    warn,
)

HELP = "turn a channel's taps into register writes, or load them into a board"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_top(parser, ["decoder", "receiver"])
    parser.add_argument(
        "taps",
        nargs="?",
        metavar="TAPS",
        help="the new channel, as --channel or --mimo takes it, or the estimate.json or folder of "
        "'ipdec estimate' (default: the design's own)",
    )
    parser.add_argument(
        "--offset",
        type=float,
        metavar="X",
        help="the sample value of silence, in the units of TAPS (default: the estimate's, or 0)",
    )
    parser.add_argument(
        "--input-scale",
        type=positive_float,
        metavar="X",
        help="the core's input for a sample of 1 in the units of TAPS; 1 if they are in ADC "
        "counts (default: 1 for an estimate, or the design's input scale)",
    )
    parser.add_argument(
        "--delay",
        type=int,
        metavar="N",
        help="of an estimate: the symbols from a frame's start to its tap 0 (default: as "
        "recorded, if that fits the core)",
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write them as .h, .json or text"
    )
    parser.add_argument("--port", metavar="DEVICE", help="load the board at this serial port")
    parser.add_argument("--baud", type=positive_int, metavar="N", help="of --port")
    add_json_flag(parser)
    add_design_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.baud and not args.port:
        raise IpdecError("--baud is the speed of --port; give both")
    if args.top == "receiver" and (args.port or args.offset or args.input_scale):
        raise IpdecError(
            "--port, --offset and --input-scale are for a decoder; a receiver sets its own level, "
            "and takes its writes from -o FILE"
        )
    if args.config and args.taps is None:  # The file is the core, so this is what to load.
        args.taps, args.channel = args.channel, None
    with held_open(args.config, args.taps):
        config, channel, offset, scale = _what_to_load(args)
    counters = {}
    if args.top == "receiver":
        taps = ReceiverPlan(config).taps_for(channel or config.channel)
    else:
        taps = tap_set(config, channel, offset=offset, scale=scale)
        loaded = replace(config, channel=channel or config.channel)
        for warning in warnings_of(loaded, args, offset, scale or input_scale(config)):
            warn(warning)
    if args.output:
        check_writable(args.output)
        check_ending(args.output, *WRITES_ENDINGS)
    if args.port:
        from ipdec.hdl.board.host import BoardDecoder

        with BoardDecoder(config, args.port, args.baud) as board:
            if board.config != config:  # an older version
                config, taps = (
                    board.config,
                    tap_set(board.config, channel, offset=offset, scale=scale),
                )
            board.load_taps(taps)
            counters = board.counters()
    writes = register_writes(config, taps)
    if args.output:
        save_writes(config, writes, args.output)
    with reporting(args.output):
        if args.json:
            print_json({**writes_record(config, writes), **counters})
        elif not (args.output or args.port):
            print(writes_text(config, writes), end="")
        else:
            print(f"Wrote {len(writes)} registers to", *filter(None, [args.port, args.output]))
            if counters:
                print(
                    "So far: {frames} frames, {failures} failures, {sweeps} sweeps".format(
                        **counters
                    )
                )
    return 0


def _new_gains(args: argparse.Namespace) -> tuple[Config, Channel | None]:
    if args.delay is not None:
        raise IpdecError("--delay is for an estimate of taps, and this core takes MIMO gains")
    if args.config and args.taps is None:
        args.taps, args.mimo = args.mimo, None
    config = quiet_config_from(args)
    if args.taps is None:
        return config, None
    assert isinstance(config.channel, LinearChannel)
    settings = config.channel.recipe | {"mimo": channel_source(args.taps, Path())}
    return config, channel_of(settings, config.code.n_sent)


def _what_to_load(
    args: argparse.Namespace,
) -> tuple[Config, Channel | None, float, float | None]:
    """The core, and the channel, the offset and the input scale of its new set."""
    if settings_from(args).get("loadable_gains"):
        return *_new_gains(args), args.offset or 0.0, args.input_scale
    estimate = saved_estimate(args.taps) if args.taps else None
    if estimate is None:
        if args.delay is not None:
            raise IpdecError("--delay is for an estimate; give other TAPS leading zeros")
        settings = None if args.taps is None else take_channel_settings(args, args.taps)
        config = quiet_config_from(args)
        channel = require_taps(other_channel(settings, config), "a core") if settings else None
        return config, channel, args.offset or 0.0, args.input_scale
    config = quiet_config_from(args)
    offset = estimate.offset if args.offset is None else args.offset
    if not config.loadable_taps:  # `tap_set` refuses it.
        return config, estimate.channel, offset, None
    with naming(args.taps):
        scale = args.input_scale or estimate.input_scale()
        channel, delay = estimate.within(config.loadable_taps, latest_main_tap(config), args.delay)
    note(
        f"{args.taps}: took {len(channel.taps)} taps, with --delay {delay} --offset {offset:.6g} "
        f"--input-scale {scale:g}"
    )
    return config, channel, offset, scale
