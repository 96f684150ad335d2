import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import convolve2d

from ipdec.model.channels.channel import LinearChannel, PartialResponse
from ipdec.model.channels.models import mimo, two_dimensional, whiten
from ipdec.model.errors import IpdecError

BITS = np.random.default_rng(0).integers(0, 2, 12, dtype=np.uint8)
SYMBOLS = 1.0 - 2 * BITS


def noiseless(channel):
    return channel.transmit(BITS[None], np.inf, np.random.default_rng(0))[0]


@pytest.mark.parametrize("shape", [(2, 3), (5, 3), (4, 2, 3)])
@pytest.mark.parametrize("kind", [float, complex])
def test_mimo_mixes_the_bits_of_each_use(shape, kind):
    real, imaginary = np.random.default_rng(1).standard_normal((2, *shape))
    gains = real + 1j * imaginary if kind is complex else real
    expected = (gains @ SYMBOLS.reshape(4, 3, 1)).ravel()
    np.testing.assert_allclose(noiseless(mimo(gains, 12)), expected.view(float))


@pytest.mark.parametrize("shape", [(1, 1), (3, 3), (2, 4), (9, 2)])
def test_two_dimensional_is_scipys_convolution(shape):
    kernel = np.random.default_rng(2).standard_normal(shape)
    expected = convolve2d(SYMBOLS.reshape(3, 4), kernel, mode="same")
    np.testing.assert_allclose(noiseless(two_dimensional(kernel, 3, 4)), expected.ravel())


@pytest.mark.parametrize(
    "channel", [PartialResponse((3, -1)), LinearChannel(np.tri(12) * 2, np.arange(12))]
)
def test_whitening_makes_the_noise_white_and_keeps_the_signal(channel):
    covariance = 4 * toeplitz(0.6 ** np.arange(12))
    white, whitener = whiten(channel, covariance)
    np.testing.assert_allclose(whitener @ covariance @ whitener.T, np.eye(12), atol=1e-10)
    np.testing.assert_allclose(noiseless(white), whitener @ noiseless(channel))
    assert np.count_nonzero(whitener) == 12 + 11


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: mimo([1, 2], 12), "shape"),
        (lambda: mimo(np.ones((2, 5)), 12), "do not divide among 5"),
        (lambda: mimo(np.ones((3, 2, 2)), 12), "take 6 uses"),
        (lambda: two_dimensional([1, 2], 3, 4), "two-dimensional"),
        (lambda: two_dimensional([[1]], 0, 4), "holds no bits"),
        (lambda: two_dimensional([[0]], 3, 4), "all zero"),
        (lambda: whiten(PartialResponse((1,)), [1, 0.5]), "square"),
        (lambda: whiten(PartialResponse((1,)), [[1, 0], [0.5, 1]]), "not symmetric"),
        (lambda: whiten(PartialResponse((1,)), np.ones((2, 2))), "not positive definite"),
        (lambda: whiten(LinearChannel(np.eye(3)), np.eye(2)), "a frame has 3 samples"),
    ],
)
def test_bad_arguments_name_the_cause(build, cause):
    with pytest.raises(IpdecError, match=cause):
        build()
