"""Measuring a design: synthesis, simulation and the timing model. Each result is kept in a file."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from designs import Design

from ipdec.hdl.board.boards import BOARDS, board_name
from ipdec.hdl.synthesis.flow import SynthesisFailure, make_project, synthesize
from ipdec.hdl.synthesis.report import SynthesisReport
from ipdec.hdl.synthesis.tools import Progress
from ipdec.hdl.tops import DEFAULT_TOP
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.files import write_files
from ipdec.model.link.receiver_plan import ReceiverPlan
from ipdec.model.plan.timing import Timing
from ipdec.model.rates.workload import Workload, first_frames, measure_workload
from ipdec.sim.run.runner import simulate
from ipdec.sim.run.top_run import Run
from ipdec.sim.tops import TESTBENCHES

RESULT_VERSION = 1


@dataclass(frozen=True)
class Simulation:
    """A run of the Verilog in which every clock agreed with the model."""

    frames: int
    clocks_per_frame: float
    """With the time to fill and drain the core."""


@dataclass(frozen=True, kw_only=True)
class Measured:
    design: Design
    config: Config
    report: SynthesisReport
    points: Mapping[float, Workload]
    simulation: Simulation | None

    def clocks_per_frame(self, snr_db: float | None = None) -> float:
        """At the design's own SNR, the simulation's if there is one. A line sets its own pace."""
        if self.design.top == "receiver":
            return ReceiverPlan(self.config).steps
        if snr_db is None or snr_db == self.design.snr:
            return (self.simulation or self.points[self.design.snr]).clocks_per_frame
        return self.points[snr_db].clocks_per_frame

    def mbps(self, snr_db: float | None = None) -> float | None:
        fmax, bits = self.report.fmax_mhz, self.config.code.n_sent
        return None if fmax is None else bits * fmax / self.clocks_per_frame(snr_db)


def _subject(design: Design, config: Config) -> dict[str, Any]:
    """What a result is a result of. If any of this changes, it must be measured again."""
    timing = Timing(config)
    return {
        "fingerprint": config.fingerprint(),
        "board": board_name(design.board),
        "lanes": config.lanes,
        "soft_output": config.soft_output,
        "graph": [timing.routing.name, timing.routing.sockets],
        "slot_and_period": [timing.slot, timing.period],
        "snr_db": sorted({design.snr, *design.sweep}),
    }


def load_result(design: Design, config: Config, folder: Path) -> Measured | None:
    """None unless the design as it is now has been measured."""
    path = folder / f"{design.name}.json"
    if not path.is_file():
        return None
    stored = json.loads(path.read_text("utf-8"))
    if stored["version"] > RESULT_VERSION:
        raise IpdecError(f"{path}: has version {stored['version']}; use a newer checkout")
    if stored["subject"] != _subject(design, config):
        return None
    return Measured(
        design=design,
        config=config,
        report=SynthesisReport.from_json(stored["report"]),
        points={float(snr): Workload(**point) for snr, point in stored["points"].items()},
        simulation=stored["simulation"] and Simulation(**stored["simulation"]),
    )


def save_result(result: Measured, folder: Path) -> None:
    stored = {
        "version": RESULT_VERSION,
        "subject": _subject(result.design, result.config),
        "simulation": result.simulation and asdict(result.simulation),
        "points": {f"{snr:g}": asdict(point) for snr, point in result.points.items()},
        "report": result.report.to_json(),
    }
    write_files(folder, {f"{result.design.name}.json": json.dumps(stored, indent=1) + "\n"})


def build(
    design: Design, config: Config, cache: Path, route: bool, say: Progress
) -> SynthesisReport:
    """A design that is too large or too slow is a measurement too. One built before is reused."""
    say("Generating")
    options = design.options
    project = make_project(config, design.board, clock_mhz=options.clock, top=design.top)
    route = route and not BOARDS[project.board].needs_vivado
    inputs = [project.files, project.board, project.clock_mhz, options.seed, options.router, route]
    folder = cache / design.name / hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:20]
    if not (folder / "report.json").is_file():
        try:
            synthesize(
                project, folder, seed=options.seed, router=options.router, route=route, progress=say
            )
        except SynthesisFailure as failure:
            say(str(failure))
    say(f"Report: {folder / 'report.txt'}")
    return SynthesisReport.from_json(json.loads((folder / "report.json").read_text("utf-8")))


def measure(
    design: Design, config: Config, report: SynthesisReport, bits: int, say: Progress
) -> Measured:
    frames, points = max(1, bits // config.code.n), {}
    for snr_db in sorted({design.snr, *design.sweep}):
        say(f"Modelling {frames:,} frames at {snr_db:g} dB")
        points[snr_db] = measure_workload(config, snr_db, frames)
    result = Measured(design=design, config=config, report=report, points=points, simulation=None)
    if not design.simulate:
        return result
    say(f"Simulating {design.simulate:,} frames")
    return replace(result, simulation=Simulation(design.simulate, _simulated(design, config)))


def _simulated(design: Design, config: Config) -> float:
    """The clocks a frame."""
    if design.top == DEFAULT_TOP:
        run = simulate(config, first_frames(config, design.snr, design.simulate)[1])
        agrees, clocks = not run.mismatches, run.cycles_per_frame
    else:
        outcome = TESTBENCHES[design.top](config, Run(frames=design.simulate, snr_db=design.snr))
        agrees, clocks = not outcome.mismatches, outcome.figures["cycles_per_frame"]
    if not agrees:
        raise IpdecError(
            f"{design.name}: the Verilog and the model disagree, so its clock count means "
            "nothing; run 'ipdec sim' on this design"
        )
    return float(clocks)
