"""ipdec sim: decode frames in the generated Verilog, and check every clock against the model."""

import argparse
import shlex
import sys
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from ipdec.hdl.standalone import BLOCKS
from ipdec.hdl.tops import DEFAULT_TOP
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.files import atomic_path, check_ending, check_writable
from ipdec.model.integers import ceil_div
from ipdec.model.io.samples.sample_files import load_samples
from ipdec.model.io.text_files import naming, open_bytes, read_whole
from ipdec.model.link.line_format import LineFormat
from ipdec.model.plan.timing import Timing
from ipdec.model.progress import Progress
from ipdec.sim.run.batches import Totals, batch_frames, noisy_batches, simulate_batches
from ipdec.sim.run.requirements import SIMULATORS, default_simulator
from ipdec.sim.run.simulators import require_simulator
from ipdec.sim.run.suites import SUITES
from ipdec.sim.run.top_run import Run
from ipdec.sim.run.wave_layout import write_layout
from ipdec.sim.stimulus.frames import corner_frames, count_cases
from ipdec.sim.tops import TESTBENCHES

from .design import add_design_arguments, config_from
from .options import (
    add_json_flag,
    add_sweep_limit,
    add_top,
    positive_int,
    print_json,
    seed,
    snr,
    warn,
)

HELP = "decode frames in the Verilog under cocotb, checking every clock against the model"

_DEFAULT_SNR_DB = 6.0
_DEFAULT_FRAMES = 20
_MOST_SAMPLES_WITH_WAVES = 10**8


def _suites(text: str) -> tuple[str, ...]:
    names = tuple(name.strip().replace("-", "_") for name in text.split(","))
    if not set(names) <= set(SUITES):
        raise argparse.ArgumentTypeError(f"must be some of {','.join(SUITES)}, not {text!r}")
    return names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_top(parser, [DEFAULT_TOP, *TESTBENCHES])
    parser.add_argument(
        "--snr", type=snr, metavar="DB", help=f"sum(h^2)/variance (default: {_DEFAULT_SNR_DB:g})"
    )
    parser.add_argument(
        "--frames",
        type=positive_int,
        metavar="N",
        help=f"how many (default: {_DEFAULT_FRAMES}, or all of --samples)",
    )
    parser.add_argument("--seed", type=seed, default=0, metavar="N", help="(default: 0)")
    parser.add_argument(
        "--samples", metavar="FILE", help="decode these frames, such as the failures that ber saved"
    )
    parser.add_argument("--send", metavar="FILE", help="--top link: send this file, as one packet")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="--top link: write the bytes that arrive"
    )
    add_sweep_limit(parser)
    parser.add_argument(
        "--corners",
        action="store_true",
        help="add frames that fail, hit the halving cap, saturate, or are all zero",
    )
    parser.add_argument(
        "--block", choices=list(BLOCKS), help="run this block alone, in its own testbench"
    )
    parser.add_argument(
        "--stress",
        nargs="?",
        type=_suites,
        const=SUITES,
        metavar="SUITES",
        help=f"pause the streams, send bad frames and reset the core (default: {','.join(SUITES)})",
    )
    parser.add_argument(
        "--simulator",
        choices=SIMULATORS,
        default=default_simulator(),
        help="(default: %(default)s)",
    )
    parser.add_argument(
        "--waves",
        nargs="?",
        type=Path,
        const=Path("waves.vcd"),
        metavar="FILE",
        help="dump every signal as VCD, with a GTKWave layout beside it (default: waves.vcd)",
    )
    add_json_flag(parser)
    add_design_arguments(parser)


