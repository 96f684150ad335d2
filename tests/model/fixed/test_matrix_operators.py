"""The operators of a matrix channel, against the plain matrix."""

import numpy as np
import pytest
from scipy import linalg, sparse

from ipdec.model import (
    Config,
    Formats,
    IpdecError,
    LinearChannel,
    Timing,
    complex_taps,
    correlated_noise,
    generate_code,
    mimo,
    parse_channel,
    plan_rounds,
    tap_set,
    two_dimensional,
)
from ipdec.model.channels.structure import structure_of
from ipdec.model.design.design_warnings import design_warnings
from ipdec.model.fixed.arithmetic import Fixed
from ipdec.model.fixed.blocks import FixedBlocks
from ipdec.model.fixed.decoder import FixedDecoder
from ipdec.model.plan.band import Band, Product
from ipdec.model.plan.plan import fixed_point_plan
from ipdec.model.rates.trial_frames import make_frames

N, RNG = 48, np.random.default_rng(0)
CODE = generate_code(N, 24)
FINE = Formats(
    sample_bits=15, sample_fraction=10, symbol_fraction=10, tap_fraction=10, jacobi_tap_fraction=10
)
GAINS = RNG.normal(size=(4, 4)) + 1j * RNG.normal(size=(4, 4))


def banded(samples):
    slant = np.arange(samples)[:, None] - np.arange(N) * samples // N
    return LinearChannel(
        RNG.normal(size=slant.shape) * (abs(slant) < 3), RNG.normal(90, 1, samples)
    )


CHANNELS = {
    "page": (two_dimensional(RNG.normal(size=(3, 3)), 8, 6), "banded", 6),
    "complex taps": (complex_taps(GAINS[0, :3], N), "banded", 2),
    "square": (banded(N), "banded", N),
    "mimo": (mimo(GAINS, N, "qpsk"), "gram", 8),
    "tall mimo": (mimo(GAINS[:3, :2], N), "gram", 2),
    "tall": (banded(70), "gram", N),
    "noise": (correlated_noise(parse_channel("epr4"), [0.6, 0.2], N), "gram", 1),
}


@pytest.mark.parametrize("name", CHANNELS)
def test_the_operator_its_transpose_and_its_diagonal_are_the_matrixs(name):
    channel, kind, period = CHANNELS[name]
    config, rng = Config(code=CODE, channel=channel, formats=FINE), np.random.default_rng(1)
    blocks, c = FixedBlocks(config), channel.scaled_matrix(N).toarray()
    assert (blocks.plan.operator_name, structure_of(channel.matrix).period) == (kind, period)

    def close(got, wanted):
        assert abs(got.units / 2**got.fraction - wanted).max() < 0.02

    samples = config.transmit(CODE.random_codewords(5, rng), 10, rng)
    held = blocks.channel.received(FixedDecoder(config).quantize(samples).T.astype(blocks.dtype))
    s, d = (rng.integers(-256, 256, (N, 5)).astype(blocks.dtype) for _ in range(2))
    y = c.T @ (channel.scaled_samples(samples).T - c @ s / 256)
    close(blocks.channel.half_y(held, Fixed(4 * s, 10)), y / 2)
    energies = (c**2).sum(axis=0)
    close(blocks.channel.own_part(Fixed(s, 8)), energies[:, None] * s / 512)

    diagonal = np.array(blocks.plan.channel.jacobi_diagonal)
    assert (diagonal > energies - 0.01).all() and (diagonal < 2.5 * energies + 0.01).all()
    wanted = (s + (np.diag(diagonal) - c.T @ c) @ d) / 256
    close(blocks.channel.jacobi_residual(Fixed(s, 8), Fixed(d, 8)), wanted)


def test_the_weight_follows_each_variables_diagonal():
    plan = fixed_point_plan(Config(code=CODE, channel=CHANNELS["mimo"][0], t0=1e4, rounds=1))
    tables = plan.hessian_unit
    # With so large a t, and far from every constraint, the barrier adds nothing.
    weights = np.take(tables.weight, tables.starts) / 2**plan.words.weight_fraction
    assert len(set(weights)) == 4
    assert np.allclose(weights * plan.channel.jacobi_diagonal, plan.omega, rtol=0.01)


