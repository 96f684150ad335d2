"""The tester, in Verilog."""

import json
import shutil
import subprocess

import pytest

from ipdec.cli.main import main
from ipdec.model import save_config
from ipdec.model.tester.registers import REGISTERS
from ipdec.sim.campaigns import mutate
from ipdec.sim.campaigns.tester_faults import TESTER_FAULTS
from ipdec.sim.stimulus.tester_designs import SMALL_TESTERS

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")


def command(name, design, folder):
    save_config(SMALL_TESTERS[design](), folder)
    return [name, "--top", "tester", "--config", str(folder / "ipdec.toml")]


@needs_icarus
@pytest.mark.slow
def test_runs_with_stops_restarts_and_resets_match_the_model(tmp_path, capsys):
    flags = ["--stress", "--frames", "10", "--snr", "2", "--simulator", "icarus", "--json"]
    assert main([*command("sim", "unsent", tmp_path), *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["frames"], report["mismatches"]) == (10, 0) and report["frame_errors"]
    assert {*report["reached"]} >= {"failures read", "snapshots in a run", "runs ended by a stop"}


@needs_icarus
@pytest.mark.slow
def test_a_planted_fault_is_caught():
    fault = next(fault for fault in TESTER_FAULTS if fault.kind == "rounding")
    assert "tester, frame 0: sample[" in mutate.judge(fault)


@pytest.mark.slow
def test_the_data_sheet_and_the_header_have_every_register(tmp_path):
    assert main([*command("verilog", "one beat", tmp_path), "-o", str(tmp_path / "out")]) == 0
    (sheet,), (header,) = (list((tmp_path / "out").glob(end)) for end in ("*.md", "*.h"))
    for group in REGISTERS.values():
        assert f"| 0x{group.address:03x}" in sheet.read_text("utf-8")
        assert f"_TESTER_{group.name.upper()}" in header.read_text("utf-8")
    if compiler := shutil.which("cc"):
        subprocess.run([compiler, "-std=c99", "-Werror", "-fsyntax-only", header], check=True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["verilog", "--top", "tester", "--continuous", "-o", "out"], "--continuous"),
        (["sim", "--top", "tester", "--snr", "50"], "from -9 to 40 dB"),
        (["sim", "--top", "tester", "--seed", str(2**32)], "smaller --seed"),
        (["ber", "--continuous", "--port", "none"], "--continuous"),
        (["ber", "--baud", "9600"], "give its serial port with --port"),
        (["ber", "--decoder", "board"], "give its serial port with --port"),
    ],
)
def test_what_it_cannot_serve_is_refused_at_once(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(flags) != 0
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())
