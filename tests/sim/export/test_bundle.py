import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ipdec.cli.main import main
from ipdec.hdl.decoder_top import DecoderTop
from ipdec.hdl.export.verilog import LINT_WAIVERS
from ipdec.model import (
    Config,
    FixedDecoder,
    Formats,
    IpdecError,
    LinearChannel,
    Timing,
    generate_code,
    parse_channel,
    save_alist,
)
from ipdec.sim import export_verilog
from ipdec.sim.campaigns import long_run
from ipdec.sim.export import bundle as export
from ipdec.sim.export.vectors import example_frames, vector_files
from ipdec.sim.run.simulators import build_verilator, run_verilator
from ipdec.sim.run.verilator_program import find_verilator

pytestmark = pytest.mark.xdist_group("export")
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")

# Awkward names: one would start a Verilator directive in a comment, and YAML reads one as true.
PAPER = Config(
    code=generate_code(16, 8),
    channel=parse_channel("3,-3"),
    lanes=2,
    jacobi_sweeps=1,
    rounds=2,
    newton_steps=1,
    sweeps=3,
    module_name="verilator",
)
FEEDBACK = replace(
    PAPER,
    code=generate_code(14, 7),
    channel=parse_channel("dicode"),
    schedule="feedback",
    first_sweeps=2,
    lanes=3,
    soft_output=True,
    formats=Formats(sample_bits=10),
    module_name="on",
)


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    root = tmp_path_factory.mktemp("two cores")
    for config in (PAPER, FEEDBACK):
        export_verilog(config, root / config.module_name)
    return root


@pytest.fixture
def copy(tree, tmp_path):
    return shutil.copytree(tree / "verilator", tmp_path / "copy")


def run(command, folder, **options):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def icarus(folder, sources=("verilator.v", "verilator_tb.v"), standard="-g2005"):
    subprocess.run(["iverilog", standard, "-o", "bench", *sources], cwd=folder, check=True)
    return run(["vvp", "-n", "bench"], folder)


def edit(path, pattern, replacement):
    text, edits = re.subn(pattern, replacement, path.read_text(), count=1)
    assert edits
    path.write_text(text)


def test_the_written_configuration_gives_the_same_bytes_elsewhere(tree, tmp_path):
    save_alist(PAPER.code, tmp_path / "another name.alist")
    design = ["--config", tree / "verilator/ipdec.toml", "--code", "another name.alist"]
    command = [sys.executable, "-m", "ipdec.cli.main", "verilog", *design, "-o", "a/b", "--json"]
    done = run(command, tmp_path, env=os.environ | {"PYTHONHASHSEED": "77"}, check=True)
    files, summary = contents(tmp_path / "a/b"), json.loads(done.stdout)
    assert files == contents(tree / "verilator")
    assert sorted(summary["files"]) == sorted(f"a/b/{name}" for name in files)
    assert summary["module"] == "verilator"
    assert summary["input_scale"] == pytest.approx(16 / 3)


def test_the_data_sheet_has_the_figures_and_the_real_ports(tree):
    sheet, timing = (tree / "on/on.md").read_text("utf-8"), Timing(FEEDBACK)
    assert f"| {timing.latency_bound()} | {timing.latency_bound(queued=True)} |" in sheet
    assert "`s_axis_tdata[16*i +: 10]`" in sheet and "`m_axis_tdata[8 + 8*i +: 8]`" in sheet
    assert "sample × 5.33333333)" in (tree / "verilator/verilator.md").read_text("utf-8")
    top = (tree / "on/on.v").read_text().split("endmodule")[0]
    ports = re.findall(r"(?m)^  (in|out)put (?:wire )?(?:\[(\d+):0\] )?(\w+);", top)
    assert len(ports) == 14
    for direction, high, name in ports:
        assert f"| `{name}` | {direction} | {int(high or 0) + 1} |" in sheet


@pytest.mark.parametrize("config", [PAPER, FEEDBACK, Config(), Config(schedule="feedback")])
def test_the_vectors_hold_a_failure_after_newton_steps_and_then_successes(config):
    decoded = FixedDecoder(config).decode(*example_frames(config))
    assert decoded.success.tolist() == [False, True, True, True]
    assert decoded.newton_steps[0] > 0


@needs_icarus
@pytest.mark.parametrize("standard", ["-g2005", "-g2012"])
def test_two_cores_pass_their_testbenches_in_one_design(tree, tmp_path, standard):
    for path in tree.glob("*/*"):
        shutil.copy(path, tmp_path)
    for name in ("verilator", "on"):  # Neither may end the other's run.
        edit(tmp_path / f"{name}_tb.v", r"\$finish;", "")
        edit(tmp_path / f"{name}_tb.v", r"always #5 clk", "initial while (!done) #5 clk")
    done = icarus(tmp_path, sorted(path.name for path in tmp_path.glob("*.v")), standard)
    assert re.fullmatch(r"(PASS: 4 frames in \d+ clocks\n){2}", done.stdout)


