"""The compiled bit-exact model against the numpy one."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ipdec.model import (
    Config,
    FixedDecoder,
    Formats,
    IpdecError,
    PartialResponse,
    generate_code,
    load_code,
    load_config,
    parse_channel,
    tap_set,
)
from ipdec.model.compiled import controller
from ipdec.model.compiled.fixed.program import _line_through
from ipdec.model.fixed import decoder as golden
from ipdec.model.plan.blocks.min_sum_decoder import scaled_magnitudes
from ipdec.model.plan.registers import register_map
from ipdec.sim.stimulus.frames import extreme_frames, noisy_frames
from ipdec.sim.stimulus.random_designs import random_config
from ipdec.sim.stimulus.small_designs import SMALL_DESIGNS

CONFIGS = Path(__file__).parents[3] / "configs"
SHORT = {"rounds": 2, "sweeps": 6}
LOADABLE = Config(
    code=generate_code(48, 16),
    channel=PartialResponse((0.3, 1, 0.6, 0.2)),
    schedule="feedback",
    continuous=True,
    line_scrambler=True,
    loadable_taps=6,
    **SHORT,
)
DESIGNS = {
    "paper": Config(halvings=3, **SHORT),
    "feedback": Config(
        code=replace(load_code("nr-bg2-z2"), shortened=(18, 19)),
        channel=parse_channel("epr4"),
        schedule="feedback",
        line_scrambler=True,
        damping=0.75,
        first_sweeps=4,
        **SHORT,
    ),
    "wide steps": Config(
        code=generate_code(24, 12),
        formats=Formats(x_fraction=14, gradient_fraction=3, log_fraction=5, message_bits=10),
        **SHORT,
    ),
    "loadable": LOADABLE,
    "trellis": replace(
        LOADABLE, equalizer="trellis", trellis_window=5, code=replace(LOADABLE.code, punctured=(0,))
    ),
    "page": SMALL_DESIGNS["page"],
    "gains": SMALL_DESIGNS["gains"],
    "tall": SMALL_DESIGNS["tall"],
    "complex": SMALL_DESIGNS["complex"],
}


def assert_same_results(config, taps=None, frames=24):
    """On more frames than there are lanes, which end at many different times."""
    rng, model = np.random.default_rng(0), golden.FixedDecoder(config, taps)
    noisy = [noisy_frames(config, frames, snr_db) for snr_db in (12, 7, 5, 3, -5)]
    samples = rng.permutation(np.vstack([*noisy, 8 * noisy[1], *extreme_frames(config).values()]))
    limits = rng.integers(1, 12, len(samples)) * (rng.random(len(samples)) < 0.3)
    flips = rng.integers(2, size=(len(samples), config.code.n_sent))
    flips = flips if config.line_scrambler else None
    compiled, integers = FixedDecoder(config, taps, engine="compiled"), model.quantize(samples)
    for ours, theirs in (
        (compiled(samples), model(samples)),
        (compiled.decode(integers, limits, flips), model.decode(integers, limits, flips)),
    ):
        for name, expected in vars(theirs).items():
            np.testing.assert_array_equal(getattr(ours, name), expected, name, strict=True)


@pytest.mark.parametrize("name", DESIGNS)
def test_every_bit_posterior_and_count_is_the_numpy_models(name):
    assert_same_results(DESIGNS[name])


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 60))]
)
def test_random_designs(seed):
    assert_same_results(random_config(seed))


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.toml")), ids=lambda path: path.stem)
def test_shipped_designs(path):
    config = replace(load_config(path), rounds=1, sweeps=4, first_sweeps=6)
    assert_same_results(config, frames=1 + 4000 // config.code.n)


def test_loaded_taps():
    taps = tap_set(LOADABLE, PartialResponse((1, -0.5, 0.3)))
    assert_same_results(LOADABLE, replace(taps, gain=300, offset=-5))


@pytest.mark.slow
@pytest.mark.parametrize("equalizer", ["matched", "mmse"])
@pytest.mark.parametrize("end", [0, -1])
def test_no_integer_overflows_with_every_register_at_an_end(equalizer, end):
    config = replace(LOADABLE, equalizer=equalizer, formats=Formats(sample_bits=12))
    ends = {
        group.name: group.values[end] if group.count is None else (group.values[end],) * group.count
        for group in register_map(config)
    }
    assert_same_results(config, replace(tap_set(config, config.channel), **ends))


def test_a_product_stands_for_the_factors_table_only_where_it_is_exact():
    lines = []
    for limit in (3, 31, 127, 511):
        for factor in (0.01, 0.3, 0.625, 0.7, 0.77, 1):
            lines.append(line := _line_through(table := scaled_magnitudes(factor, limit)))
            if line:
                products = np.arange(limit + 1, dtype=np.uint16) * line[0] + line[1]
                assert tuple(products >> 8) == table
    assert None in lines and any(lines)


def test_chunks_no_frames_and_copies(monkeypatch):
    monkeypatch.setattr(controller, "_CHUNK_VALUES", 0)
    monkeypatch.setattr(controller, "_LEAST_CHUNK", 50)
    assert_same_results(LOADABLE)
    decoder, samples = FixedDecoder(LOADABLE, engine="compiled"), noisy_frames(LOADABLE, 3, 9)
    assert decoder(samples[:0]).bits.shape == (0, 48)
    expected, copy = decoder(samples).posterior, pickle.dumps(decoder)
    del decoder
    np.testing.assert_array_equal(
        pickle.loads(copy)(np.asfortranarray(samples)).posterior, expected
    )


def test_samples_half_way_between_two_levels_round_alike():
    config = DESIGNS["paper"]
    samples = (np.arange(2 * 204).reshape(2, -1) - 203.5) / 16
    np.testing.assert_array_equal(
        FixedDecoder(config, engine="compiled")(samples).posterior,
        golden.FixedDecoder(config)(samples).posterior,
    )


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.full((2, 204), np.nan), "NaN or an infinity"),
        (np.full((2, 204), -np.inf), "NaN or an infinity"),
        (np.zeros((2, 203)), r"shape \(frames, 204\)"),
        (np.zeros(204), r"shape \(frames, 204\)"),
    ],
)
def test_bad_samples_are_refused(samples, message):
    with pytest.raises(IpdecError, match=message):
        FixedDecoder(DESIGNS["paper"], engine="compiled")(samples)
