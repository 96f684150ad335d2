"""Matrix channels through the command line: flags, keys, stored designs and complex samples."""

import json

import numpy as np
import pytest
from scipy.io import savemat

from ipdec.cli.main import main
from ipdec.model import (
    Config,
    LinearChannel,
    complex_taps,
    correlated_noise,
    load_config,
    load_samples,
    mimo,
    parse_channel,
    register_writes,
    save_config,
    tap_set,
    two_dimensional,
)

GAINS = np.array([[1, 0.5j], [-0.25 + 0.1j, 1]])
QPSK = ["--mimo", "1,0.5j;-0.25+0.1i,1", "--modulation", "qpsk"]
FADING = mimo(np.random.default_rng(0).standard_normal((51, 6, 4)), 204)
DESCRIBED = {
    "mimo": (QPSK, mimo(GAINS, 204, "qpsk")),
    "real mimo": (["--mimo", "[1 0.5; 0 1; 1 1]"], mimo([[1, 0.5], [0, 1], [1, 1]], 204)),
    "a row a line": (["--mimo", "1 0.5\n0 1\n"], mimo([[1, 0.5], [0, 1]], 204)),
    "gains.txt": (["--mimo", "gains.txt"], mimo(GAINS, 204)),
    "gains.mat": (["--mimo", "gains.mat"], mimo(GAINS, 204)),
    "page": (
        ["--kernel", "0,0.3;0.2,1", "--page-width", "17"],
        two_dimensional([[0, 0.3], [0.2, 1]], 12, 17),
    ),
    "row.npy": (
        ["--kernel", "row.npy", "--page-width", "12"],
        two_dimensional([[0.25, 1, 0.5]], 17, 12),
    ),
    "complex taps": (["--channel", "1,0.5-0.2j"], complex_taps([1, 0.5 - 0.2j], 204)),
    "taps.csv": (["--channel", "taps.csv"], complex_taps([1, 0.5 - 0.2j], 204)),
    "noise": (
        ["--channel", "epr4", "--noise-correlation", "0.6,0.2"],
        correlated_noise(parse_channel("epr4"), [0.6, 0.2], 204),
    ),
    "complex noise": (
        [*QPSK, "--noise-correlation", "-0.5"],
        correlated_noise(mimo(GAINS, 204, "qpsk"), -0.5, 204),
    ),
    "link.npz": (["--channel", "link.npz"], FADING),
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("link.npz", A=FADING.matrix.toarray(), b=FADING.offset)
    np.savez("dense.npz", A=np.random.default_rng(0).standard_normal((204, 204)))
    np.save("row.npy", [[0.25, 1, 0.5]])
    savemat("gains.mat", {"H": GAINS})
    (tmp_path / "gains.txt").write_text("1+0j 0+0.5j\n-0.25+0.1j 1+0j\n")
    (tmp_path / "taps.csv").write_text("real,imag\n1,0\n0.5,-0.2\n")


def measured(capsys, *flags):
    assert main(["ber", "--max-frames", "16", "--jobs", "1", "--json", *flags]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("name", DESCRIBED)
def test_flags_describe_a_channel_that_decodes_and_is_stored_whole(name, capsys):
    flags, channel = DESCRIBED[name]
    config = Config(channel=channel, schedule="feedback")
    results = measured(capsys, *flags, "--schedule", "feedback", "--snr", "12")
    assert results["fingerprint"] == config.fingerprint()
    assert [(p["decoder"], p["fer"]) for p in results["points"]] == [("float", 0), ("fixed", 0)]
    stored = load_config(save_config(config, "design"))
    assert (stored, stored.channel.is_complex) == (config, channel.is_complex)


def test_a_flag_replaces_the_files_channel(tmp_path, capsys):
    save_config(Config(channel=mimo(GAINS, 204, "qpsk")), "design")
    base = ["--config", "design/ipdec.toml", "--snr", "20", "--decoder", "float"]
    for flags, channel in [
        (["--channel", "epr4"], parse_channel("epr4")),
        (["--mimo", "1,0;0,2"], mimo([[1, 0], [0, 2]], 204, "qpsk")),
    ]:
        wanted = Config(channel=channel).fingerprint()
        assert measured(capsys, *base, *flags)["fingerprint"] == wanted


def test_a_large_matrix_is_stored_too():
    config = Config(channel=LinearChannel(np.random.default_rng(0).standard_normal((300, 204))))
    assert load_config(save_config(config, "design")) == config


def test_a_matrix_with_no_fixed_point_form_is_measured_in_float(capsys):
    results = measured(capsys, "--channel", "dense.npz", "--snr", "20")
    assert [point["decoder"] for point in results["points"]] == ["float"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--channel dense.npz", "407 diagonals, and the limit in fixed point is 128"),
        ("--mimo 1,0.5", "102 samples for 204 bits"),
        ("--mimo 1,2;3", "mimo (--mimo): give rows of one length"),
        ("--mimo 1,x", "'x' is no number"),
        ("--mimo 1,nan", "NaN"),
        ("--mimo 1,0,0,0,0", "a multiple of 5"),
        ("--mimo none.npy", "none.npy"),
        ("--mimo 1 --channel dicode", "keep one"),
        ("--kernel 1,0.5", "a page needs both"),
        ("--kernel 1,0.5 --page-width 16", "such as 17"),
        ("--kernel 1j --page-width 17", "the kernel is complex"),
        ("--channel link.npz --modulation qpsk", "for --mimo and for taps only"),
        ("--noise-correlation 1,0.7", "no noise has that correlation"),
        ("--loadable-gains --schedule feedback", "is for one matrix of MIMO gains"),
        ("--mimo 1 --loadable-gains", "without Newton steps"),
        ("--mimo 1,0;0,1 --loadable-gains --schedule feedback --lanes 3", "give --lanes 2"),
        ("--mimo 1 --continuous", "needs a channel given by taps"),
        ("--channel 1,1j --continuous --noise-correlation 0.5", "real or complex, in white noise"),
        ("--channel 1,1j --schedule feedback --equalizer mmse", "real taps, and not 2 complex"),
        (f"--channel {'0,' * 101}1,1j --continuous", "frames of at least 206 bits"),
    ],
)
def test_what_cannot_be_built_is_refused_at_once(flags, cause, capsys, tmp_path):
    assert main(["verilog", "-o", "out", *flags.split()]) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_complex_taps_as_numpy_prints_them_are_not_taken_for_more_taps(capsys):
    assert main(["info", "--channel", "[1. +0.j  0.5-0.2j]"]) == 1
    assert "'1. +0.j' may be one number or two" in capsys.readouterr().err


@pytest.mark.parametrize("rows", ['"0 0:1 1"', '"0 204:1"', "[1]", '""'])
def test_a_damaged_stored_matrix_is_refused(rows, tmp_path, capsys):
    (tmp_path / "bad.toml").write_text(f"[channel]\nbits = 204\nrows = {rows}\n")
    assert main(["info", "--config", "bad.toml"]) == 1
    assert "bad.toml: the table [channel] must hold" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["parts.npy", "rows.npy", "stream.cfile", "iq.csv", "two.txt"])
