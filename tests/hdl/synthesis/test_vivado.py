"""The script runs in plain Tcl, with Vivado's commands replaced by stand-ins."""

import shutil
import subprocess

import pytest
from amaranth import Module
from amaranth_boards.arty_a7 import ArtyA7_35Platform

from ipdec.hdl.synthesis.vivado import with_timing_check

pytestmark = pytest.mark.skipif(not shutil.which("tclsh"), reason="needs tclsh")

VIVADO = """
proc unknown args {}
proc get_timing_paths {check args} { return $check }
proc get_property {quiet name path} { dict get $::slacks $path }
proc write_bitstream args { close [open top.bit w] }
set slacks [list -setup {%s} -hold {%s}]
"""


@pytest.fixture(scope="module")
def script():
    return with_timing_check(ArtyA7_35Platform().prepare(Module(), "top").files["top.tcl"])


@pytest.mark.parametrize(
    ("slacks", "complaint"),
    [
        (("0.000", "0.021"), ""),
        (("-0.004", "0.021"), "setup slack is -0.004 ns"),
        (("1.5", "-0.1"), "hold slack is -0.1 ns"),
        (("", ""), "no setup path was timed"),
    ],
)
def test_only_a_design_that_meets_timing_gets_a_bitstream(script, slacks, complaint, tmp_path):
    (tmp_path / "top.bit").write_text("an earlier build")
    (tmp_path / "top.tcl").write_text(VIVADO % slacks + script)
    run = subprocess.run(["tclsh", "top.tcl"], cwd=tmp_path, capture_output=True, text=True)
    assert complaint in run.stderr
    assert (tmp_path / "top.bit").exists() == (run.returncode == 0) == (not complaint)
    assert (tmp_path / "previous.bit").read_text() == "an earlier build"
