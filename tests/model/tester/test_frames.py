"""The tester's frames, against the channel's equation and the software's error rates."""

import zlib
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ipdec import model
from ipdec.model import Code, Config, FixedDecoder, Formats, IpdecError, PartialResponse, mimo
from ipdec.model.tester.plan import plan_source, sigma_word

CONFIG = Config(schedule="feedback", newton_steps=0, lanes=51)


def frames(numbers, config=CONFIG, snr_db=4, seed=0, lanes=17):
    return model.tester_frames(config, numbers, seed=seed, sigma=sigma_word(snr_db), lanes=lanes)


def test_samples_are_the_channels_response_to_a_codeword_plus_white_noise():
    taps = (3.0, -1.3, 0.7)
    config = replace(
        CONFIG,
        code=replace(CONFIG.code, punctured=(0, 1, 203), shortened=(7,)),
        channel=PartialResponse(taps),
        formats=Formats(sample_bits=14, sample_fraction=10),
        line_scrambler=True,
    )
    words, samples = frames(range(2400), config, snr_db=7)
    assert not config.code.syndrome(words).any() and not words[:, 7].any()
    messages = 1.0 - 2 * words[:, config.code.information_bits]
    signal = [np.convolve(row, taps)[:200] for row in 1.0 - 2 * config.line_bits(words)]
    noise = (samples - signal) / np.sqrt(np.sum(np.square(taps)) / 10**0.7)
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.01
    # Between any two columns, and between frames at any distance, a block's among them.
    both = np.hstack([noise, messages])[:600]
    assert np.abs(both.T @ both / 600 - np.eye(301)).max() < 5.5 / np.sqrt(600)
    assert np.abs((both @ both.T / 301)[np.triu_indices(600, 1)]).max() < 5.5 / np.sqrt(301)


def test_any_frame_follows_from_its_number_alone():
    first = 2**63 + 120
    words, samples = frames(range(first, first + 20))
    some = frames([first + 19, 5, first + 3, first + 19])
    assert (some[0][[0, 2, 3]] == words[[19, 3, 19]]).all()
    assert (some[1][[0, 2, 3]] == samples[[19, 3, 19]]).all()
    assert (frames([first], seed=1)[0] != words[0]).any()
    assert frames([])[1].shape == (0, 204)


def test_stored_counts_keep_their_frames():
    words, samples = frames([0, 127, 128, 10**12], seed=7)
    integers = FixedDecoder(CONFIG, engine="numpy").quantize(samples).astype("<i4")
    assert zlib.crc32(words.tobytes() + integers.tobytes()) == 438564774


def test_they_fail_as_often_as_the_softwares():
    words, samples = frames(range(2000), snr_db=2.5)
    ours = FixedDecoder(CONFIG, sweep_limit=10)(samples).bits != words
    (point,) = model.measure_error_rates(
        CONFIG, 2.5, "fixed", sweep_limit=10, max_frames=2000, max_errors=None, jobs=1
    ).points
    assert 400 < point.frame_errors < 1600
    assert ours.any(axis=1).sum() == pytest.approx(point.frame_errors, abs=90)


@pytest.mark.parametrize(
    ("change", "lanes"),
    [
        ({}, 17),
        ({"lanes": 6}, 2),
        ({"lanes": 41}, 41),
        ({"code": replace(CONFIG.code, punctured=(0, 1, 2))}, 3),
    ],
)
def test_the_source_is_the_narrowest_that_keeps_up_or_the_widest_there_is(change, lanes):
    assert plan_source(replace(CONFIG, **change)).lanes == lanes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"continuous": True}, "--continuous"),
        ({"channel": mimo(np.eye(2), 204)}, "is a matrix; give --channel taps"),
        ({"code": Code(2, ((0,), (1,))), "lanes": 1}, "carries no message"),
    ],
)
def test_a_design_that_it_cannot_serve_is_refused(change, message):
    with pytest.raises(IpdecError, match=message):
        plan_source(replace(CONFIG, **change))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"numbers": [-1]}, "a frame's number must be a whole number"),
        ({"numbers": [1e12]}, "a frame's number must be a whole number"),
        ({"numbers": [0], "seed": 2**32}, "seed must be"),
        ({"numbers": [0], "lanes": 0}, "lanes must be"),
        ({"numbers": [0], "snr_db": 41}, "from -9 to 40 dB"),
    ],
)
def test_what_no_register_holds_is_refused(arguments, message):
    with pytest.raises(IpdecError, match=message):
        frames(**arguments)
