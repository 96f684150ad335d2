"""The tester's random bits and noise, against their definitions."""

from itertools import islice

import numpy as np
import pytest
from scipy import stats

from ipdec.model.tester.frames import magnitudes, noise
from ipdec.model.tester.plan import HIGHEST_SNR_DB, LOWEST_SNR_DB, SIGMA_BITS, sigma_word
from ipdec.model.tester.trivium import key_stream


@pytest.mark.parametrize(
    ("key", "iv", "stream"),
    [  # eSTREAM's vector 0 of sets 1, 2 and 6.
        ("80000000000000000000", "00000000000000000000", "38EB86FF730D7A9CAF8DF13A4420540D"),
        ("00000000000000000000", "00000000000000000000", "FBE0BF265859051B517A2E4E239FC97F"),
        ("0053A6F94C9FF24598EB", "0D74DB42A91077DE45AC", "F4CD954A717F26A7D6930830C4E7CF08"),
    ],
)
def test_trivium_gives_the_published_key_streams(key, iv, stream):
    keys, ivs = ([int.from_bytes(bytes.fromhex(text), "little")] for text in (key, iv))
    assert np.array(list(islice(key_stream(keys, ivs), 2)), "<u8").tobytes() == bytes.fromhex(
        stream
    )


@pytest.fixture(scope="module")
def every_word():
    """One word for each count of zeros and each 11 bits below them, and its probability."""
    zeros, low = np.meshgrid(np.arange(42), np.arange(1 << 11))
    words = (low | 1 << 11 + zeros) % (1 << 52)
    chances = 2.0 ** -(11 + np.minimum(zeros + 1, 41))
    assert chances.sum() == 1
    return words.ravel(), chances.ravel()


def test_the_bits_above_the_lowest_1_do_not_matter(every_word):
    words = every_word[0][every_word[0] >> 11 > 0]
    octave = words >> 11 << 11
    above = np.random.default_rng(0).integers(1 << 52, size=len(words)) & -2 * octave
    assert (magnitudes(words | above) == magnitudes(words)).all()


@pytest.mark.parametrize("snr_db", [LOWEST_SNR_DB, 6, 20])
def test_both_tails_are_gaussian_out_to_7_sigma(every_word, snr_db):
    (words, chances), fraction = every_word, 21
    sigma = np.sqrt(2 / 10 ** (snr_db / 10))
    x = (noise(words, sigma_word(snr_db), fraction) + 0.5) / 2**fraction / sigma
    for side in (x, -x):
        order = np.argsort(-side)
        values, at_least = side[order], np.cumsum(chances[order])
        # At each step of the distribution, and just beyond it.
        near = (values >= 0) & (values <= 7)
        for tail in (at_least, at_least - chances[order]):
            assert np.abs(tail[near] / stats.norm.sf(values[near]) - 1).max() < 0.003
        assert 7.5 < values[0] < 8
    assert abs(chances @ x) < 1e-12
    assert chances @ x**2 == pytest.approx(1, abs=3e-4)
    assert chances @ x**4 == pytest.approx(3, abs=2e-3)


def test_sigmas_register_holds_every_snr_to_a_hundredth_of_a_db():
    for snr_db in np.linspace(LOWEST_SNR_DB, HIGHEST_SNR_DB, 500):
        word = sigma_word(snr_db)
        assert word < 1 << SIGMA_BITS
        assert 10 * np.log10(2 / (word / 2**15) ** 2) == pytest.approx(snr_db, abs=0.01)
