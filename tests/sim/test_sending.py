"""The encoder and the transmitter, in Verilog."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from ipdec.cli.main import main
from ipdec.model import Config, load_code, make_decoder, parse_channel
from ipdec.model.plan.encoders import encoder_plan_for
from ipdec.sim.campaigns import mutate, soak
from ipdec.sim.campaigns.sending_faults import SENDING_FAULTS
from ipdec.sim.run.sending import simulate_encoder_plan, simulate_transmitter
from ipdec.sim.run.simulators import run_verilator
from ipdec.sim.run.top_run import Run
from ipdec.sim.stimulus.sending_designs import SMALL_ENCODERS, SMALL_TRANSMITTERS

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
STRESS = Run(frames=20, stress=True, simulator="icarus")


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def gives(code, lanes, words):
    """The Verilog gives the model's bits, and the model's are `words`."""
    messages = words[:, code.information_bits[code.information_bits < words.shape[1]]]
    plan = encoder_plan_for(Config(code=code, lanes=lanes))
    outcome = simulate_encoder_plan(plan, Run(frames=len(words), simulator="icarus"), messages)
    assert (outcome.mismatches, outcome.figures["frames"]) == ([], len(words))
    assert np.array_equal(code.encode(messages)[:, : words.shape[1]], words)


@pytest.mark.parametrize(
    "name", ["matrix", "whole blocks", slow("parts of blocks"), slow("one beat")]
)
def test_the_encoder_under_stalls_resets_and_wrong_tlasts(name):
    outcome = simulate_encoder_plan(SMALL_ENCODERS[name](), STRESS)
    assert outcome.mismatches == []
    assert {*+outcome.reached} >= {"stalls", "resets", "missing_tlast"}


@pytest.mark.parametrize("name", ["wide", slow("punctured")])
def test_the_transmitter_under_stalls_resets_and_null_bytes(name):
    outcome = simulate_transmitter(SMALL_TRANSMITTERS[name](), STRESS)
    assert outcome.mismatches == []
    assert {*+outcome.reached} >= {"stalls", "resets", "idle_frames", "empty_frames", "data_frames"}


@pytest.mark.parametrize(("name", "lanes"), [("wifi-1944-r56", 81), slow("wifi-648-r12", 9)])
def test_the_verilog_gives_the_codewords_of_wifi_ldpc_codec(shared, name, lanes):
    lines = (shared / "standards/answers/wifi_codewords.txt").read_text().splitlines()
    rows = [list(row[1]) for row in map(str.split, lines) if row[0] == name]
    gives(load_code(name), lanes, np.array(rows).astype(np.uint8))


@pytest.mark.slow
def test_the_verilog_gives_the_parity_of_labrador_ldpc(shared):
    code = load_code(shared / "standards/ar4ja_1_2_1024.alist")
    lines = (shared / "standards/answers/ccsds_parity.txt").read_text().splitlines()
    [parity] = [row[1] for row in map(str.split, lines) if row[0] == "TM2048"]
    word = np.frombuffer(bytes(range(128)) + bytes.fromhex(parity), np.uint8)
    gives(code, 64, np.unpackbits(word)[None])


@pytest.mark.slow
def test_the_verilog_gives_dpdks_rate_matched_5g_codeword(shared):
    llrs = np.loadtxt(shared / "standards/answers/dpdk_v8480_llr.txt")
    code = replace(load_code("nr-bg2-z72"), punctured=(*range(144), *range(948, 3744)))
    config = Config(code=code, channel=parse_channel("awgn"), schedule="feedback", lanes=8)
    messages = make_decoder("float", config, engine="numpy")(llrs[None] / 127).bits[:, : code.k]
    assert np.array_equal(code.encode(messages)[0, code.sent], llrs < 0)
    run = Run(frames=1, simulator="icarus")
    outcome = simulate_encoder_plan(encoder_plan_for(config), run, messages)
    assert (outcome.mismatches, outcome.figures["frames"]) == ([], 1)


@pytest.mark.parametrize("top", ["encoder", "transmitter"])
def test_the_command_writes_and_simulates_each(top, tmp_path, capsys):
    assert main(["verilog", "--top", top, "-o", str(tmp_path)]) == 0
    assert f"module ipdec_{top} " in (tmp_path / f"ipdec_{top}.v").read_text()
    assert any("`s_axis_tlast`" in sheet.read_text() for sheet in tmp_path.glob("*.md"))
    capsys.readouterr()
    assert main(["sim", "--top", top, "--frames", "5", "--simulator", "icarus", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["frames"], report["mismatches"]) == (5, 0)
    assert main(["sim", "--top", top, "--snr", "3"]) != 0
    assert "has no channel" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("top", ["encoder", "transmitter"])
@pytest.mark.parametrize("design", [[], ["--code", "wifi-648-r56", "--line-width", "2"]])
def test_the_verilog_passes_verilators_lint(top, design, tmp_path):
    assert main(["verilog", "--top", top, "-o", str(tmp_path), *design]) == 0
    run_verilator(["--lint-only", "-Wall", f"ipdec_{top}.v"], tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("top", ["encoder", "transmitter"])
def test_a_random_design_passes_and_a_planted_fault_does_not(top):
    assert soak.try_top(top, 0).fault is None
    assert top in mutate.judge(next(fault for fault in SENDING_FAULTS if fault.bench == top))
