"""The formal proofs, their covers, and faults they must catch."""

import argparse
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ipdec.hdl.export.verilog import to_verilog
from ipdec.model.channels.channel import PartialResponse
from ipdec.model.codes.code import Code, generate_code
from ipdec.model.codes.lifting import lift
from ipdec.model.design.config import Config
from ipdec.model.design.formats import Formats
from ipdec.model.errors import IpdecError
from ipdec.model.plan.timing import Timing

from .receiver_subjects import RECEIVER_SUBJECTS
from .subjects import SUBJECTS, Subject
from .symbiyosys import DESIGN, modules_of, not_inductive, run_sby


@dataclass(frozen=True)
class Fault:
    """An edit of one block's Verilog, or with "" the top's, and the assertion that catches it."""

    block: str
    pattern: str
    replacement: str
    caught_by: str

    def plant(self, modules: dict[str, str]) -> dict[str, str]:
        name = f"{DESIGN}__{self.block}" if self.block else DESIGN
        text, edits = re.subn(self.pattern, self.replacement, modules[name])
        if not edits:
            raise IpdecError(f"cannot plant a fault: nothing in {name} matches {self.pattern}")
        return modules | {name: text}


@dataclass(frozen=True)
class Task:
    """With no `fault` and no `cover`, prove the assertions of `formal_SUBJECT.sv`."""

    subject: str
    config: Config
    cover: bool = False
    fault: Fault | None = None


def _design(code: Code, lanes: int, graph: str, x_fraction: int = 4) -> Config:
    formats = Formats(x_fraction=x_fraction)
    return Config(code=code, lanes=lanes, graph=graph, formats=formats, jacobi_sweeps=1)


def _one_check(weight: int) -> Code:
    return Code(weight, (tuple(range(weight)),))


def _pairs(*base: Sequence[int]) -> Code:
    """Circulants of size 2."""
    return Code.from_matrix(lift(np.array(base), 2))


def _stuck(block: str, register: str, value: int, caught_by: str) -> Fault:
    return Fault(block, rf"\b{register} <= .*;", f"{register} <= {value};", caught_by)


def tasks() -> dict[str, Task]:
    # A trace from reset to the first output is long, so covers and faults get the least work.
    # A longer slot means fewer frames in flight, and so less state.
    least = replace(
        _design(_one_check(8), 1, "wired"), rounds=1, newton_steps=1, sweeps=1, halvings=1
    )
    small = replace(least, code=_one_check(15), lanes=2, rounds=2, newton_steps=2, sweeps=3)
    lean = replace(small, schedule="feedback", newton_steps=0, rounds=1, first_sweeps=2)
    unsent = Code(5, ((0, 1, 2), (1, 3, 4)), punctured=(0, 3), shortened=(2,))
    designs = {
        "small": replace(small, halvings=2),
        "default": Config(),
        "lean-unsent": replace(lean, code=unsent, soft_output=True),
        "lean-one-beat": replace(lean, code=_one_check(2)),
    }
    check, two_rows = _design(_one_check(4), 2, "wired"), _pairs((0, 1, 0, -1), (1, -1, 0, 1))
    checkers = {
        "wired": check,
        "banked": _design(_one_check(4), 2, "banked"),
        "circulant": _design(_pairs((0, 1, 1)), 2, "circulant"),
        "folded": replace(_design(two_rows, 1, "circulant"), edges_per_lane=1),
        "weight3": _design(_one_check(3), 1, "wired", x_fraction=10),
        "weight5": _design(_one_check(5), 3, "wired"),
    }
    # The taps have so few digits, and the samples so few bits, for the solver's sake.
    line = replace(
        lean,
        code=_one_check(5),
        channel=PartialResponse((0.5, 1.0, -0.5)),
        formats=Formats(sample_bits=3, sample_fraction=1, tap_fraction=2),
        continuous=True,
        equalizer="matched",
    )
    loadable = replace(line, equalizer="mmse", loadable_taps=3, cancel_taps=2)
    filters = {
        "matched": replace(line, front_lanes=2),
        "mmse": replace(line, code=_one_check(3), equalizer="mmse", front_lanes=1),
        "loadable": replace(loadable, code=_one_check(3), lanes=1),
    }
    receiver = replace(
        line,
        code=generate_code(96, 20, 3),
        channel=PartialResponse((1.0, 0.5)),
        formats=Formats(sample_bits=3, sample_fraction=0),
        lanes=24,
        front_lanes=8,
        line_width=4,
    )
    faults = {
        "streams-fault-stall": Fault(
            "result_buffer", r"\| m_axis_tready;", "| 1'b1;", "steady_while_stalled"
        ),
        "streams-fault-order": Fault(
            "result_buffer",
            r"<= outcomes_ram\[.*",
            "<= outcomes_ram[0];",
            "frames_keep_their_order",
        ),
        "deadlock-fault-sweeps": _stuck("controller", "out_of_sweeps", 0, "output_comes_in_time"),
        "deadlock-fault-halvings": _stuck("controller", "more_halvings", 1, "output_comes_in_time"),
        "feasibility-fault-box": _stuck(
            "feasibility_checker", "outside_box", 0, "verdict_equals_enumeration"
        ),
        "feasibility-fault-face": Fault(
            "tanner_graph", r"= \| slack;", "= 1'b1;", "verdict_equals_enumeration"
        ),
        "front-fault-silence": _stuck("", "joined", 1, "the_filter_sees_the_line"),
        "front-fault-drain": _stuck("", "draining", 0, "the_filter_sees_the_line"),
        "front-fault-lost": _stuck("", "giving_at0", 0, "frames_come_in_time"),
        "front-fault-value": Fault("", r"\b(z <= .*);", r"\1 | 1;", "z_is_the_filter_of_that"),
        "registers-fault-strobes": Fault(
            "bank", r"\bloading <= .*;", "loading <= taking & !rst;", "settings_hold_the_last_write"
        ),
        "registers-fault-response": Fault(
            "bank", r"if \(s_axil_bready\)", "if (1)", "one_response_a_write"
        ),
        "registers-fault-address": Fault(
            "bank", r"\b(read_address <= .*);", r"\1 & 511;", "reads_follow_the_map"
        ),
        "registers-fault-clear": _stuck("", "clearing", 0, "counters_follow_the_frames"),
        "buffer-fault-count": _stuck("", "overflow", 0, "only_a_full_buffer_drops"),
        "buffer-fault-order": Fault("", r"\b(given <= .*);", r"\1 | 1;", "beats_keep_their_order"),
        "synchroniser-fault-misses": _stuck("", "misses", 0, "a_clear_word_is_locked_on"),
        "synchroniser-fault-wins": _stuck("", "again", 0, "a_clear_word_is_locked_on"),
    }
    traced = {"streams": least, "deadlock": least, "feasibility": check}
    traced |= {"front": filters["mmse"], "registers": loadable}
    traced |= {"buffer": receiver, "synchroniser": receiver}
    return {
        **{
            f"{s}-{name}": Task(s, c)
            for s in ("streams", "deadlock")
            for name, c in designs.items()
        },
        **{f"feasibility-{name}": Task("feasibility", c) for name, c in checkers.items()},
        **{f"front-{name}": Task("front", c) for name, c in filters.items()},
        "registers-mmse": Task("registers", loadable),
        "registers-matched": Task("registers", replace(loadable, equalizer="matched")),
        "buffer-resting": Task("buffer", receiver),
        "buffer-eager": Task("buffer", replace(receiver, lanes=32, front_lanes=32)),
        "synchroniser-any-line": Task("synchroniser", receiver),
        **{f"{subject}-cover": Task(subject, c, cover=True) for subject, c in traced.items()},
        **{
            name: Task(subject := name.partition("-")[0], traced[subject], fault=fault)
            for name, fault in faults.items()
        },
    }