def _batches(args: argparse.Namespace, config: Config) -> tuple[int, Iterator[np.ndarray]]:
    """How many frames there are, and their samples. One file of waves takes one batch."""
    size = sys.maxsize if args.waves else batch_frames(config)
    if args.samples is None:
        count, snr_db = (
            args.frames or _DEFAULT_FRAMES,
            _DEFAULT_SNR_DB if args.snr is None else args.snr,
        )
        if args.waves and count > (most := _MOST_SAMPLES_WITH_WAVES // config.code.n):
            raise IpdecError(f"with --waves, --frames is at most {most} for this code")
        return count, noisy_batches(config, count, snr_db, args.seed, size)
    if args.snr is not None:
        raise IpdecError("--snr has no effect on the frames of --samples; give only one")
    samples = load_samples(
        args.samples,
        config.samples_per_frame,
        margin=config.margin,
        is_complex=config.channel.is_complex,
    )[: args.frames]
    return len(samples), (samples[at : at + size] for at in range(0, len(samples) or 1, size))


def run(args: argparse.Namespace) -> int:
    config = config_from(args)
    if (args.send or args.output) and args.top != "link":
        raise IpdecError("--send and --output are for a whole link; add --top link")
    runner = _run_top
    if args.top == DEFAULT_TOP:
        Timing(config)  # Refuses a design that cannot be built.
        runner = _run_stress if args.stress else _run_frames
    require_simulator(args.simulator)
    if args.waves is not None:
        check_ending(args.waves, ".vcd")
        check_writable(args.waves)
    status = runner(args, config)
    if args.waves is not None:
        layout = write_layout(args.waves)
        if not args.json:
            view = f"; view them with: gtkwave {shlex.quote(str(layout))}" if layout else ""
            print(f"  waves in {args.waves}{view}")
    return status


def _run_frames(args: argparse.Namespace, config: Config) -> int:
    (count, batches), cases = _batches(args, config), None
    if args.corners:
        corners = corner_frames(config, args.seed)
        count, cases = count + len(corners), count_cases(config, corners, args.sweep_limit)
        batches = chain([np.vstack([next(batches), corners])], batches)
        for case in (case for case, reached in cases.items() if not reached):
            warn(f"found no frame that takes this design to: {case}")

    with _progress(args) as progress:
        totals = simulate_batches(
            config,
            batches,
            args.simulator,
            waves=args.waves,
            sweep_limit=args.sweep_limit,
            block=args.block,
            progress=partial(progress.frames, total=count),
        )
    for mismatch in totals.mismatches:
        print(f"ipdec: mismatch: {mismatch}", file=sys.stderr)
    if args.json:
        print_json(_summary(totals))
    else:
        _print_report(totals, args, cases)
    return 1 if totals.mismatches else 0


def _progress(args: argparse.Namespace) -> closing[Progress]:
    print(f"Generating the Verilog and building it with {args.simulator}", file=sys.stderr)
    return closing(Progress())


def _run_stress(args: argparse.Namespace, config: Config) -> int:
    from ipdec.sim.run.stress import stress

    given = {flag: getattr(args, flag) for flag in ("snr", "frames", "samples", "block")}
    for flag, value in {**given, "sweep-limit": args.sweep_limit or None}.items():
        if value is not None:
            raise IpdecError(f"--stress sends its own frames through the core; leave out --{flag}")
    with _progress(args) as progress:
        outcome = stress(
            config,
            args.stress,
            args.simulator,
            seed=args.seed,
            waves=args.waves,
            progress=progress.frames,
        )
    details, frames = [str(mismatch) for mismatch in outcome.mismatches], len(outcome.frames)
    for mismatch in details:
        print(f"ipdec: mismatch: {mismatch}", file=sys.stderr)
    reached = dict(+outcome.reached)
    if args.json:
        totals = {"frames": frames, "mismatches": len(details), "clocks": outcome.clocks}
        print_json({**totals, "cycles_per_frame": None, "reached": reached, "details": details})
    else:
        print("\n".join(f"{count:6}  {situation}" for situation, count in sorted(reached.items())))
        print(f"{frames} frames in {outcome.clocks} clocks: {len(details)} mismatches")
    return 1 if details else 0


def _file_to_send(args: argparse.Namespace) -> bytes | None:
    if args.send is None:
        return None
    if args.frames:
        raise IpdecError("the file of --send sets the number of frames; leave --frames out")
    with open_bytes(args.send, decompress=False) as stream, naming(args.send):
        if not (content := read_whole(stream)):
            raise IpdecError("the file is empty, and a packet needs a byte")
    return content


def _run_top(args: argparse.Namespace, config: Config) -> int:
    for flag in ("samples", "sweep_limit", "corners", "block"):
        if getattr(args, flag):
            name = flag.replace("_", "-")
            raise IpdecError(f"--{name} is for the decoder alone; give it without --top {args.top}")
    if args.stress not in (None, SUITES):
        raise IpdecError(f"--top {args.top} has one stress suite; give --stress with no name")
    frames, send = args.frames or _DEFAULT_FRAMES, _file_to_send(args)
    if send is not None:
        frames = ceil_div(len(send), LineFormat(config).capacity)
    if args.output:
        check_writable(args.output)
    with _progress(args) as progress:
        run = Run(
            frames=frames,
            snr_db=args.snr,
            seed=args.seed,
            stress=bool(args.stress),
            send=send,
            simulator=args.simulator,
            waves=args.waves,
            progress=partial(progress.frames, total=frames),
        )
        outcome = TESTBENCHES[args.top](config, run)
    if args.output and not outcome.mismatches:
        with atomic_path(args.output) as path:
            path.write_bytes(outcome.received)
    details, figures = [str(mismatch) for mismatch in outcome.mismatches], dict(outcome.figures)
    for mismatch in details:
        print(f"ipdec: mismatch: {mismatch}", file=sys.stderr)
    reached = dict(+outcome.reached)
    if args.json:
        totals = {"mismatches": len(details), "clocks": outcome.clocks}
        print_json({**figures, **totals, "reached": reached, "details": details})
    else:
        print(
            f"{figures.pop('frames')} frames through the {args.top} in {outcome.clocks} clocks: "
            f"{len(details)} mismatches"
        )
        for name, value in (figures | reached).items():
            print(
                f"  {name.replace('_', ' ')}: {round(value, 3) if type(value) is float else value}"
            )
    return 1 if details else 0


def _summary(totals: Totals) -> dict[str, object]:
    return {
        "frames": totals.frames,
        "mismatches": len(totals.mismatches),
        "cycles_per_frame": totals.clocks / totals.frames,
        "clocks": totals.clocks,
        "decoded": totals.decoded if totals.came_out else None,
        "mean_latency": totals.summed_latency / totals.came_out if totals.came_out else None,
        "details": totals.mismatches,
    }


def _print_report(totals: Totals, args: argparse.Namespace, cases: dict[str, int] | None) -> None:
    frames = totals.frames
    print(
        f"{frames} frames through the {args.block or 'core'}: {len(totals.mismatches)} mismatches"
    )
    if totals.came_out == frames:
        print(f"  {totals.decoded} decoded, {frames - totals.decoded} failed")
        print(f"  {totals.clocks / frames:.1f} clocks a frame, {totals.clocks} in all")
        latency = totals.summed_latency / frames
        print(f"  latency {latency:.0f} clocks, at most {totals.longest_latency}")
    if cases:
        print("  reached:", ", ".join(case for case, count in cases.items() if count))
