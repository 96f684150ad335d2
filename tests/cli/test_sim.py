import json
from dataclasses import replace

import numpy as np
import pytest

from ipdec.cli.main import main
from ipdec.hdl.decoder import Decoder
from ipdec.model.design.config_file import config_files
from ipdec.sim.stimulus.small_designs import PAPER


@pytest.fixture
def sim(tmp_path):
    for name, text in config_files(PAPER).items():
        (tmp_path / name).write_text(text)
    return lambda *words: main(["sim", "--config", str(tmp_path / "ipdec.toml"), *words])


def test_noisy_and_corner_frames(sim, capsys):
    assert sim("--frames", "4", "--corners", "--json") == 0
    result = json.loads(capsys.readouterr().out)
    assert result["frames"] > 4
    assert result["mismatches"] == 0
    assert result["cycles_per_frame"] == result["clocks"] / result["frames"]


def test_stress_runs_just_the_suites_named(sim, capsys):
    assert sim("--stress", "long-stall,sweep_limits", "--json") == 0
    result = json.loads(capsys.readouterr().out)
    assert result["mismatches"] == 0
    assert set(result["reached"]) == {"long stall", "sweep limits", "frames flagged decoded"}


def test_a_mismatch_under_stress_fails_the_command(sim, capsys, monkeypatch):
    """The Verilog is built for another t than the model's."""
    built = Decoder.__init__
    monkeypatch.setattr(Decoder, "__init__", lambda self, c: built(self, replace(c, t0=4)))
    assert sim("--stress") == 1
    assert "ipdec: mismatch: clock" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--stress", "stalls"], "must be some of streams,"),
        (["--stress", "--frames", "3"], "leave out --frames"),
        (["--stress", "--block", "hessian_unit"], "leave out --block"),
        (["--samples", "frames.npy", "--snr", "3"], "give only one"),
    ],
)
def test_flags_that_cannot_work_are_refused(sim, capsys, words, cause):
    assert sim(*words) != 0
    assert cause in capsys.readouterr().err


def test_the_failures_that_ber_saved_fail_again_in_the_verilog(sim, tmp_path, capsys):
    rates = tmp_path / "rates"
    sweep = ["--snr", "2", "--decoder", "fixed", "--max-frames", "20", "--jobs", "1"]
    design = ["--config", str(tmp_path / "ipdec.toml")]
    assert main(["ber", *design, *sweep, "-o", str(rates), "--save-failures"]) == 0
    capsys.readouterr()
    assert sim("--samples", str(rates / "failures" / "fixed_2dB.npy"), "--json") == 0
    result = json.loads(capsys.readouterr().out)
    assert result["mismatches"] == 0
    assert result["frames"] == len(np.load(rates / "failures" / "fixed_2dB_sent.npy"))
    assert result["decoded"] < result["frames"]
