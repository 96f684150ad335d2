"""`encode_file` and `decode_file` with the line format."""

import json

import numpy as np
import pytest

from ipdec.cli.main import main
from ipdec.model import Config, IpdecError, decode_file, encode_file, make_decoder, parse_channel
from ipdec.model.link.line_format import LineFormat, filler

CONFIG = Config(schedule="feedback", continuous=True, line_scrambler=True)
LINE, N = LineFormat(CONFIG), CONFIG.code.n
DATA = np.random.default_rng(0).bytes(39 * LINE.capacity + 1)


def recording(folder, config=CONFIG, data=DATA, snr_db=10):
    (folder / "sent").write_bytes(data)
    keywords = {"channel": config.channel, "snr_db": snr_db, "line_format": True}
    encode_file(config, folder / "sent", folder / "line.npy", **keywords)
    return np.load(folder / "line.npy").ravel()


def receive(folder, samples, config=CONFIG, **keywords):
    np.save(folder / "heard.npy", samples)
    decoder, output = make_decoder("float", config, engine="numpy"), folder / "got.jpg"
    summary = decode_file(
        config, decoder, folder / "heard.npy", output, line_format=True, **keywords
    )
    rows = np.loadtxt(summary.status_file, int, delimiter=",", skiprows=1, ndmin=2)
    return summary, output.read_bytes(), rows[:, 1:].tolist()


def test_the_bits_are_the_formats_frames_between_fillers(tmp_path):
    (tmp_path / "sent").write_bytes(DATA)
    count = encode_file(
        CONFIG, tmp_path / "sent", tmp_path / "b.npy", line_format=True, idle_frames=3
    )
    frames = [filler(place, 0) for place in range(3)] + LINE.frames([DATA])
    frames += [filler(place, 40) for place in range(43, 49)]
    assert count == 49
    assert np.array_equal(np.load(tmp_path / "b.npy"), LINE.line_bits(frames))


@pytest.mark.parametrize("channel", ["dicode", "epr4", "0.2,0.7,1,0.6,0.3"])
def test_any_start_scale_and_polarity_are_found(tmp_path, channel):
    config = Config(schedule="feedback", continuous=True, channel=parse_channel(channel))
    noise = np.random.default_rng(1).normal(0, 0.3, 777)
    samples = 5 - 40 * np.r_[noise, recording(tmp_path, config, snr_db=16), noise]
    summary, data, rows = receive(tmp_path, samples, config)
    assert (data, rows) == (DATA, [[0, len(DATA), 0, 0]])
    assert (summary.start, summary.failed, summary.locks) == (777, 0, 1)
    assert summary.fitted_gain == pytest.approx(-40, rel=0.02)


def test_a_slip_costs_one_frame_and_is_flagged(tmp_path):
    samples, size = np.delete(recording(tmp_path), slice(30 * N + 50, 30 * N + 120)), LINE.capacity
    summary, data, rows = receive(tmp_path, samples)
    assert (summary.lost, summary.locks, summary.damaged) == (1, 2, 2)
    assert data == DATA[: 14 * size] + b"\0" + DATA[15 * size :]
    assert rows == [[0, 14 * size + 1, 1, 1], [14 * size + 1, len(DATA) - 15 * size, 1, 1]]


def test_a_recording_that_ends_within_a_packet_is_flagged(tmp_path):
    summary, data, _ = receive(tmp_path, recording(tmp_path)[: 20 * N + 9])
    assert (data, summary.damaged) == (DATA[: 4 * LINE.capacity], 1)


def test_the_phase_of_an_oversampled_recording_is_found(tmp_path):
    samples = np.outer(recording(tmp_path), [0.05, 1, 0.05]).ravel()
    summary, data, _ = receive(tmp_path, samples, samples_per_symbol=3)
    assert data == DATA
    assert "phase 1" in summary.read


@pytest.mark.parametrize("level", [0, 1])
def test_a_recording_with_no_frames_is_refused_and_nothing_is_written(tmp_path, level):
    with pytest.raises(IpdecError, match=r"heard\.npy: found no sync word"):
        receive(tmp_path, np.random.default_rng(0).normal(3, level, 20 * N))
    assert [path.name for path in tmp_path.iterdir()] == ["heard.npy"]


def test_the_commands_send_a_file_of_zeros_on_dicode(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "zeros").write_bytes(bytes(100))
    assert main(["encode", "zeros", "--line-format", "--snr", "10", "-o", "line.npy"]) == 0
    capsys.readouterr()
    assert main(["decode", "line.npy", "--line-format", "-o", "again", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["bytes"], report["packets"], report["lost"]) == (100, 1, 0)
    assert (tmp_path / "again").read_bytes() == bytes(100)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("encode in --line-format --scramble", "--scramble does not go with --line-format"),
        ("encode in --idle-frames 3", "give --line-format too"),
        ("encode in --line-format --idle-frames -1", "must be 0 or more"),
        ("encode in --line-format --code nr-bg2-z4", "use a longer code"),
        ("decode in --line-format --posteriors p.npy", "--posteriors does not go with"),
        ("decode in --line-format --no-continuous", "no silence between frames"),
    ],
)
def test_what_cannot_be_served_is_refused(tmp_path, monkeypatch, capsys, command, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(DATA)
    assert main([*command.split(), "-o", "out.npy"]) != 0
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out.npy").exists()
