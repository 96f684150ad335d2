"""Plant single faults in a scratch copy of the hardware, and see that the testbenches fail."""

import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import ipdec.hdl
from ipdec.model.errors import IpdecError

from ..bench.scoreboard import BLOCK_BENCHES
from ..run.runner import simulate
from ..run.stress import stress
from ..stimulus.frames import demanding_frames
from ..stimulus.small_designs import SMALL_DESIGNS
from . import batch
from .faults import FAULTS, Fault

_HARDWARE = Path(ipdec.hdl.__file__).parent
_NOT_SOURCE = shutil.ignore_patterns("__pycache__")
# A fresh interpreter, which finds the copy before it has imported any of the hardware.
_JUDGE = """
import sys, ipdec.hdl
ipdec.hdl.__path__[:] = [sys.argv[1]]
from ipdec.sim.campaigns.mutate import first_mismatch
print(first_mismatch(*sys.argv[2:]))
"""


def first_mismatch(design: str, module: str) -> str:
    """From the module's own testbench if it has one, and then from the stress testbench."""
    config = SMALL_DESIGNS[design]
    if module in BLOCK_BENCHES:
        quickest = "icarus" if shutil.which("iverilog") else "verilator"
        for found in simulate(config, demanding_frames(config), quickest, block=module).details:
            return f"block testbench: {found}"
    for found in stress(config).mismatches:
        return f"top testbench: {found}"
    return ""


def _path_of(fault: Fault) -> Path:
    (path,) = _HARDWARE.rglob(f"{fault.module}.py")
    return path.relative_to(_HARDWARE)


def planted(fault: Fault) -> str:
    """The source of the fault's module, with the fault in it."""
    source = (_HARDWARE / _path_of(fault)).read_text(encoding="utf-8")
    if fault.old and source.count(fault.old) != 1:
        raise IpdecError(
            f"{fault.old!r} occurs {source.count(fault.old)} times in hdl/{_path_of(fault)}, "
            "not once; bring sim/campaigns/faults.py up to date"
        )
    return source.replace(fault.old, fault.new)


def judge(fault: Fault) -> str:
    """The mismatch that catches `fault`, or nothing. A mutant that does not build is an error."""
    with tempfile.TemporaryDirectory(prefix="ipdec-") as folder:
        shutil.copytree(_HARDWARE, folder, dirs_exist_ok=True, ignore=_NOT_SOURCE)
        (Path(folder) / _path_of(fault)).write_text(planted(fault), encoding="utf-8")
        command = [sys.executable, "-c", _JUDGE, folder, fault.design, fault.module]
        done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise IpdecError(f"the testbench could not run with {fault}:\n{done.stderr}")
    return done.stdout.strip()


def main(argv: Sequence[str] | None = None) -> int:
    parser = batch.parser_for("mutate", __doc__)
    batch.add_jobs_flag(parser)
    parser.add_argument("--only", default="", metavar="TEXT", help="the faults that mention TEXT")
    args = parser.parse_args(argv)
    faults = [fault for fault in FAULTS if args.only in str(fault)]
    if not faults:
        parser.error(f"no fault mentions {args.only!r}")
    for fault in faults:
        planted(fault)

    for name in sorted({fault.design for fault in faults}):
        if found := judge(Fault("decoder", "none", "", "", name)):
            raise IpdecError(f"the {name} design fails with no fault planted: {found}")
    caught = []
    for fault, found in zip(faults, batch.in_order(judge, faults, args.jobs), strict=True):
        print(f"{'caught' if found else 'MISSED'}  {fault}\n        {found}".rstrip(), flush=True)
        caught += [fault] * bool(found)
    for key in ("module", "kind"):
        counts = Counter(getattr(fault, key) for fault in caught)
        print(", ".join(f"{name} {count}" for name, count in counts.items()))
    print(f"{len(caught)} of {len(faults)} faults caught")
    return int(len(caught) < len(faults))


if __name__ == "__main__":
    batch.exit_with(main)
