"""From a configuration to a bitstream and a report, or to a project for Vivado and its size."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from amaranth import Fragment

from ipdec.model.design.config import Config
from ipdec.model.design.config_file import design_files
from ipdec.model.design.synthesis_options import MAX_SEED, ROUTERS, SynthesisOptions
from ipdec.model.errors import IpdecError
from ipdec.model.files import write_files

from ..board.boards import BOARDS, DEFAULT_BOARD, BoardDesign, board_name
from ..board.link_protocol import DEFAULT_BAUD
from ..board.uart import baud_divisor
from ..export.webassembly import amaranths_yosys
from ..lib.resources import Resources
from ..tops import DEFAULT_TOP, top_of
from .floorplan import one_of_each_site, with_sites
from .memories import spill_block_rams
from .netlist import Netlist, label_commands
from .report import SynthesisReport
from .route_watch import RouteWatch
from .tools import ECPPACK, NEXTPNR, YOSYS, Progress
from .vivado import with_timing_check

BITSTREAM = "ipdec.bit"
WORK_FOLDER = "work"

# Yosys heeds `no_rw_check` only in Verilog. Left alone, it would spend two registers and a LUT on
# each bit of a block RAM, to settle collisions whose result is never used.
# The core needs only its reset, and an ECP5's register cannot be set if it must start at 0.
# A wire named a[1] can be mistaken for a bit of the wire a, when ABC's result is read back.
# LUTs wider than four inputs cost area without shortening pipelined paths. The script stops
# before `autoname`, which is slow on large designs and makes the critical path unreadable.
_ECP5_SCRIPT = """\
read_rtlil top.il
proc
{labels}
memory_collect
setparam -set RD_COLLISION_X_MASK 1'1 t:$mem_v2 a:no_rw_check %i
setattr -unset init top.serial.core*/w:*
rename -hide w:*]
synth_ecp5 -top top -nowidelut -run :check
blackbox =A:whitebox
hierarchy -check -purge_lib
stat
write_json top.json
"""
_SERIES7_SCRIPT = """\
read_verilog top.v
proc
{labels}
synth_xilinx -top top -family xc7 -flatten -nowidelut -noiopad -noclkbuf
hierarchy -purge_lib
write_json top.json
"""
_SERIES7_AVAILABLE = {
    "xc7a35ti": Resources(luts=20_800, flip_flops=41_600, multipliers=90, block_rams=100),
    "xc7a100ti": Resources(luts=63_400, flip_flops=126_800, multipliers=240, block_rams=270),
}
# The default placer needs more wire, and large builds then take very long to route.
_PLACER = "--placer=static"


class SynthesisFailure(IpdecError):
    """The design does not fit, or misses its clock. `report` has the figures."""

    def __init__(self, message: str, report: SynthesisReport) -> None:
        super().__init__(message)
        self.report = report


@dataclass(frozen=True)
class Project:
    """Everything that the tools read. Equal projects give equal results."""

    config: Config
    board: str
    clock_mhz: float
    baud: int
    files: Mapping[str, str]
    top: str = DEFAULT_TOP


def make_project(
    config: Config,
    board: str = DEFAULT_BOARD,
    *,
    clock_mhz: float = SynthesisOptions.clock,
    baud: int = DEFAULT_BAUD,
    top: str = DEFAULT_TOP,
) -> Project:
    """Generate the board design. Its clock is the PLL's fastest that is within `clock_mhz`."""
    core = top_of(config, top)
    name = board_name(board)
    target = BOARDS[name]
    dividers = target.dividers(clock_mhz)
    serial = core.on_serial_link(baud_divisor(dividers.output_mhz, baud))
    platform = target.platform()
    design = Fragment.get(BoardDesign(serial, target, dividers), platform)
    if target.capacity:
        spill_block_rams(design, target.capacity.block_rams)
    with amaranths_yosys():
        plan = platform.prepare(design, "top", emit_src=False).files
    if target.needs_vivado:
        script = with_timing_check(plan["top.tcl"])
        files = {"top.v": plan["top.v"], "top.tcl": script, "top.xdc": target.constraints}
    else:
        script = _ECP5_SCRIPT.format(labels=label_commands(plan["top.il"]))
        files = {"top.il": plan["top.il"], "top.ys": script, "top.lpf": target.constraints}
    return Project(config, name, dividers.output_mhz, baud, files, top)


def write_project(project: Project, folder: str | Path) -> list[Path]:
    """Write the tools' input and the configuration that made it, without running anything."""
    return write_files(folder, {**project.files, **design_files(project.config, folder)})


