"""Check the hardware against the model on many random designs."""

import shutil
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from ipdec.hdl.standalone import blocks_of
from ipdec.model.errors import IpdecError

from ..run.runner import simulate
from ..run.stress import MEDLEY, stress
from ..stimulus.frames import corner_frames
from ..stimulus.random_designs import TRAITS, random_config, traits_of
from . import batch
from .top_benches import TOP_BENCHES

_MOST_ICARUS_LANES = 40


@dataclass(frozen=True)
class Trial:
    seed: int
    benches: tuple[str, ...]
    frames: int
    clocks: int
    fault: str | None


def try_design(seed: int) -> Trial:
    """The seed also picks the simulator, and what is run besides the top testbench."""
    config = random_config(seed)
    # Icarus sees X, and on so short a run it is the quicker, unless the design is wide.
    suits_icarus = seed % 50 != 49 and config.lanes <= _MOST_ICARUS_LANES
    simulator = "icarus" if suits_icarus and shutil.which("iverilog") else "verilator"
    suites = [MEDLEY] * (seed % 2 == 0)
    blocks = [(names := blocks_of(config))[seed // 8 % len(names)]] * (seed % 8 == 1)
    benches = (simulator, *suites, *blocks)
    try:
        outcome = stress(config, suites, simulator, seed=seed)
        found = outcome.mismatches
        for block in blocks:
            found += simulate(config, corner_frames(config, seed), simulator, block=block).details
    except (IpdecError, AssertionError) as error:
        return Trial(seed, benches, 0, 0, f"{type(error).__name__}: {error}")
    fault = str(found[0]) if found else None
    return Trial(seed, benches, len(outcome.frames), outcome.clocks, fault)


def try_top(top: str, seed: int) -> Trial:
    bench = TOP_BENCHES[top]
    try:
        outcomes = bench.outcomes(bench.random_design(seed), seed)
    except (IpdecError, AssertionError) as error:
        return Trial(seed, (top,), 0, 0, f"{type(error).__name__}: {error}")
    frames, clocks = sum(o.figures["frames"] for o in outcomes), sum(o.clocks for o in outcomes)
    return Trial(seed, (top,), frames, clocks, next(map(str, outcomes[-1].mismatches), None))


def main(argv: Sequence[str] | None = None) -> int:
    parser = batch.parser_for("soak", __doc__)
    batch.add_jobs_flag(parser)
    parser.add_argument("--designs", type=batch.count, default=200, help="(default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="of the first (default: %(default)s)")
    parser.add_argument("--top", choices=TOP_BENCHES, help="(default: the decoder)")
    args = parser.parse_args(argv)

    trials, attempt = [], partial(try_top, args.top) if args.top else try_design
    for trial in batch.in_order(attempt, range(args.seed, args.seed + args.designs), args.jobs):
        verdict = trial.fault or f"{trial.frames} frames, {trial.clocks} clocks, no mismatch"
        print(f"seed {trial.seed} ({', '.join(trial.benches)}): {verdict}", flush=True)
        trials.append(trial)

    if not args.top:
        met = Counter(dict.fromkeys(TRAITS, 0))
        for trial in trials:
            met.update([*traits_of(random_config(trial.seed)), *trial.benches])
        print("\n".join(f"{designs:6} {trait}" for trait, designs in met.items()))
    failed = [trial.seed for trial in trials if trial.fault]
    frames, clocks = sum(t.frames for t in trials), sum(t.clocks for t in trials)
    print(f"{len(trials)} designs, {frames} frames, {clocks} clocks: {len(failed)} designs failed")
    if failed:
        print(f"Repeat one with --seed {failed[0]} --designs 1")
    return 1 if failed else 0


if __name__ == "__main__":
    batch.exit_with(main)
