"""ipdec sim: decode frames in the generated Verilog, and check every clock against the model."""

import argparse
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from ipdec.model.channels.channel import require_taps
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.files import check_writable
from ipdec.model.io.sample_files import load_samples
from ipdec.model.progress import Progress
from ipdec.sim.bench.scoreboard import BLOCK_BENCHES
from ipdec.sim.run.runner import SimReport, simulate
from ipdec.sim.run.simulators import SIMULATORS, require_simulator
from ipdec.sim.run.stress import SUITES, stress
from ipdec.sim.stimulus.frames import corner_frames, count_cases, noisy_frames

from .design import add_design_arguments, config_from
from .options import add_json_flag, positive_int, print_json, seed, snr, warn

HELP = "decode frames in the Verilog under cocotb, checking every clock against the model"

_DEFAULT_SNR_DB = 6.0
_DEFAULT_FRAMES = 20
_MOST_SAMPLES = 10**8


def _suites(text: str) -> tuple[str, ...]:
    names = tuple(name.strip().replace("-", "_") for name in text.split(","))
    if not set(names) <= set(SUITES):
        raise argparse.ArgumentTypeError(f"must be some of {','.join(SUITES)}, not {text!r}")
    return names


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
    parser.add_argument(
        "--corners",
        action="store_true",
        help="add frames that fail, hit the halving cap, saturate, or are all zero",
    )
    parser.add_argument(
        "--block", choices=list(BLOCK_BENCHES), help="run this block alone, in its own testbench"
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
        "--simulator", choices=SIMULATORS, default=SIMULATORS[0], help="(default: %(default)s)"
    )
    parser.add_argument(
        "--waves",
        nargs="?",
        type=Path,
        const=Path("waves.vcd"),
        metavar="FILE",
        help="dump every signal as VCD (default: waves.vcd)",
    )
    add_json_flag(parser)
    add_design_arguments(parser)


def _frames(args: argparse.Namespace, config: Config) -> np.ndarray:
    if args.samples is not None:
        if args.snr is not None:
            raise IpdecError("--snr has no effect on the frames of --samples; give only one")
        return load_samples(args.samples, config.code.n)[: args.frames]
    count, most = args.frames or _DEFAULT_FRAMES, _MOST_SAMPLES // config.code.n
    if count > most:
        raise IpdecError(f"--frames is at most {most} for this code; run again with another --seed")
    return noisy_frames(config, count, _DEFAULT_SNR_DB if args.snr is None else args.snr, args.seed)


def run(args: argparse.Namespace) -> int:
    config = config_from(args)
    require_taps(config.channel, "the hardware")
    require_simulator(args.simulator)
    if args.waves is not None:
        check_writable(args.waves)
    if args.stress:
        return _run_stress(args, config)
    samples, cases = _frames(args, config), None
    if args.corners:
        corners = corner_frames(config, args.seed)
        samples, cases = np.vstack([samples, corners]), count_cases(config, corners)
        for case in (case for case, count in cases.items() if not count):
            warn(f"found no frame that takes this design to: {case}")

    with _progress(args) as progress:
        report = simulate(
            config,
            samples,
            args.simulator,
            args.waves,
            block=args.block,
            progress=partial(progress.frames, total=len(samples)),
        )
    for mismatch in report.details:
        print(f"ipdec: mismatch: {mismatch}", file=sys.stderr)
    if args.json:
        print_json(_summary(report))
    else:
        _print_report(report, args, cases)
    return 1 if report.mismatches else 0


def _progress(args: argparse.Namespace) -> closing[Progress]:
    print(f"Generating the Verilog and building it with {args.simulator}", file=sys.stderr)
    return closing(Progress())


def _run_stress(args: argparse.Namespace, config: Config) -> int:
    for flag in ("snr", "frames", "samples", "block"):
        if getattr(args, flag) is not None:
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


def _summary(report: SimReport) -> dict[str, object]:
    came_out = len(report.latencies) > 0
    return {
        "frames": report.frames,
        "mismatches": report.mismatches,
        "cycles_per_frame": report.cycles_per_frame,
        "clocks": report.clocks,
        "decoded": report.decoded.success.sum() if came_out else None,
        "mean_latency": report.latencies.mean() if came_out else None,
        "details": [str(mismatch) for mismatch in report.details],
    }


def _print_report(
    report: SimReport, args: argparse.Namespace, cases: dict[str, int] | None
) -> None:
    subject = args.block or "core"
    print(f"{report.frames} frames through the {subject}: {report.mismatches} mismatches")
    if len(report.latencies) == report.frames:
        decoded = int(report.decoded.success.sum())
        print(f"  {decoded} decoded, {report.frames - decoded} failed")
        print(f"  {report.cycles_per_frame:.1f} clocks a frame, {report.clocks} in all")
        print(f"  latency {report.latencies.mean():.0f} clocks, at most {report.latencies.max()}")
    if cases:
        print("  reached:", ", ".join(case for case, count in cases.items() if count))
    if args.waves is not None:
        print(f"  waves in {args.waves}")