def rewrite_vectors(folder, field, change):
    """Vectors that are whole, from a model that is wrong about frame 0."""
    samples, limits = example_frames(PAPER)
    decoded = FixedDecoder(PAPER).decode(samples, limits)
    getattr(decoded, field)[0] = change(getattr(decoded, field)[0])
    for name, text in vector_files(PAPER, samples, limits, decoded).items():
        (folder / name).write_text(text)


STIMULUS, EXPECTED = "verilator_stimulus.hex", "verilator_expected.hex"
DAMAGE = {
    "bits": (lambda f: rewrite_vectors(f, "posterior", np.invert), "frame 0, beat 0"),
    "status": (lambda f: rewrite_vectors(f, "sweeps", lambda n: n + 1), "frame 0, beat 0"),
    "clock": (lambda f: rewrite_vectors(f, "passes", lambda n: n + 1), "frame 0, beat 0"),
    "early": (lambda f: rewrite_vectors(f, "passes", lambda n: 1), "ERROR"),
    "stimulus": (lambda f: edit(f / STIMULUS, "0_01_", "0_03_"), f"{STIMULUS} is damaged"),
    "expected": (lambda f: edit(f / EXPECTED, "_0_01_", "_0_03_"), f"{EXPECTED} is damaged"),
    "cut short": (lambda f: edit(f / EXPECTED, r"(?s)// frame 3.*", ""), "is damaged"),
    "no stimulus": (lambda f: (f / STIMULUS).unlink(), f"cannot read {STIMULUS}"),
    "no expected": (lambda f: (f / EXPECTED).unlink(), f"cannot read {EXPECTED}"),
    "newer": (lambda f: edit(f / EXPECTED, "1 // format", "2 // format"), "version 1 only"),
    "no frames": (lambda f: edit(f / STIMULUS, "4 // frames", "0"), "1 to 4 frames"),
}


@pytest.fixture(
    scope="module",
    params=[
        pytest.param("icarus", marks=needs_icarus),
        pytest.param("verilator", marks=pytest.mark.slow),
    ],
)
def testbench(request, tree):
    """Runs the testbench on the vectors in a folder."""
    if request.param == "icarus":
        return icarus
    sources = {path.name: path.read_text() for path in sorted(tree.glob("verilator/*.v"))}
    command = build_verilator(sources, "verilator_tb", cocotb=False)
    return lambda folder: run(command, folder)


def test_the_testbench_passes(testbench, copy):
    done = testbench(copy)
    assert done.returncode == 0 and done.stdout.startswith("PASS: 4 frames")


@pytest.mark.parametrize("damage", DAMAGE)
def test_the_testbench_fails(testbench, copy, damage):
    spoil, message = DAMAGE[damage]
    spoil(copy)
    done = testbench(copy)
    assert done.returncode != 0
    assert message in done.stdout and "FAIL" in done.stdout and "PASS" not in done.stdout


@needs_icarus
@pytest.mark.parametrize("value, message", [("0", "the core hangs"), ("1'bx", "is unknown")])
def test_the_testbench_fails_on_a_dead_core(copy, value, message):
    edit(copy / "verilator.v", r"m_axis_tvalid <= .*;", f"m_axis_tvalid <= {value};")
    done = icarus(copy)
    assert done.returncode != 0 and message in done.stdout


@pytest.mark.slow
def test_the_long_run_counts_its_chunks_and_sees_a_mismatch(monkeypatch, tree):
    # With chunks of 4 frames and the exported Verilog, this reuses the testbench's build.
    monkeypatch.setattr(long_run, "_CHUNK_SAMPLES", 4 * PAPER.code.n)
    verilog = (tree / "verilator/verilator.v").read_text()
    monkeypatch.setattr(long_run, "Decoder", lambda _: None)
    monkeypatch.setattr(long_run, "to_verilog", lambda *_: verilog)
    total = long_run.long_run(PAPER, 30, snr_db=2)
    assert total.frames == 30 and 0 < total.failed_frames < 30 and total.clocks > 1000
    other = replace(PAPER, factor=0.3)
    monkeypatch.setattr(long_run, "FixedDecoder", lambda _: FixedDecoder(other))
    with pytest.raises(IpdecError, match=r"(?s)differ.*the core gave"):
        long_run.long_run(PAPER, 30, snr_db=2)


def test_the_feedback_schedule_passes_lint_with_every_warning_on(tree):
    run_verilator(["--lint-only", "-Wall", "on.v"], tree / "on")


