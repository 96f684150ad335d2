"""Complex taps with no silence between the frames."""

from dataclasses import replace

import numpy as np
import pytest

from ipdec.model import Config, Formats, complex_taps, default_code, generate_code, make_decoder
from ipdec.model.fixed.arithmetic import Fixed
from ipdec.model.fixed.blocks import FixedBlocks
from ipdec.model.plan.core_input import quantize
from ipdec.model.rates.trial_frames import make_frames

N, TAPS = 48, np.array([0, 0.3j, 1 - 0.2j, -0.5 + 0.4j])
FINE = Formats(sample_bits=15, sample_fraction=10, symbol_fraction=10, tap_fraction=10)
both_modulations = pytest.mark.parametrize("modulation", ["qpsk", "bpsk"])


def stream(modulation, **settings):
    channel = complex_taps(TAPS, N, modulation)
    return Config(code=generate_code(N, 24), channel=channel, continuous=True, **settings)


def symbols(signs, modulation):
    return signs.ravel().view(complex) if modulation == "qpsk" else signs.ravel()


@both_modulations
def test_a_burst_is_the_convolution_of_its_scrambled_symbols(modulation):
    config, rng = stream(modulation, line_scrambler=True), np.random.default_rng(0)
    words = config.code.random_codewords(3, rng)
    sent = symbols(1.0 - 2.0 * (words ^ config.flips()), modulation)
    burst = config.transmit_burst(words, np.inf, rng)
    np.testing.assert_allclose(burst.view(complex), np.convolve(sent, TAPS), atol=1e-12)
    noise = config.transmit_burst(words.repeat(40, axis=0), 0, rng)
    noise -= config.transmit_burst(words.repeat(40, axis=0), np.inf, rng)
    assert noise.var() == pytest.approx(np.sum(abs(TAPS) ** 2), rel=0.05)


@both_modulations
def test_the_frames_of_a_measurement_are_windows_of_one_stream(modulation):
    config = stream(modulation)
    words, rows = make_frames(config, 190, 0, range(2, 7))
    burst = config.transmit(words, np.inf, np.random.default_rng(0))
    np.testing.assert_allclose(rows[1:-1], burst[1:-1], atol=1e-6)
    np.testing.assert_array_equal(make_frames(config, 190, 0, [4])[1], rows[[2]])


@both_modulations
def test_the_operator_is_the_matched_filter_of_the_whole_response(modulation):
    config, rng = stream(modulation, formats=FINE), np.random.default_rng(0)
    blocks, taps = FixedBlocks(config), TAPS * config.channel.scale
    row = config.transmit(config.code.random_codewords(3, rng), 10, rng)[[1]]
    s = rng.integers(-1024, 1024, (N, 1)).astype(blocks.dtype)
    own = np.convolve(symbols(s / 1024, modulation), taps)
    residual = config.channel.scale * row[0, config.margin :].view(complex)[: len(own)] - own
    y = np.correlate(residual, taps)
    held = blocks.channel.received(quantize(config, row).T.astype(blocks.dtype))
    half_y = blocks.channel.half_y(held, Fixed(s, 10)).units[:, 0] / 256
    np.testing.assert_allclose(
        2 * half_y, y.view(float) if modulation == "qpsk" else y.real, atol=0.02
    )


@both_modulations
@pytest.mark.parametrize(
    ("decoder", "schedule"),
    [("fixed", "paper"), ("float", "feedback"), ("linear", "paper"), ("short-turbo", "paper")],
)
def test_a_delay_loses_no_bits_with_puncturing_and_the_scrambler(decoder, schedule, modulation):
    code, rng = replace(default_code(), punctured=(3, 50)), np.random.default_rng(0)
    channel = complex_taps(np.pad(TAPS, (50, 0)), code.n_sent, modulation)
    config = Config(
        code=code, channel=channel, schedule=schedule, continuous=True, line_scrambler=True
    )
    words = code.random_codewords(6, rng)
    decoded = make_decoder(decoder, config, 9, engine="numpy")(config.transmit(words, 9, rng))
    assert (decoded.bits == words).all()