def _make_once(product: Path, source: str, make: Callable[[], object], progress: Progress) -> None:
    """Skip a slow step whose input is as last time, as when only the seed or router changes."""
    stamp = product.with_name(f"{product.name}.source")
    if product.is_file() and stamp.is_file() and stamp.read_text("utf-8") == source:
        progress(f"  reusing {product.name} from the last run")
        return
    stamp.unlink(missing_ok=True)
    make()
    write_files(stamp.parent, {stamp.name: source})


def _read_json(path: Path) -> Any:
    return json.loads(path.read_text("utf-8"))


def _run_yosys(design: str, script: str, work: Path, progress: Progress) -> tuple[Netlist, str]:
    """The netlist of the files in `work`, and a hash of all that made it."""
    progress("Synthesising")
    inputs = [design, script, YOSYS.command(), version(YOSYS.package)]
    source = hashlib.sha256(json.dumps(inputs).encode()).hexdigest()
    run = partial(YOSYS.run, ["top.ys"], work / "yosys.log", progress)
    _make_once(work / "top.json", source, run, progress)
    return Netlist(_read_json(work / "top.json")), source


def _report(project: Project, netlist: Netlist, **figures: Any) -> SynthesisReport:
    platform = BOARDS[project.board].platform()
    return SynthesisReport(
        board=project.board,
        device=f"{platform.device}-{platform.speed}{platform.package}",
        fingerprint=project.config.fingerprint(),
        lanes=project.config.lanes,
        top=project.top,
        clock_mhz=round(project.clock_mhz, 3),
        baud=project.baud,
        modules=netlist.resources_by_module(),
        **figures,
    )


def _count_series7(project: Project, folder: Path, progress: Progress) -> SynthesisReport:
    write_project(project, folder)
    progress(f"Wrote the project for Vivado to {folder}")
    work, design = folder / WORK_FOLDER, project.files["top.v"]
    script = _SERIES7_SCRIPT.format(labels=label_commands(design))
    write_files(work, {"top.v": design, "top.ys": script})
    netlist, _ = _run_yosys(design, script, work, progress)
    report = _report(
        project,
        netlist,
        seed=None,
        router=None,
        fmax_mhz=None,
        lut_inputs=6,
        used=sum(netlist.resources_by_module().values(), Resources()),
        available=_SERIES7_AVAILABLE[BOARDS[project.board].platform().device],
        critical_path=(),
        tools=netlist.creator,
    )
    _publish(folder, project.config, report, None)
    return report


def synthesize(
    project: Project,
    folder: str | Path,
    *,
    seed: int = SynthesisOptions.seed,
    router: str = SynthesisOptions.router,
    route: bool = True,
    progress: Progress = lambda line: None,
) -> SynthesisReport:
    """Write the bitstream, report.json and report.txt to `folder`, and the logs below it.

    Without `route`, stop after packing: the report then has resources but no timing. Raises
    `SynthesisFailure`, after writing the report, if the design is too large or too slow.

    A board that needs Vivado gets its project, and a report of Yosys's counts. Those are only
    an estimate of Vivado's, so a design that seems too large raises nothing: see `fits`.
    """
    board, folder = BOARDS[project.board], Path(folder)
    if board.needs_vivado:
        return _count_series7(project, folder, progress)
    if not 0 <= seed <= MAX_SEED:
        raise IpdecError(f"--seed {seed}: nextpnr takes a seed from 0 to {MAX_SEED}")
    if router not in ROUTERS:
        raise IpdecError(f"--router {router}: choose from {', '.join(ROUTERS)}")
    for tool in (YOSYS, NEXTPNR, ECPPACK):
        tool.command()
    design_files(project.config, folder)  # If it would replace an input, fail now.
    work = folder / WORK_FOLDER
    write_project(project, work)
    for stale in ("pack.log", "route.log", "ecppack.log"):
        (work / stale).unlink(missing_ok=True)
    platform = board.platform()

    def nextpnr(stage: str, *options: str, design: str = "top.json") -> Any:
        device = (*board.nextpnr_device, f"--speed={platform.speed}")
        files = (f"--json={design}", "--lpf=top.lpf", f"--report={stage}.json")
        watch = RouteWatch(progress)
        NEXTPNR.run([*device, *files, *options], work / f"{stage}.log", progress, watch)
        return _read_json(work / f"{stage}.json")

    netlist, source = _run_yosys(project.files["top.il"], project.files["top.ys"], work, progress)

    progress("Packing")
    used, available = _resources(nextpnr("pack", "--pack-only")["utilization"])
    progress(f"  {used}")

    fmax_mhz, critical_path = None, []
    if route and not used.beyond(available):
        progress("Placing")
        options = (f"--seed={seed}", f"--freq={project.clock_mhz}", "--timing-allow-fail")
        placing = (*options, _PLACER, "--no-route", "--write=placed.json")
        inputs = [source, project.files["top.lpf"], placing, NEXTPNR.command(), version("ipdec")]

        def place() -> None:
            write_files(work, {"filler.json": json.dumps(one_of_each_site(available))})
            nextpnr(
                "sites", "--placer=sa", "--no-route", "--write=filled.json", design="filler.json"
            )
            pinned = with_sites(_read_json(work / "top.json"), _read_json(work / "filled.json"))
            write_files(work, {"pinned.json": json.dumps(pinned)})
            nextpnr("place", *placing, design="pinned.json")
            _forget_router(work / "placed.json")

        _make_once(work / "placed.json", repr([inputs, version(NEXTPNR.package)]), place, progress)
        progress("Routing")
        routing = ("--no-pack", "--no-place", f"--router={router}", "--textcfg=top.config")
        fmax_mhz, path = _core_timing(nextpnr("route", *options, *routing, design="placed.json"))
        critical_path = netlist.describe_path(path)

    report = _report(
        project,
        netlist,
        seed=seed,
        router=router,
        fmax_mhz=fmax_mhz,
        used=used,
        available=available,
        critical_path=tuple(critical_path),
        tools=_tool_versions(netlist, work),
    )
    bitstream = None
    if report.meets_timing:
        progress("Writing the bitstream")
        ECPPACK.run(["--compress", "top.config", "top.bit"], work / "ecppack.log", progress)
        bitstream = (work / "top.bit").read_bytes()
    _publish(folder, project.config, report, bitstream)
    if problem := _problem(report):
        raise SynthesisFailure(f"{problem} The report is {folder / 'report.txt'}", report)
    return report


