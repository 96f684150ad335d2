import numpy as np
import pytest

from ipdec.model.channels.channel import parse_channel
from ipdec.model.decoders import make_decoder
from ipdec.model.design.config import Config
from ipdec.model.design.formats import Formats
from ipdec.model.errors import IpdecError
from ipdec.model.fixed.decoder import FixedDecoder

BATCH = 5000


def frames(config, count, snr_db, seed=0):
    rng = np.random.default_rng(seed)
    words = config.code.random_codewords(count, rng)
    return words, config.channel.transmit(words, snr_db, rng)


def frame_errors(decoder, config, count, snr_db):
    """The same words and the same noise, scaled, at every SNR."""
    decode, errors = make_decoder(decoder, config), 0
    for seed in range(count // BATCH):
        words, samples = frames(config, BATCH, snr_db, seed)
        errors += (decode(samples).bits != words).any(axis=1).sum()
    return errors


@pytest.mark.parametrize(
    ("channel", "snr_db", "fer"),
    [
        ("dicode", 5.35, 1e-2),
        pytest.param("dicode", 6.15, 1e-3, marks=pytest.mark.slow),
        ("epr4", 6.9, 1e-2),
        pytest.param("epr4", 7.95, 1e-3, marks=pytest.mark.slow),
        ("longtail", 5.85, 1e-2),
        pytest.param("longtail", 6.65, 1e-3, marks=pytest.mark.slow),
    ],
)
def test_a_tenth_of_a_decibel_pays_for_fixed_point(channel, snr_db, fer):
    config = Config(channel=parse_channel(channel))
    count = 20_000 if fer > 5e-3 else 100_000
    reference = frame_errors("float", config, count, snr_db)
    assert 0.6 * fer < reference / count < 1.6 * fer
    assert frame_errors("fixed", config, count, snr_db + 0.1) <= reference


@pytest.mark.slow
def test_no_error_floor_on_dicode():
    assert frame_errors("fixed", Config(), 100_000, 10) == 0


@pytest.mark.parametrize("schedule", ["paper", "feedback"])
@pytest.mark.parametrize("channel", ["dicode", "epr4", "longtail"])
def test_noiseless_frames_decode(channel, schedule):
    config = Config(channel=parse_channel(channel), schedule=schedule)
    words, samples = frames(config, 3000, snr_db=200)
    decoded = FixedDecoder(config)(samples)
    assert decoded.success.all()
    assert np.array_equal(decoded.bits, words)


@pytest.mark.parametrize("schedule", ["paper", "feedback"])
def test_a_frame_decodes_the_same_alone_in_a_batch_and_traced(schedule):
    config = Config(schedule=schedule)
    samples = FixedDecoder(config).quantize(frames(config, 12, 3.5)[1])
    together = FixedDecoder(config).decode(samples)
    for index, frame in enumerate(samples):
        alone, (passes,) = FixedDecoder(config).trace(frame[None])
        assert np.array_equal(alone.posterior[0], together.posterior[index])
        assert len(passes) == together.passes[index]


def test_the_users_units_do_not_matter():
    small, large = (Config(channel=parse_channel(taps)) for taps in ("1,-1", "1024,-1024"))
    samples = frames(small, 20, 5)[1]
    assert np.array_equal(
        FixedDecoder(small)(samples).posterior, FixedDecoder(large)(1024 * samples).posterior
    )


def test_a_sweep_limit_ends_only_the_frames_that_reach_it():
    model = FixedDecoder(Config())
    samples = model.quantize(frames(Config(), 200, 4.5)[1])
    free, limited = model.decode(samples), model.decode(samples, 23)
    assert (free.sweeps > 23).any()
    assert np.array_equal(limited.sweeps, np.minimum(free.sweeps, 23))
    assert np.array_equal(limited.success, free.success & (free.sweeps <= 23))


@pytest.mark.parametrize(
    ("samples", "limits", "cause"),
    [
        (np.zeros((1, 203), int), None, r"shape \(frames, 204\)"),
        (np.zeros((1, 204)), None, "8-bit integers"),
        (np.full((1, 204), 128), None, "8-bit integers"),
        (np.zeros((1, 204), int), [1, 2], "sweep_limits"),
        (np.zeros((1, 204), int), -1, "sweep_limits"),
    ],
)
def test_bad_input_is_refused(samples, limits, cause):
    with pytest.raises(IpdecError, match=cause):
        FixedDecoder(Config()).decode(samples, limits)


def test_a_nan_is_refused():
    with pytest.raises(IpdecError, match="NaN"):
        FixedDecoder(Config())(np.full((1, 204), np.nan))


def test_impossible_formats_name_the_flags():
    with pytest.raises(IpdecError, match=r"--sample-bits.*--sample-fraction"):
        Formats(sample_bits=5, sample_fraction=4)
    with pytest.raises(IpdecError, match=r"--x-fraction.*4 to 14"):
        Formats(x_fraction=40)
