import pickle

import numpy as np
import pytest
from scipy import sparse

from ipdec.model.channels.channel import (
    MAX_TAPS,
    NAMED_TAPS,
    LinearChannel,
    PartialResponse,
    parse_channel,
    require_taps,
)
from ipdec.model.errors import IpdecError


def random_bits(frames, n):
    return np.random.default_rng(0).integers(0, 2, (frames, n), dtype=np.uint8)


@pytest.mark.parametrize(
    ("text", "taps"),
    [
        ("dicode", (1, -1)),
        (" EPR4 ", (1, 1, -1, -1)),
        ("-1,0.5", (-1, 0.5)),
        ("[1, −2.5e-1, 0]", (1, -0.25, 0)),
        ("0 1\t2", (0, 1, 2)),
        ("3,", (3,)),
    ],
)
def test_parses_names_and_taps(text, taps):
    channel = parse_channel(text)
    assert channel.taps == taps
    assert parse_channel(channel.name) == channel


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no taps"),
        ("[]", "no taps"),
        ("0,0,-0", "all zero"),
        ("1,x", "tap 2 is 'x'"),
        ("1,,2", "tap 2 is ''"),
        ("0,5 1,5", "tap 2 is '5 1'"),
        ("1,nan", "tap 2 is nan"),
        ("1e999", "tap 1 is inf"),
        ("1+2j", "not a real number"),
        ("1e-320", "other units"),
        ("epr5", "unknown channel 'epr5'; give one of awgn, dicode"),
        (",".join("1" * (MAX_TAPS + 1)), "257 taps and the limit is 256"),
    ],
)
def test_bad_taps_name_the_cause(text, cause):
    with pytest.raises(IpdecError, match=cause) as error:
        parse_channel(text)
    assert len(str(error.value)) < 200


@pytest.mark.parametrize("taps", ["1,-1", 3.0, None, [[1, 2]], [1j], [True], [None]])
def test_refuses_what_is_no_list_of_numbers(taps):
    with pytest.raises(IpdecError, match="number"):
        PartialResponse(taps)


def test_any_sequence_of_taps_gives_one_hashable_channel():
    assert len({PartialResponse(taps) for taps in ([1, -1], np.array([1, -1]), (1.0, -1.0))}) == 1


@pytest.mark.parametrize("taps", [(1, -1), (0, 0, 2, 1), NAMED_TAPS["longtail"], (1e-200, 3e-200)])
@pytest.mark.parametrize("n", [5, 40])
def test_samples_and_matrix_are_the_truncated_convolution(taps, n):
    channel, bits = PartialResponse(taps), random_bits(3, n)
    expected = [np.convolve(1.0 - 2 * word, channel.scaled_taps)[:n] for word in bits]
    samples = channel.transmit(bits, np.inf, np.random.default_rng(0))
    assert np.sum(channel.scaled_taps**2) == pytest.approx(2)
    np.testing.assert_allclose(channel.scaled_samples(samples), expected, atol=1e-12)
    np.testing.assert_allclose((1.0 - 2 * bits) @ channel.scaled_matrix(n).T, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("channel", "energy"),
    [(PartialResponse((3, 4)), 25), (LinearChannel(np.full((3, 50), 4.0), [1, 2, 3]), 12)],
)
def test_snr_is_a_bits_energy_over_the_noise_variance(channel, energy):
    bits, rng = random_bits(20_000, 50), np.random.default_rng(1)
    noise = channel.transmit(bits, 7, rng) - channel.transmit(bits, np.inf, rng)
    assert energy / noise.var() == pytest.approx(10**0.7, rel=0.02)
    with pytest.raises(IpdecError, match="SNR"):
        channel.transmit(bits, np.nan, rng)


@pytest.mark.parametrize(("taps", "peak"), [((5,), 1), ((1, -1), 2), ((1, 2, 3, 2, 1), 81 / 19)])
def test_spectral_peak_of_taps_and_of_their_matrix(taps, peak):
    channel = PartialResponse(taps)
    assert channel.spectral_peak == pytest.approx(peak)
    as_matrix = LinearChannel.bipolar(channel.scaled_matrix(300))
    assert as_matrix.spectral_peak == pytest.approx(peak, rel=0.02)


@pytest.mark.parametrize("rows", [4, 7, 12])
def test_linear_channel_sends_ax_plus_b(rows):
    rng, bits = np.random.default_rng(2), random_bits(5, 7)
    a, b = rng.standard_normal((rows, 7)), rng.standard_normal(rows)
    channel = LinearChannel(a, b)
    samples = channel.transmit(bits, np.inf, rng)
    np.testing.assert_allclose(samples, bits @ a.T + b)
    h = channel.scaled_matrix(7).toarray()
    np.testing.assert_allclose(channel.scaled_samples(samples), (1.0 - 2 * bits) @ h.T)
    assert np.sum(h**2) / 7 == pytest.approx(2)


def test_linear_channels_are_equal_by_content():
    a = np.array([[1.0, 0, 2], [0, 3, 0]])
    channel = LinearChannel(a)
    with_stored_zero = sparse.coo_matrix(([2, 0, 1, 1, 2], ([0, 0, 0, 1, 1], [2, 1, 0, 1, 1])))
    same = [LinearChannel(with_stored_zero, [0, -0.0]), pickle.loads(pickle.dumps(channel))]
    others = [LinearChannel(a, [0, 1]), LinearChannel(a.T), LinearChannel(2 * a)]
    assert len({channel, *same}) == 1
    assert len({channel, *others}) == 4
    a[0, 0] = channel.matrix.data[0] = 9
    assert channel.matrix[0, 0] == 1


@pytest.mark.parametrize(
    ("matrix", "offset", "cause"),
    [
        (np.zeros((2, 2)), None, "all zero"),
        ([1, 2], None, "shape"),
        (np.zeros((0, 3)), None, "shape"),
        ([[1, 2], [3]], None, "different lengths"),
        ([[1j]], None, "complex"),
        ([["a"]], None, "does not hold numbers"),
        (sparse.csr_array([[np.nan, 1]]), None, "NaN"),
        (np.eye(2), [1, 2, 3], "each of A's 2 rows"),
        (np.eye(2), [1, np.inf], "b holds NaN or infinity"),
        (np.ones((1, 10_000)), None, "the limit is 50,000,000"),
    ],
)
def test_bad_matrices_name_the_cause(matrix, offset, cause):
    with pytest.raises(IpdecError, match=cause):
        LinearChannel(matrix, offset)


def test_only_convolutions_have_taps():
    assert require_taps(parse_channel("dicode"), "the hardware").taps == (1, -1)
    with pytest.raises(IpdecError, match=r"the hardware needs .* taps, .* 3x3 matrix"):
        require_taps(LinearChannel(np.eye(3)), "the hardware")
