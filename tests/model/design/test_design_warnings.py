from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ipdec.model import (
    Config,
    FixedDecoder,
    Formats,
    PartialResponse,
    load_code,
    load_config,
    parse_channel,
)
from ipdec.model.design.design_warnings import design_warnings

CONFIGS = sorted((Path(__file__).parents[3] / "configs").glob("*.toml"))


def late_echo(delay, **settings):
    channel = PartialResponse((1.0, *[0.0] * (delay - 1), 0.5))
    code = load_code("wifi-648-r56")
    return Config(code=code, channel=channel, schedule="feedback", continuous=True, **settings)


def wrong_frames(config):
    rng = np.random.default_rng(0)
    words = config.code.random_codewords(12, rng)
    decoded = FixedDecoder(config, sweep_limit=40)(config.transmit(words, 9, rng))
    return (decoded.bits != words).any(axis=1).sum()


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_the_designs_that_come_with_ipdec_have_none_but_that_feedback_suits_the_page(path):
    found = design_warnings(load_config(path))
    if path.stem == "page":  # It runs `paper`, to show all five blocks at work.
        assert found.pop().endswith("or use --schedule feedback.")
    assert found == []


@pytest.mark.parametrize("delay", [70, 255])
def test_a_late_echo_is_cancelled(delay):
    assert design_warnings(config := late_echo(delay)) == []
    assert wrong_frames(config) == 0
    assert config.formats.tap_fraction == 8 > late_echo(10).formats.tap_fraction


@pytest.mark.parametrize("settings", [{"version": 2}, {"loadable_taps": 80}])
def test_a_core_that_misses_an_echo_says_what_mends_it(settings):
    (warning,) = design_warnings(config := late_echo(70, **settings))
    assert warning.endswith("--cancel-taps 70")
    assert wrong_frames(config) > 6
    assert design_warnings(mended := replace(config, cancel_taps=70)) == []
    assert wrong_frames(mended) == 0


def test_a_trellis_is_warned_of_echoes_that_its_target_cannot_hold():
    (warning,) = design_warnings(config := late_echo(70, equalizer="trellis"))
    assert "beyond a trellis of 4 states" in warning
    assert design_warnings(replace(config, channel=parse_channel("1,2,1"))) == []


def test_samples_too_narrow_for_the_channel_get_a_warning():
    narrow = Config(channel=parse_channel("epr4"), formats=Formats(sample_bits=6))
    (warning,) = design_warnings(narrow)
    assert "they reach 45 counts, and it holds ±32" in warning and "--sample-bits" in warning


def test_a_short_front_filter_has_no_room_for_a_delay():
    core = Config(schedule="feedback", equalizer="trellis", loadable_taps=24, front_taps=17)
    prompt, late = (PartialResponse((0.0,) * delay + (0.3, 1, 0.5)) for delay in (3, 9))
    assert design_warnings(replace(core, channel=prompt)) == []
    [warning] = design_warnings(replace(core, channel=late))
    assert "drop its first 6 taps" in warning
    [warning] = design_warnings(replace(core, channel=prompt, loadable_taps=0))
    assert "--front-taps) has no effect" in warning