@lru_cache
def _verilog(subject: Subject, config: Config) -> str:
    return to_verilog(subject.component(config), DESIGN)


def run_task(task: Task, folder: Path) -> str:
    """Says what was shown, or raises `IpdecError`. Logs and traces stay in `folder`."""
    subject, timing = (SUBJECTS | RECEIVER_SUBJECTS)[task.subject], Timing(task.config)
    modules = modules_of(_verilog(subject, task.config))
    is_trace = task.cover or task.fault is not None
    is_base_case = subject.induction_clocks and not is_trace
    depth = subject.induction_clocks + 1 if is_base_case else subject.clocks(timing)
    result = run_sby(
        folder,
        task.fault.plant(modules) if task.fault else modules,
        subject.properties(task.subject, timing),
        mode="cover" if task.cover else "bmc",
        depth=depth,
        guide=subject.guide(timing) if is_trace else None,
        cut=subject.cut(modules),
    )
    if task.fault:
        if task.fault.caught_by not in result.failed:
            raise IpdecError(f"{task.fault.caught_by} missed the fault; see {folder}")
        return f"caught by {task.fault.caught_by}"
    if not result.passed or (task.cover and not result.reached):
        broken = ", ".join(sorted(result.failed)) or "a cover"
        raise IpdecError(f"{broken} failed; see {folder}")
    if task.cover:
        return f"reached {', '.join(sorted(result.reached))}"
    if not is_base_case:
        return f"holds for every input, in {depth} clocks from reset"
    if weak := not_inductive(folder, subject.induction_clocks):
        raise IpdecError(f"induction failed for {', '.join(sorted(weak))}; see {folder}")
    return "proved by induction"


def main(argv: Sequence[str] | None = None) -> int:
    known = tasks()
    parser = argparse.ArgumentParser(
        prog="python -m ipdec.sim.formal.proofs", epilog=f"tasks: {', '.join(known)}"
    )
    parser.add_argument("tasks", nargs="*", help="names, or their beginnings (default: all)")
    parser.add_argument("-o", "--output", type=Path, default=Path("build/formal"), metavar="DIR")
    args = parser.parse_args(argv)
    for start in args.tasks:
        if not any(name.startswith(start) for name in known):
            parser.error(f"no task {start!r}; --help lists them")
    failures = 0
    for name, task in known.items():
        if name.startswith(tuple(args.tasks) or ""):
            try:
                outcome = f"ok    {run_task(task, args.output / name)}"
            except IpdecError as error:
                outcome, failures = f"FAIL  {error}", failures + 1
            print(f"{name:<26}{outcome}", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