@pytest.mark.parametrize("lanes", [1, 5, 8])
@pytest.mark.parametrize("name", ["page", "square", "mimo"])
def test_the_lanes_masked_terms_add_up_to_the_matrix(name, lanes):
    band, beats = Band.nearest(CHANNELS[name][0].scaled_matrix(N), 6), range(-(-N // lanes))
    product, total = Product(band, lanes, beats), np.zeros((len(beats) * lanes, N), int)
    for lane, terms in enumerate(product.terms):
        for term in terms:
            for beat in np.flatnonzero(term.mask):
                total[beat * lanes + lane, beat * lanes + term.place] += term.weight
    assert (total[:N] == band.units.toarray()).all() and not total[N:].any()
    assert product.has_masks == ((name, lanes) != ("mimo", 8))


def test_correlated_noise_has_its_correlation_and_is_whitened():
    channel, rng = correlated_noise(complex_taps([1], N), [0.6, 0.2], N), np.random.default_rng(0)
    zeros = np.zeros((20_000, N), np.uint8)
    clean, noisy = channel.transmit(zeros[:1], np.inf, rng), channel.transmit(zeros, 0, rng)
    wanted = np.kron(linalg.toeplitz([1, 0.6, 0.2]), np.eye(2))
    assert np.allclose(np.cov((noisy - clean).T)[:6, :6], wanted, atol=0.04)
    assert np.allclose(np.cov((noisy - clean).T)[-6:, -6:], wanted, atol=0.04)
    white = np.cov(channel.scaled_samples(noisy).T) * channel.whitening_gain**2 / 2
    assert np.allclose(white, np.eye(N), atol=0.04)


def test_qpsk_is_the_complex_product():
    bits = np.random.default_rng(0).integers(2, size=(1, N))
    symbols = (1.0 - 2 * bits).view(complex)[0]
    for channel, wanted in [
        (mimo(GAINS, N, "qpsk"), symbols.reshape(-1, 4) @ GAINS.T),
        (complex_taps(GAINS[0], N), np.convolve(symbols, GAINS[0])[: N // 2]),
    ]:
        assert np.allclose(channel.transmit(bits, np.inf, RNG).view(complex), wanted.ravel())


def test_ragged_gains_are_refused():
    with pytest.raises(IpdecError, match="rows of different lengths"):
        mimo([[1, 1j], [1]], N)


def test_each_limit_is_named():
    uneven = LinearChannel(np.eye(N), 40.0 * (np.arange(N) % 2))
    long, corner = generate_code(1200, 600), sparse.eye_array(1200, k=1100)
    full = mimo(RNG.normal(size=(48, 48)), 1200)
    for config, cause in [
        (
            Config(code=CODE, channel=uneven, formats=Formats(sample_bits=8)),
            "over 11 bits, and sample_bits",
        ),
        (Config(code=long, channel=LinearChannel(sparse.eye_array(1200) + corner)), "1,100 places"),
        (Config(code=long, channel=full, lanes=13), "adders and the limit is 20,000.*--lanes 48"),
    ]:
        with pytest.raises(IpdecError, match=cause):
            Timing(config)


def test_the_default_words_follow_the_matrix():
    def words(channel, **settings):
        formats = Config(code=CODE, channel=channel, **settings).formats
        return formats.sample_bits, formats.sample_fraction, formats.message_fraction

    uneven = LinearChannel(np.eye(N), 40.0 * (np.arange(N) % 2))
    assert (words(uneven), words(uneven, version=2)) == ((11, 4, 3), (8, 4, 3))
    assert words(CHANNELS["page"][0]) == (8, 4, 3)
    blurred = two_dimensional(np.ones((3, 3)), 8, 6)
    assert (words(blurred), words(blurred, schedule="feedback")) == ((8, 4, 3), (8, 4, 5))
    assert words(mimo(np.diag([4, 1, 1]), N)) == (8, 4, 4)
    assert words(correlated_noise(parse_channel("dicode"), 0.7, N)) == (8, 3, 3)


def test_the_default_input_does_not_clip_a_strong_row():
    matrix = np.eye(N)
    matrix[0, :8] = 6
    config, rng = Config(code=CODE, channel=LinearChannel.bipolar(matrix)), np.random.default_rng(0)
    samples = config.transmit(CODE.random_codewords(20, rng), 30, rng)
    model = FixedDecoder(config)
    assert abs(model.quantize(samples) - samples * model.input_scale).max() <= 0.5


def conditioned(number, n):
    u, _, v = np.linalg.svd(GAINS)
    return mimo(u * np.geomspace(1, 1 / number, 4) @ v, n, "qpsk")


def test_weak_directions_get_finer_gains_and_a_rescue_of_their_own():
    def derived(channel, **settings):
        config = Config(code=CODE, channel=channel, **settings)
        warned = any("--tap-fraction 10" in warning for warning in design_warnings(config))
        return config.formats.tap_fraction, max(r.momentum for r in plan_rounds(config)), warned

    assert [derived(conditioned(k, N))[0] for k in (3, 20, 100)] == [6, 9, 10]
    feedback, worst = {"schedule": "feedback"}, conditioned(100, N)
    assert derived(conditioned(20, N), **feedback) == (7, 14 / 16, False)
    assert derived(worst, **feedback) == (10, 15 / 16, False)
    assert derived(worst, **feedback, loadable_gains=True) == (6, 14 / 16, True)
    assert derived(two_dimensional(np.ones((3, 3)), 8, 6), **feedback) == (6, 14 / 16, False)


def test_rounding_the_gram_matrix_keeps_its_weak_eigenvalues():
    channel = conditioned(30, N)
    cancel = fixed_point_plan(Config(code=CODE, channel=channel)).channel.cancel
    exact = channel.scaled_matrix(N).toarray()
    rounded = np.linalg.eigvalsh(2 * cancel.units.toarray() / 2**cancel.fraction)
    assert np.allclose(rounded, np.linalg.eigvalsh(exact.T @ exact), rtol=0.15, atol=0)


@pytest.mark.parametrize("newton_steps", [None, 0])
def test_a_badly_conditioned_matrix_decodes_without_noise(newton_steps):
    channel, rng = conditioned(100, 240), np.random.default_rng(0)
    code = generate_code(240, 120)
    config = Config(code=code, channel=channel, schedule="feedback", newton_steps=newton_steps)
    words = code.random_codewords(30, rng)
    assert (FixedDecoder(config)(config.transmit(words, 30, rng)).bits == words).all()


def test_error_rates_are_measured_in_the_correlated_noise():
    channel = correlated_noise(parse_channel("awgn"), 0.8, N)
    words, samples = make_frames(Config(code=CODE, channel=channel), 0, 0, range(400))
    noise = samples - channel.noiseless(words)
    assert np.mean(noise[:, 1:] * noise[:, :-1]) == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize("gain", [0.5, 1, 2])
def test_loaded_gains_are_their_matrix(gain):
    own, rng = mimo(np.eye(3, 2) + 0j, N, "qpsk"), np.random.default_rng(0)
    config = Config(code=CODE, channel=own, schedule="feedback", loadable_gains=True, formats=FINE)
    new = mimo(gain * GAINS[:3, :2] / 2, N, "qpsk")
    blocks, c = FixedBlocks(config, tap_set(config, new)), new.scaled_matrix(N).toarray()
    samples = new.transmit(CODE.random_codewords(5, rng), 10, rng)
    held = blocks.channel.received(FixedDecoder(config).quantize(samples).T.astype(blocks.dtype))
    s = Fixed(rng.integers(-1024, 1024, (N, 5)).astype(blocks.dtype), 10)
    y = c.T @ (new.scaled_samples(samples).T - c @ s.units / 1024)
    assert abs(blocks.channel.half_y(held, s).units / 256 - y / 2).max() < 0.02
    own_part = blocks.channel.own_part(s).floor(10).units
    assert abs(own_part - (c**2).sum(axis=0)[:, None] * s.units / 2).max() < 2


def test_a_heavy_blur_gets_twice_the_rescues():
    def rescues(kernel, **settings):
        channel = two_dimensional(kernel, 12, 17)
        rounds = plan_rounds(Config(channel=channel, schedule="feedback", **settings))
        return sum(round_.newton_steps > 0 for round_ in rounds[1:])

    narrow, wide = (np.outer(row, row) for row in ([0.5, 1, 0.5], [0.14, 0.6, 1, 0.6, 0.14]))
    assert (rescues(narrow), rescues(wide), rescues(wide, rounds=3)) == (5, 10, 3)