def test_complex_samples_are_read_whole(name, tmp_path):
    message = np.random.default_rng(0).integers(2, size=(3, 102))
    np.save("message.npy", message)
    assert main(["encode", "message.npy", "-o", "parts.npy", "--snr", "12", *QPSK]) == 0
    parts = np.load("parts.npy")
    np.save("rows.npy", parts.view(complex))
    parts.view(complex).astype(np.complex64).tofile("stream.cfile")
    np.savetxt("iq.csv", parts.reshape(-1, 2), delimiter=",", header="I,Q", comments="")
    np.savetxt("two.txt", parts.reshape(-1, 2))
    assert main(["decode", name, "-o", "out.npy", "--message", *QPSK]) == 0
    assert (np.load("out.npy") == message).all()
    later = load_samples("stream.cfile", 204, part="both", start=102)
    assert np.allclose(later, parts[1:], atol=1e-5)


@pytest.mark.parametrize("modulation", ["qpsk", "bpsk"])
def test_a_complex_stream_is_found_in_a_recording_and_decoded(modulation, capsys):
    link = ["--channel", "0,0.3j,1,0.5-0.2j", "--modulation", modulation, "--continuous"]
    link += ["--line-scrambler", "--punctured", "0:2", "--schedule", "feedback", "--json"]
    message = np.random.default_rng(0).integers(2, size=(5, 102))
    np.save("message.npy", message)
    assert main(["encode", "message.npy", "-o", "parts.npy", "--snr", "12", *link]) == 0
    stream = np.load("parts.npy").ravel().view(complex)
    assert len(stream) == 5 * (101 if modulation == "qpsk" else 202) + 3
    (40 * np.pad(stream, (37, 0))).astype(np.complex64).tofile("air.cfile")
    capsys.readouterr()
    found = ["--start", "auto", "--gain", "auto"]
    assert main(["decode", "air.cfile", "-o", "out.npy", "--message", *found, *link]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["start"], summary["gain"]) == (37, pytest.approx(40, rel=0.05))
    assert (np.load("out.npy") == message).all()


