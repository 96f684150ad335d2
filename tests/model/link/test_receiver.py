from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ipdec.model import Config, IpdecError, PartialResponse, load_code, load_config
from ipdec.model.link.deframer import AFTER_LOSS, Packet, packets_of
from ipdec.model.link.level import level
from ipdec.model.link.line import digitised, through_channel
from ipdec.model.link.line_format import filler
from ipdec.model.link.receiver import receive
from ipdec.model.link.receiver_plan import RMS_RANGE, ReceiverPlan

LINK = load_config(Path(__file__).parents[3] / "examples/link.toml")
FIXED = Config(code=load_code("wifi-648-r56"), schedule="feedback", continuous=True, lanes=27)
LOSSY = PartialResponse((0.3, 0.7, 0.5, 0.3, 0.16, 0.1, 0.09, 0.07))


def signal_of(plan, packets, channel, snr_db, idle):
    frames = [filler(place, 0) for place in range(idle)] + plan.line.frames(packets)
    frames += [filler(place, len(frames) - idle) for place in range(4)]
    return through_channel(channel, plan.line.line_bits(frames), snr_db, np.random.default_rng(0))


@pytest.mark.parametrize(("rms", "offset"), [(RMS_RANGE[0], 1000), (RMS_RANGE[1], -4000)])
def test_the_level_settles_within_the_lead_in(rms, offset):
    plan, rng = ReceiverPlan(FIXED), np.random.default_rng(0)
    start = plan.lead_in_frames * FIXED.code.n
    signal = through_channel(LOSSY, rng.integers(0, 2, start + 10_000), 30, rng)
    samples = level(plan, digitised(signal, rms, offset))[start:]
    samples = samples / 2**FIXED.formats.sample_fraction
    assert abs(samples.mean()) < 0.2
    assert abs(10 * np.log10(samples.var() / 2)) < 1


@pytest.mark.parametrize("fault", ["slip", "dropout", "inversion"])
def test_it_locks_again_and_flags_what_was_lost(fault):
    plan, n, packets = ReceiverPlan(FIXED), FIXED.code.n, [bytes([at]) for at in range(24)]
    signal = signal_of(plan, packets, FIXED.channel, 12, idle=8)
    before, after = np.split(signal, [12 * n + 40])
    after = {"slip": after[1:], "dropout": np.r_[np.zeros(5 * n), after[5 * n :]]}.get(
        fault, -after
    )
    result = receive(plan, digitised(np.r_[before, after]))
    assert 4 <= result.lost <= 11
    kept = packets[:4] + packets[4 + result.lost :]
    assert packets_of(result.stream) == [
        Packet(data, AFTER_LOSS * (at == 4)) for at, data in enumerate(kept)
    ]


@pytest.mark.parametrize("rms", [0, 3000])
def test_silence_and_noise_give_no_lock(rms):
    noise = np.random.default_rng(0).standard_normal(100_000)
    assert receive(ReceiverPlan(FIXED), digitised(noise, rms, 500)).frames == []


def test_a_hosts_taps_serve_in_any_units_with_any_delay_and_sign():
    plan, line = ReceiverPlan(LINK), PartialResponse((0, 0, 0, *(-40 * t for t in LOSSY.taps)))
    adc = digitised(signal_of(plan, [b"abc"], line, 13, idle=7))
    assert packets_of(receive(plan, adc, plan.taps_for(line)).stream) == [Packet(b"abc", 0)]


@pytest.mark.slow
def test_it_learns_a_line_that_its_own_taps_cannot_decode():
    plan, line = ReceiverPlan(LINK), PartialResponse((1, -0.7, -0.2))
    result = receive(plan, digitised(signal_of(plan, [b"abc"], line, 11, plan.lead_in_frames)))
    assert not any(frame.good for frame in result.frames if not frame.trained)
    assert packets_of(result.stream) == [Packet(b"abc", 0)]


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"continuous": False}, "--continuous"),
        ({"soft_output": True}, "--soft-output"),
        ({"line_width": 3}, "1, 2, 4 or 8"),
        ({"line_width": 4, "front_lanes": 3}, "--front-lanes"),
        ({"line_width": 2, "lanes": 3, "front_lanes": 3}, "raise lanes"),
        ({"channel": PartialResponse((1,) * 12)}, "--equalizer trellis"),
    ],
)
def test_refusals_say_what_to_change(change, advice):
    with pytest.raises(IpdecError, match=advice):
        ReceiverPlan(replace(FIXED, **change))
