import json

import numpy as np
import pytest
from scipy.signal import max_len_seq, resample_poly

from ipdec.cli.main import main
from ipdec.model import Config, PartialResponse, load_channel, load_results

TAPS = (-8, -30, -17, -9, -3)


@pytest.fixture
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, 1000)
    samples = PartialResponse(TAPS).transmit_burst(np.tile(bits, 3), 20, rng)[400:] + 5
    samples.round().astype(np.int8).tofile("adc.bin")
    np.savetxt("sent.csv", bits, "%d")
    np.savetxt("other.csv", rng.integers(0, 2, 1000), "%d")
    return ["adc.bin", "--format", "int8", "--sent", "sent.csv"]


def run_json(capsys, *words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_estimate_writes_taps_that_channel_reads(recording, tmp_path, capsys):
    found = run_json(capsys, "estimate", *recording, "-o", "link")
    assert (found["start"], found["polarity"]) == (601, -1)
    assert found["offset"] == pytest.approx(5, abs=0.3)
    assert (
        load_channel("link/taps.txt").taps == tuple(found["taps"]) == pytest.approx(TAPS, abs=0.3)
    )
    assert json.loads((tmp_path / "link/estimate.json").read_text())["version"] == 1
    assert (tmp_path / "link/pulse.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("command", ["estimate", "replay"])
def test_other_bits_are_refused_and_nothing_is_written(command, recording, tmp_path, capsys):
    assert main([command, *recording[:-1], "other.csv", "-o", "out"]) == 1
    assert "adc.bin with other.csv: the sent bits do not match" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_estimate_does_not_write_over_its_input(recording, tmp_path, capsys):
    bits = (tmp_path / "sent.csv").rename("taps.txt").read_bytes()
    assert main(["estimate", *recording[:-1], "taps.txt", "-o", "."]) == 1
    assert (tmp_path / "taps.txt").read_bytes() == bits


def test_replay_reports_and_saves_as_ber_does(recording, tmp_path, capsys):
    flags = ["--decoder", "dfe", "--snr", "0,12", "--max-frames", "8"]
    replayed = run_json(capsys, "replay", *recording, *flags, "-o", "replayed")
    simulated = run_json(capsys, "ber", *flags, "--jobs", "1")
    assert replayed.keys() == simulated.keys() | {"estimate"}
    assert replayed["points"][0].keys() == simulated["points"][0].keys()
    assert [point.frame_errors for point in load_results("replayed").points] == [8, 0]
    assert (tmp_path / "replayed/ber.png").stat().st_size


def test_replay_and_ber_keep_out_of_each_others_folders(recording, capsys, monkeypatch):
    monkeypatch.setattr("ipdec.model.rates.plot.plot_error_rates", lambda *_, **__: None)
    flags = ["--decoder", "dfe", "--snr", "12", "--max-frames", "1"]
    assert main(["ber", *flags, "--jobs", "1", "-o", "simulated"]) == 0
    assert main(["replay", *recording, *flags, "-o", "simulated"]) == 1
    assert "holds results of `ipdec ber`" in capsys.readouterr().err
    for _ in range(2):
        assert main(["replay", *recording, *flags, "-o", "replayed"]) == 0
    taps = ",".join(map(str, load_results("replayed").design["recording"]["taps"]))
    link = ["--channel", taps, "--schedule", "feedback", "--continuous", "--line-scrambler"]
    assert main(["ber", *flags, *link, "--jobs", "1", "-o", "replayed"]) == 1


def test_replay_fits_the_estimate_to_a_core_with_loadable_taps(recording, capsys):
    result = run_json(capsys, "replay", *recording, "--loadable-taps", "4", "--decoder", "fixed")
    assert len(result["estimate"]["taps"]) == 4
    assert result["design"]["schedule"] == "feedback"
    assert result["points"][0]["frame_errors"] == 0


def save_waveform(bits, step, lead):
    """As a converter on its own clock records them, from `lead` symbols before the first."""
    symbols = np.pad(np.convolve(1.0 - 2.0 * bits, TAPS), 40)
    waveform, rng = resample_poly(symbols, 16, 1), np.random.default_rng(0)
    times = np.arange(16 * (40 - lead), len(waveform) - 1, 16 / step)
    np.save(
        "r.npy", np.interp(times, np.arange(len(waveform)), waveform) + rng.normal(9, 2, len(times))
    )


@pytest.mark.parametrize(
    ("step", "lead", "flags"),
    [
        (1, 30, ""),
        (1, -1, "--gain -2 --offset 3"),
        (3.997, 30.3, "--samples-per-symbol 4 --start 13"),
        (4.0004, 0, "--samples-per-symbol 4 --phase mean"),
    ],
)
def test_decode_takes_the_flags_that_estimate_prints(recording, capsys, step, lead, flags):
    np.save(
        "sent.npy", (words := Config().code.random_codewords(20, np.random.default_rng(0))).ravel()
    )
    save_waveform(words.ravel(), step, lead)
    assert main(["estimate", "r.npy", "--sent", "sent.npy", *flags.split()]) == 0
    printed = capsys.readouterr().out.splitlines()[-1].split()
    design = ["--schedule", "feedback", "--continuous"]
    summary = run_json(capsys, "decode", "r.npy", *printed, *design, "-o", "out.npy")
    assert not summary["failed"] and (np.load("out.npy") == words).all()
    assert summary["snr_db"] > 23


def test_replay_follows_a_named_prbs_on_a_clock_of_its_own(recording, capsys):
    state = np.random.default_rng(0).integers(0, 2, 31)
    save_waveform(max_len_seq(31, state, 6000, [3])[0], 4.004, -20)
    flags = ["--sent", "prbs31", "--samples-per-symbol", "4", "--decoder", "fixed"]
    result = run_json(capsys, "replay", "r.npy", *flags)
    assert result["estimate"]["samples_per_symbol"] == pytest.approx(4.004, abs=2e-5)
    assert (result["points"][0]["frames"], result["points"][0]["frame_errors"]) == (29, 0)


def test_sent_symbols_are_read_if_they_are_binary(recording, capsys):
    bits = np.loadtxt("sent.csv")
    expected = run_json(capsys, "estimate", *recording)
    np.savetxt("sent.csv", 1 - 2 * bits, "%+d")
    assert run_json(capsys, "estimate", *recording) == expected
    for values, cause in ((bits + 2 * bits[::-1], "PAM4"), (bits + bits[::-1], "--sent takes")):
        np.savetxt("sent.csv", values, "%d")
        assert main(["estimate", *recording]) == 1
        assert cause in (printed := capsys.readouterr().err) and "--bytes" not in printed


@pytest.mark.slow
def test_the_simulated_core_replays_as_its_model_does(recording, capsys):
    assert main(["code", "--length", "48", "--checks", "24", "-o", "small.alist"]) == 0
    capsys.readouterr()
    design = ["--code", "small.alist", "--lanes", "2", "--rounds", "1"]
    flags = ["--decoder", "fixed,verilog", "--snr", "7", "--max-frames", "12"]
    model, core = run_json(capsys, "replay", *recording, *design, *flags)["points"]
    assert core["decoder"] == "verilog"
    assert core | {"decoder": "fixed", "seconds": model["seconds"]} == model
    assert model["frame_errors"] < model["frames"] == 12


def test_replay_adapts(recording, capsys):
    rng, bits = np.random.default_rng(1), np.loadtxt("sent.csv", int)
    samples = PartialResponse(TAPS).transmit_burst(np.tile(bits, 82), 20, rng) + 5
    samples.round().astype(np.int8).tofile("adc.bin")
    [point] = run_json(capsys, "replay", *recording, "--adapt", "--max-frames", "5")["points"]
    assert (point["decoder"], point["frames"], point["frame_errors"]) == ("fixed", 5, 0)