def test_the_gain_is_found_only_in_white_noise_and_without_an_offset(capsys):
    np.save("message.npy", np.random.default_rng(0).integers(2, size=(3, 102)))
    np.savez("on-off.npz", A=np.eye(204))
    refused = ["--noise-correlation", "0.5"], ["--channel", "on-off.npz"]
    for flags, status in (QPSK, 0), *((flags, 1) for flags in refused):
        loud = ["--snr", "14", "--gain", "30"]
        assert main(["encode", "message.npy", "-o", "r.npy", *loud, *flags]) == 0
        assert main(["decode", "r.npy", "-o", "out.npy", "--gain", "auto", *flags]) == status
    printed = capsys.readouterr()
    assert "decoded 3 of 3" in printed.out
    assert printed.err.count("give --gain and --offset as numbers") == len(refused)


def test_the_true_channel_may_be_complex(capsys):
    flags = ["--channel", "1,0.5j", "--continuous", "--snr", "12", "--decoder", "float"]
    for true, fer in ("1,0.45j", 0), ("1j,-0.5", 1):
        assert measured(capsys, *flags, "--true-channel", true)["points"][0]["fer"] == fer


def test_the_true_channel_keeps_the_designs_modulation_and_noise(capsys):
    flags = ["--channel", "1,0.5j", "--modulation", "bpsk", "--noise-correlation", "0.5"]
    flags += ["--snr", "12", "--decoder", "float", "--true-channel", "1,0.45j"]
    true = correlated_noise(complex_taps([1, 0.45j], 204, "bpsk"), 0.5, 204)
    assert true.digest[:16] in measured(capsys, *flags)["true_channel"]


@pytest.mark.parametrize(
    "keys", ['mimo = "1,0;0,1"', 'channel = "1,1j"', "noise_correlation = 0.5"]
)
def test_a_file_that_describes_a_matrix_needs_no_version(keys, tmp_path):
    (tmp_path / "own.toml").write_text(keys)
    assert load_config("own.toml").version == 3


def test_taps_gives_the_writes_for_new_gains(capsys):
    config = Config(
        channel=mimo(GAINS, 204, "qpsk"), schedule="feedback", loadable_gains=True, lanes=4
    )
    stored = str(save_config(config, "core"))
    wanted = register_writes(config, tap_set(config, mimo([[2, 1j], [0, 1]], 204, "qpsk")))
    for flags in (["2,1j;0,1"], ["--mimo", "2,1j;0,1"]):
        assert main(["taps", "--config", stored, "--json", *flags]) == 0
        assert json.loads(capsys.readouterr().out)["writes"] == list(map(list, wanted))
    for flags, cause in [
        (["1,0;0,1;1,1"], "4 samples and 4 bits a use, and these have 6 and 4"),
        (["1e-3,0;0,1e-3"], "its gain covers 1/16 to 16"),
        (["--offset", "1"], "takes no offset"),
    ]:
        assert main(["taps", "--config", stored, *flags]) == 1
        assert cause in capsys.readouterr().err
