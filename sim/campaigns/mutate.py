"""Plant single faults in a scratch copy of the source, and see that the tests fail."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from unittest import mock

import numpy as np

import ipdec.hdl
from ipdec.model.errors import IpdecError

from ..bench import harness
from ..bench.scoreboard import BLOCK_BENCHES
from ..run.runner import simulate
from ..run.simulators import require_simulator
from ..run.stress import stress
from ..stimulus.frames import demanding_frames
from ..stimulus.small_designs import SMALL_DESIGNS
from . import batch
from .adaptation_faults import ADAPTATION_FAULTS
from .engine_faults import ENGINE_FAULTS, ENGINE_TESTS
from .faults import FAULTS, MODEL_TESTS, TOP, Fault
from .receiver_faults import RECEIVER_FAULTS
from .sending_faults import SENDING_FAULTS
from .tester_faults import TESTER_FAULTS
from .top_benches import TOP_BENCHES

_ROOT = Path(ipdec.hdl.__file__).parents[1]
_TEST_FILES = [
    _ROOT / "tests/model/plan/test_tables.py",
    _ROOT / "tests/model/fixed/test_blocks.py",
]
# A fresh interpreter, which finds the copy before it has imported any of the model.
_TEST_COPY = """
import sys, pytest, ipdec.model
ipdec.model.__path__[:] = [sys.argv[1]]
pytest.main(["-qx", "-pno:cacheprovider", *sys.argv[2:]])
"""
_MUTANT = "ipdec_mutant"
TOP_FAULTS = (
    *ADAPTATION_FAULTS,
    *RECEIVER_FAULTS,
    *SENDING_FAULTS,
    *TESTER_FAULTS,
)
"""Those whose bench is one of `TOP_BENCHES`, and whose design is one of its own."""


@cache
def _frames(design: str) -> np.ndarray:
    return demanding_frames(SMALL_DESIGNS[design])


def planted(fault: Fault) -> str:
    """The text of the fault's file, with the fault in it."""
    source = (_ROOT / fault.file).read_text(encoding="utf-8")
    if fault.old and source.count(fault.old) != 1:
        raise IpdecError(
            f"{fault.old!r} occurs {source.count(fault.old)} times in {fault.file}, not once; "
            "bring the fault in sim/campaigns up to date"
        )
    return source.replace(fault.old, fault.new)


def judge(fault: Fault) -> str:
    """The mismatch or the test that catches `fault`, or nothing. A crash is an error."""
    package = Path(fault.file).parts[0]
    with tempfile.TemporaryDirectory(prefix="ipdec-") as folder:
        copy = shutil.copytree(_ROOT / package, Path(folder, package))
        Path(folder, fault.file).write_text(planted(fault), encoding="utf-8")
        if fault.bench == MODEL_TESTS:
            return _failing_test(copy, _TEST_FILES)
        if fault.bench in ENGINE_TESTS:
            return _failing_test(copy, [_ROOT / ENGINE_TESTS[fault.bench], "-mnot slow"])
        with _built_from(copy):
            return _first_mismatch(fault.bench, fault.design)


def _failing_test(model: Path, tests: Sequence[object]) -> str:
    command = [sys.executable, "-c", _TEST_COPY, model, *tests]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    failed = re.search(r"(?m)^FAILED \S*::(\w+)", done.stdout)
    if not failed and not re.search(r"(?m)^\d+ passed(, \d+ deselected)? in ", done.stdout):
        raise IpdecError(f"the tests could not run: {(done.stdout + done.stderr)[-500:]}")
    return failed[1] if failed else ""


@contextmanager
def _built_from(hardware: Path) -> Iterator[None]:
    """The testbenches take their designs from this copy of hdl/, whose own imports are relative."""
    package = sys.modules[_MUTANT] = ModuleType(_MUTANT)
    package.__path__ = [str(hardware)]
    runners = [harness.sources_for, stress, *(bench.simulate for bench in TOP_BENCHES.values())]
    try:
        with ExitStack() as patches:
            for module in {sys.modules[runner.__module__] for runner in runners}:
                for name, value in list(vars(module).items()):
                    home = getattr(value, "__module__", "")
                    if callable(value) and home.startswith("ipdec.hdl."):
                        copy = import_module(home.replace("ipdec.hdl", _MUTANT))
                        patches.enter_context(mock.patch.object(module, name, getattr(copy, name)))
            yield
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == _MUTANT]:
            del sys.modules[name]


def _first_mismatch(bench: str, design: str) -> str:
    """Icarus builds in a fraction of a second, and shows a missing reset as X."""
    if top := TOP_BENCHES.get(bench):
        return "".join(map(str, top.outcomes(top.small_designs[design]())[-1].mismatches[:1]))
    config = SMALL_DESIGNS[design]
    if bench == TOP or bench in BLOCK_BENCHES:
        block = None if bench == TOP else bench
        found = list(simulate(config, _frames(design), "icarus", block=block).details)
    else:
        found = stress(config, [bench], "icarus").mismatches
    return str(found[0]) if found else ""


def _verdict(fault: Fault) -> tuple[str, str]:
    try:
        found = judge(fault)
    except Exception as error:  # A mutant may fail to build in any way.
        return "ERROR", f"{type(error).__name__}: {error}"
    return "caught" if found else "MISSED", found


def main(argv: Sequence[str] | None = None) -> int:
    parser = batch.parser_for("mutate", __doc__)
    batch.add_jobs_flag(parser)
    parser.add_argument(
        "--only", nargs="+", default=[""], metavar="TEXT", help="the faults that mention a TEXT"
    )
    args = parser.parse_args(argv)
    known = (*FAULTS, *TOP_FAULTS, *ENGINE_FAULTS)
    faults = [fault for fault in known if any(text in str(fault) for text in args.only)]
    if not faults:
        parser.error(f"no fault mentions {' or '.join(map(repr, args.only))}")
    for fault in faults:
        planted(fault)
    benches = {(fault.bench, fault.design): replace(fault, old="", new="") for fault in faults}
    if any(design for _, design in benches):
        require_simulator("icarus")
    if not all(design for _, design in benches) and not all(path.exists() for path in _TEST_FILES):
        raise IpdecError("faults in the model need the tests of a checkout; use --only hdl/")

    verdicts, outcomes = [], batch.in_order(_verdict, [*faults, *benches.values()], args.jobs)
    for fault, (verdict, found) in zip(faults, outcomes, strict=False):
        print(f"{verdict}  {fault}\n        {found}".rstrip(), flush=True)
        verdicts.append(verdict)
    # A bench that fails anyway would catch everything.
    for (bench, design), (_, found) in zip(benches, outcomes, strict=True):
        if found:
            raise IpdecError(f"{bench} {design} fails with no fault planted: {found}")
    caught = [fault for fault, each in zip(faults, verdicts, strict=True) if each == "caught"]
    for names in ((f.file.rpartition("/")[0] for f in caught), (f.kind for f in caught)):
        print(", ".join(f"{name} {count}" for name, count in Counter(names).items()))
    print(f"{len(caught)} of {len(faults)} faults caught")
    return int(len(caught) < len(faults))


if __name__ == "__main__":
    batch.exit_with(main)