def test_the_waivers_are_explained_and_end_with_the_file(tree, tmp_path):
    verilog = (tree / "verilator/verilator.v").read_text()
    page = (Path(__file__).resolve().parents[3] / "docs/export.md").read_text("utf-8")
    assert re.findall(r"lint_off (\w+)", verilog) == list(LINT_WAIVERS)
    assert re.findall(r"(?m)^\| `([A-Z]+)` \|", page) == list(LINT_WAIVERS)
    (tmp_path / "mine.v").write_text(
        verilog + "module mine(input [3:0] a, output b); assign b = a; endmodule\n"
    )
    with pytest.raises(IpdecError, match="WIDTHTRUNC"):
        run_verilator(["--lint-only", "--top-module", "mine", "mine.v"], tmp_path)


def fusesoc(tree, folder, *arguments):
    root = find_verilator().root
    path = os.pathsep.join([str(root / "bin"), os.environ["PATH"]])
    homes = {f"XDG_{kind}_HOME": str(folder) for kind in ("CACHE", "CONFIG", "DATA")}
    env = os.environ | homes | {"PATH": path, "VERILATOR_ROOT": str(root)}
    command = [sys.executable, "-m", "fusesoc.main", "--cores-root", tree, "run", *arguments]
    return run(command, folder, env=env)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("perl"), reason="FuseSoC runs Verilator's Perl wrapper")
def test_fusesoc_lints_the_paper_schedule(tree, copy, tmp_path):
    done = fusesoc(tree, tmp_path, "--target", "lint", "ipdec:ldpc:verilator")
    assert done.returncode == 0, done.stdout + done.stderr
    edit(copy / "verilator.v", r".*lint_off DECLFILENAME.*", "")
    done = fusesoc(copy, tmp_path, "--clean", "--target", "lint", "ipdec:ldpc:verilator")
    assert done.returncode != 0 and "DECLFILENAME" in done.stdout + done.stderr


@pytest.mark.slow
@needs_icarus
def test_fusesoc_simulates(tree, copy, tmp_path):
    done = fusesoc(tree, tmp_path, "--target", "sim", "ipdec:ldpc:on")
    assert done.returncode == 0 and "PASS: 4 frames" in done.stdout, done.stdout + done.stderr
    rewrite_vectors(copy, "posterior", np.invert)
    done = fusesoc(copy, tmp_path, "--target", "sim", "ipdec:ldpc:verilator")
    assert done.returncode != 0 and "FAIL" in done.stdout


def test_a_block_goes_beside_its_core(copy, capsys):
    before, design = contents(copy), ["--config", str(copy / "ipdec.toml")]
    assert main(["verilog", *design, "--block", "jacobi_solver", "-o", str(copy)]) == 0
    after, name = contents(copy), "verilator_jacobi_solver"
    assert f"module {name} (" in after.pop(f"{name}.v").decode()
    assert after == before and name in capsys.readouterr().out
    run_verilator(["--lint-only", "-Wall", f"{name}.v"], copy)


def test_refusals_change_nothing(copy, tmp_path):
    before = contents(copy)
    with pytest.raises(IpdecError, match=r"holds verilator\.v.*its own folder"):
        export_verilog(FEEDBACK, copy)
    with pytest.raises(IpdecError, match="no block 'solver'; choose from gradient_unit"):
        export_verilog(PAPER, copy, "solver")
    with pytest.raises(IpdecError, match="at least one for each"):
        export_verilog(replace(PAPER, channel=LinearChannel(np.eye(8, 16))), tmp_path / "new")
    with pytest.raises(IpdecError, match="is a file"):
        export_verilog(PAPER, copy / "verilator.v")
    assert contents(copy) == before and not (tmp_path / "new").exists()
    (tmp_path / "ipdec.toml").write_text("lanes = 2  # mine\n")
    with pytest.raises(IpdecError, match="ipdec did not write this file"):
        export_verilog(PAPER, tmp_path)


def test_a_design_is_replaced_whole_or_not_at_all(copy, monkeypatch):
    monkeypatch.setattr(DecoderTop, "component", lambda _: None)
    monkeypatch.setattr(export, "to_verilog", lambda *_: "new")
    (copy / "verilator.md").unlink()
    before = contents(copy)
    (copy / "verilator.md").mkdir()
    with pytest.raises(IpdecError, match="is a folder"):
        export_verilog(replace(PAPER, lanes=4), copy)
    (copy / "verilator.md").rmdir()
    assert contents(copy) == before
    export_verilog(replace(PAPER, lanes=4), copy)
    assert "lanes = 4" in (copy / "ipdec.toml").read_text()
