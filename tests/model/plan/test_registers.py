"""Sets of taps, and the writes that load them."""

from dataclasses import replace

import numpy as np
import pytest

from ipdec.model import (
    Config,
    FixedDecoder,
    IpdecError,
    PartialResponse,
    Timing,
    parse_channel,
    register_writes,
    tap_set,
)
from ipdec.model.design.front_end import front_filter
from ipdec.model.plan.registers import COMMIT, CONTROL, after_write, register_map

CORE = Config(schedule="feedback", continuous=True, line_scrambler=True, loadable_taps=24)
LOSSY = PartialResponse((0, 0, 0, 0.3, 0.7, 0.5, 0.3, 0.16, 0.1, 0.07, 0.05))
OTHERS = [LOSSY, *map(parse_channel, ("awgn", "longtail", "0," * 23 + "-1"))]


@pytest.mark.parametrize("equalizer", ["matched", "mmse"])
@pytest.mark.parametrize("channel", OTHERS)
def test_other_taps_change_only_what_the_registers_hold(equalizer, channel):
    core = replace(CORE, equalizer=equalizer)
    built_for_them = replace(core, channel=channel)
    assert register_map(core) == register_map(built_for_them)
    assert Timing(core).period == Timing(built_for_them).period
    rng = np.random.default_rng(0)
    words = core.code.random_codewords(10, rng)
    integers = FixedDecoder(built_for_them).quantize(built_for_them.transmit(words, 3, rng))
    scale = FixedDecoder(built_for_them).input_scale
    loaded = FixedDecoder(core, tap_set(core, channel, scale=scale)).decode(integers, 200)
    built = FixedDecoder(built_for_them).decode(integers, 200)
    np.testing.assert_array_equal(loaded.posterior, built.posterior)


@pytest.mark.parametrize("size", [0.3, 1, 3])
def test_gain_and_offset_undo_another_level_and_an_offset(size):
    channel, rng = PartialResponse(tuple(size * np.array(LOSSY.taps))), np.random.default_rng(0)
    words = CORE.code.random_codewords(20, rng)
    stream = replace(CORE, channel=channel).transmit_burst(words, 11, rng) - 1.5
    windows = CORE.windows(stream, np.full(99, -1.5), np.full(99, -1.5))
    assert (FixedDecoder(CORE, tap_set(CORE, channel, offset=-1.5))(windows).bits == words).all()
    assert not FixedDecoder(CORE).decode(FixedDecoder(CORE).quantize(windows), 10).success.any()


def test_the_registers_hold_f_and_b_in_their_formats():
    taps, equalizer = tap_set(CORE, LOSSY), front_filter(replace(CORE, channel=LOSSY))
    exact = {"front": equalizer.front, "cancel": equalizer.cancel, "gain": [LOSSY.scale]}
    for group in (group for group in register_map(CORE) if group.name in exact):
        error = np.array(group.of(taps)) - np.array(exact[group.name]) * 2**group.fraction
        assert np.abs(error).max() <= 0.5


def test_the_writes_carry_the_whole_set_and_end_with_the_commit():
    taps, held = tap_set(CORE, LOSSY, offset=-0.4), tap_set(CORE)
    *writes, last = register_writes(CORE, taps)
    for address, word in writes:
        held = after_write(CORE, held, address, word)
    assert (held, last) == (taps, (CONTROL, COMMIT))
    assert len(dict(writes)) == len(writes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tap_set(Config(), LOSSY), "--loadable-taps"),
        (lambda: tap_set(CORE, PartialResponse((1.0,) * 25)), "25 taps"),
        (lambda: tap_set(CORE, PartialResponse((90.0, 40.0))), "--input-scale"),
        (lambda: tap_set(CORE, offset=9), "outside the core's input"),
        (lambda: tap_set(CORE, offset=float("nan")), "outside the core's input"),
        (lambda: tap_set(CORE, scale=0), "positive"),
        (lambda: FixedDecoder(CORE, replace(tap_set(CORE), gain=1 << 12)), "gain does not fit"),
        (lambda: register_writes(CORE, tap_set(replace(CORE, loadable_taps=40))), "front does not"),
        (lambda: register_writes(CORE, LOSSY), "use tap_set"),
    ],
)
def test_a_set_that_the_core_cannot_hold_is_refused(call, message):
    with pytest.raises(IpdecError, match=message):
        call()
