"""The receiver, in Verilog. The tutorial sends a file across the whole link."""

import shutil

import pytest

from ipdec.cli.main import main
from ipdec.sim.run.receiving import simulate_receiver_plan
from ipdec.sim.run.top_run import Run
from ipdec.sim.stimulus.receiver_designs import SMALL_RECEIVERS

LINE = ["--top", "receiver", "--schedule", "feedback", "--continuous"]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
def test_bytes_arrive_and_nothing_is_unknown():
    outcome = simulate_receiver_plan(
        SMALL_RECEIVERS["punctured"](), Run(frames=4, simulator="icarus")
    )
    assert outcome.mismatches == []
    assert outcome.figures["frame_errors"] == 0
    assert outcome.figures["bytes_received"] == outcome.figures["bytes_sent"]


@pytest.mark.slow
def test_it_adapts_on_a_rough_line_under_stalls_and_resets():
    outcome = simulate_receiver_plan(SMALL_RECEIVERS["adaptive"](), Run(frames=250, stress=True))
    assert outcome.mismatches == []
    wanted = {"stalls", "resets", "unlocks", "overflows", "flagged_bytes", "adapted_sets"}
    assert {*+outcome.reached} >= wanted


@pytest.mark.slow
def test_the_command_writes_it_with_a_data_sheet_and_a_header(tmp_path):
    assert main(["verilog", *LINE, "--equalizer", "matched", "-o", str(tmp_path)]) == 0
    assert "module ipdec_receiver " in (tmp_path / "ipdec_receiver.v").read_text()
    assert "`OVERFLOWS`" in (tmp_path / "ipdec_receiver.md").read_text()
    assert "IPDEC_RECEIVER_LOST 0x054u" in (tmp_path / "ipdec_receiver_registers.h").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--top", "link"], "--continuous"),
        (["--send", "empty"], "--top link"),
        (["--top", "link", "--send", "empty"], "empty: the file is empty"),
        (["--top", "link", "--send", "gone"], "gone: "),
    ],
)
def test_bad_requests_are_refused_at_once(flags, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").touch()
    assert main(["sim", *flags]) != 0
    assert cause in capsys.readouterr().err
