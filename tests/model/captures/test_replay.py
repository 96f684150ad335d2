import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ipdec.model.captures.estimate import estimate_channel
from ipdec.model.captures.replay import replay_recording
from ipdec.model.channels.channel import PartialResponse
from ipdec.model.codes.code import default_code
from ipdec.model.decoders import make_decoder
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.io.codes.code_files import load_code
from ipdec.model.rates.error_rates import measure_error_rates

CHANNEL = PartialResponse((-8, -30, -17, -9, -3))
DESIGN = Config(schedule="feedback")
N = DESIGN.code.n


def recording(pattern, repeats=1, snr_db=20, skip=0):
    rng = np.random.default_rng(3)
    bits = rng.integers(0, 2, pattern)
    return CHANNEL.transmit_burst(np.tile(bits, repeats), snr_db, rng)[skip:] + 100, bits


def replay(samples, bits, *arguments, config=DESIGN, **options):
    estimate = estimate_channel(samples, bits)
    return replay_recording(config, samples, bits, estimate, *arguments, **options).points


@pytest.mark.parametrize(
    ("pattern", "repeats", "skip", "frames"), [(10 * N, 1, 0, 10), (511, 6, 300, 13)]
)
def test_every_frame_that_the_recording_holds_decodes(pattern, repeats, skip, frames):
    points = replay(*recording(pattern, repeats, skip=skip), ["fixed", "float", "dfe"])
    assert [(point.frames, point.frame_errors) for point in points] == [(frames, 0)] * 3
    assert points[0].snr_db == pytest.approx(20, abs=0.4)


def test_a_burst_in_silence_gives_its_frames_and_no_more():
    samples, bits = recording(6 * N)
    idle = 100 + 3.6 * np.random.default_rng(0).standard_normal(3 * N)
    [point] = replay(np.concatenate([idle, samples, idle]), bits, "fixed")
    assert (point.frames, point.frame_errors) == (6, 0)


def test_a_punctured_code_takes_only_the_bits_that_it_sends():

    config = Config(code=replace(default_code(), punctured=(3, 70, 99, 150)))
    [point] = replay(*recording(2000), "dfe", config=config)
    assert (point.frames, point.frame_errors) == (10, 0)


@pytest.mark.slow
def test_added_noise_gives_the_error_rate_of_a_simulation_at_that_snr():
    [replayed] = replay(*recording(2000 * N, snr_db=8), "dfe", 4.5)
    link = Config(channel=CHANNEL, continuous=True)
    [simulated] = measure_error_rates(
        link, 4.5, "dfe", max_frames=2000, max_errors=None, jobs=1
    ).points
    assert 0.1 < simulated.fer < 0.9
    assert replayed.fer == pytest.approx(simulated.fer, abs=0.05)


def test_the_flips_do_not_give_the_bits_away():
    samples, bits = recording(40 * N)
    seen = []

    def deaf(name, config, snr_db):
        def decode(windows, flips):
            seen.append(flips)
            return make_decoder(name, config, snr_db)(windows[::-1], flips)

        return decode

    [point] = replay(samples, bits, "dfe", make=deaf)
    assert point.frame_errors == point.frames == 40
    assert np.mean(seen[0].ravel() == bits) == pytest.approx(0.5, abs=0.02)


def test_fewer_frames_and_other_points_change_no_frame():
    samples, bits = recording(60 * N)
    [alone] = replay(samples, bits, "dfe", 4.5, max_frames=30)
    among = replay(samples, bits, ["linear", "dfe"], [3, 4.5])[-1]
    assert alone.frames == 30
    assert len(alone.failures) > 2
    assert alone.failures[:-1] == among.failures[: len(alone.failures) - 1]


def test_noise_cannot_be_taken_away(caplog):
    samples, bits = recording(5 * N)
    snrs = [point.snr_db for point in replay(samples, bits, "dfe", [10, 25, 30])]
    assert snrs == [10, pytest.approx(20, abs=0.5)]
    assert "25 dB and above" in caplog.text
    with pytest.raises(IpdecError, match="noise can only be added"):
        replay(samples, bits, "dfe", 25)


def test_a_recording_shorter_than_a_frame_is_refused():
    with pytest.raises(IpdecError, match="a frame takes 648"):
        replay(*recording(500), "dfe", config=Config(code=load_code("wifi-648-r56")))


@pytest.mark.slow
@pytest.mark.parametrize("capture", [0, 1])
def test_the_optical_captures_decode(shared, capture):
    samples = np.fromfile(shared / f"captures/chan1-{capture}.bin", np.int8)
    bits = np.loadtxt(shared / f"captures/sent-{capture}.csv")
    config = Config(code=load_code("wifi-1944-r56"), schedule="feedback")
    noisy, recorded = replay(samples, bits, "fixed", [13.5, 20.6], config=config)
    assert (recorded.frames, recorded.frame_errors) == (202, 0)
    assert noisy.fer < 0.03


def test_the_manuals_example_runs(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).resolve().parents[3] / "docs/recordings.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {})
    assert capsys.readouterr().out.endswith(" 0, 0]\n")
    assert (tmp_path / "link/taps.txt").exists()


def test_an_adapting_decoder_counts_the_frames_after_its_training():
    points = replay(*recording(400 * N), ["fixed", "dfe"], adapt=True)
    assert [(point.frames, point.frame_errors) for point in points] == [(16, 0)] * 2


@pytest.mark.slow
@pytest.mark.parametrize("capture", [0, 1])
def test_it_adapts_to_the_optical_captures(shared, capture):
    samples = np.fromfile(shared / f"captures/chan1-{capture}.bin", np.int8)
    bits = np.loadtxt(shared / f"captures/sent-{capture}.csv")
    config = Config(code=load_code("wifi-1944-r56"), schedule="feedback")
    [point] = replay(samples, bits, "fixed", 12, config=config, adapt=True)
    assert point.frames == 147 and point.fer < 0.03


@pytest.mark.slow
def test_an_adapting_decoder_takes_no_taps_from_the_estimate():
    samples, bits = recording(400 * N)
    wrong = replace(estimate_channel(samples, bits), channel=PartialResponse((8, 30, -17, 9, -3)))
    for adapt in (False, True):
        results = replay_recording(DESIGN, samples, bits, wrong, "fixed", max_frames=4, adapt=adapt)
        assert results.points[0].frame_errors == (0 if adapt else 4)


@pytest.mark.parametrize(
    ("config", "decoder", "message"),
    [
        (DESIGN, "fixed", "holds 10 frames, and adapting .* takes 384"),
        (DESIGN, "dfe", "only the fixed decoder adapts"),
        (Config(), "fixed", "use --schedule feedback"),
        (replace(DESIGN, equalizer="mmse"), "fixed", "only a trellis"),
    ],
)
def test_what_cannot_adapt_is_refused(config, decoder, message):
    with pytest.raises(IpdecError, match=message):
        replay(*recording(10 * N), decoder, config=config, adapt=True)