def _forget_router(placed: Path) -> None:
    """nextpnr saves its default router with a design, and on loading prefers it to --router."""
    placed.write_bytes(re.sub(rb'"router": "\w+",', b"", placed.read_bytes(), count=1))


def _resources(utilization: Mapping[str, Mapping[str, int]]) -> tuple[Resources, Resources]:
    cells = ("TRELLIS_COMB", "TRELLIS_FF", "MULT18X18D", "DP16KD")
    used, available = (
        Resources(*(utilization[cell][column] for cell in cells))
        for column in ("used", "available")
    )
    # The write port of a distributed RAM takes the place of two more LUTs.
    return used + Resources(luts=2 * utilization["TRELLIS_RAMW"]["used"]), available


def _core_timing(timing: Mapping[str, Any]) -> tuple[float, list[Any]]:
    """Every register is on the core's clock, so nextpnr reports just that one."""
    ((clock, figures),) = timing["fmax"].items()
    edge = f"posedge {clock}"
    path = next(p["path"] for p in timing["critical_paths"] if p["from"] == p["to"] == edge)
    return int(figures["achieved"] * 100) / 100, path


def _tool_versions(netlist: Netlist, work: Path) -> str:
    NEXTPNR.run(["--version"], work / "version.log", lambda line: None)
    version = re.search(r"Version (\S+?)\)", (work / "version.log").read_text("utf-8"))
    return f"{netlist.creator}, {version[1] if version else 'nextpnr'}"


def _publish(
    folder: Path, config: Config, report: SynthesisReport, bitstream: bytes | None
) -> None:
    files: dict[str, str | bytes] = {
        "report.json": json.dumps(report.to_json(), indent=2) + "\n",
        "report.txt": report.to_text(),
        **design_files(config, folder),
    }
    if bitstream is not None:
        files[BITSTREAM] = bitstream
    write_files(folder, files)
    if bitstream is None and (folder / BITSTREAM).is_file():
        # An earlier build's bitstream is kept, but must not pass for this one's.
        (folder / BITSTREAM).replace(folder / "previous.bit")


_WHAT_TO_LOWER = {
    "luts": "--lanes, --jacobi-sweeps or the word lengths",
    "flip_flops": "--lanes, --jacobi-sweeps or the word lengths",
    "multipliers": "--lanes or --jacobi-sweeps",
    "block_rams": "--lanes, the word lengths or the code's length",
}


def _problem(report: SynthesisReport) -> str | None:
    if excess := report.used.beyond(report.available):
        needs = " and ".join(
            f"{getattr(report.used, kind):,} {Resources.LABELS[kind]} of "
            f"{getattr(report.available, kind):,}"
            for kind in excess
        )
        return (
            f"the design does not fit {report.board}: it needs {needs}. "
            f"Lower {_WHAT_TO_LOWER[excess[0]]}, or choose a larger --board."
        )
    if report.fmax_mhz is not None and not report.meets_timing:
        start, end = report.critical_path[0].name, report.critical_path[-1].name
        return (
            f"the design reaches {report.fmax_mhz:g} MHz, short of its {report.clock_mhz:g} MHz "
            f"clock, on the path from {start} to {end}. Lower --clock to "
            f"{int(report.fmax_mhz)} or less, lower --lanes, or try another --seed."
        )
    return None
