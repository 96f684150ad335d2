"""The adaptation's model against the equations that it should settle on."""

from dataclasses import replace

import numpy as np
import pytest

from ipdec.model import Config, IpdecError, PartialResponse, tap_set
from ipdec.model.channels.shortening import REGULARISATION
from ipdec.model.link.adaptation import Adaptation
from ipdec.model.plan.adaptation import BLOCK, GEAR_BLOCKS, GEARS
from ipdec.model.plan.core_input import quantize
from ipdec.model.plan.registers import checked_taps
from ipdec.model.plan.trellis import branch_energies

LOSSY = PartialResponse((0.2, 0.8, 0.5, 0.25, 0.12, 0.06))
CORE = Config(schedule="feedback", equalizer="trellis", loadable_taps=8, front_taps=17)
HOSTS_SNR_DB = 10 * np.log10(2 / REGULARISATION)
UPDATES = GEARS * GEAR_BLOCKS * BLOCK


def run_of(channel, updates, seed=0):
    rng = np.random.default_rng(seed)
    bits = rng.integers(0, 2, updates + CORE.front_taps - 1)
    samples = channel.transmit_burst(bits, HOSTS_SNR_DB, rng)[: len(bits)]
    return quantize(replace(CORE, channel=channel), samples), bits


def excess_db(taps, channel):
    """Of the error, over that of the MMSE-DFE's closed form at the noise that it is made for."""
    samples, bits = run_of(channel, 20_000, seed=9)

    def error(taps):
        target = np.array([32, *taps.target]) / 32
        z = np.correlate(samples / 16, np.array(taps.front) / 1024 * taps.gain / 256)
        return np.mean(
            (z * (target @ target) - np.convolve(1.0 - 2 * bits, target)[8:][: len(z)]) ** 2
        )

    return 10 * np.log10(error(taps) / error(tap_set(replace(CORE, channel=channel))))


@pytest.mark.parametrize("sign", [1, -1])
def test_from_nothing_it_finds_the_hosts_taps_in_either_polarity(sign):
    channel, unit = PartialResponse(tuple(sign * tap for tap in LOSSY.taps)), Adaptation(CORE)
    assert unit.learn(*run_of(channel, UPDATES - BLOCK)) == [] and not unit.converged
    [taps] = unit.learn(*run_of(channel, BLOCK, seed=1))
    assert unit.converged
    assert abs(excess_db(taps, channel)) < 0.25


@pytest.mark.parametrize("states", [2, 4, 8])
def test_the_gain_and_the_energies_follow_from_the_target(states):
    unit = Adaptation(replace(CORE, trellis_states=states), gear_blocks=20)
    taps, trellis = unit.learn(*run_of(LOSSY, 640))[0], unit.plan.trellis
    target = np.array([1, *np.divide(taps.target, 2**trellis.target_fraction)])
    assert taps.gain == pytest.approx(512 / (target @ target), abs=1)
    assert taps.energy == pytest.approx(branch_energies(target) * 2**trellis.fraction, abs=0.8)


def test_it_resumes_from_a_hosts_set_and_follows_the_line():
    unit, lossier = Adaptation(CORE), PartialResponse((0.3, 0.75, 0.6, 0.35, 0.2, 0.1))
    unit.resume(tap_set(replace(CORE, channel=LOSSY)))
    [taps] = unit.learn(*run_of(LOSSY, unit.plan.set_blocks * BLOCK))
    assert excess_db(taps, LOSSY) < 0.15 and excess_db(taps, lossier) > 0.5
    assert excess_db(unit.learn(*run_of(lossier, 3 * UPDATES))[-1], lossier) < 0.25
    unit.restart()
    assert not (unit.converged or unit.front.any() or unit.target.any())


@pytest.mark.parametrize("levels", [(0,), (-128,), (-128, 127)])
def test_any_input_gives_a_set_that_the_core_takes(levels):
    rng, unit = np.random.default_rng(0), Adaptation(CORE, gear_blocks=8)
    sets = unit.learn(rng.choice(levels, 1000), np.zeros(1000, int))
    assert len(sets) > 1 and all(checked_taps(CORE, taps) for taps in sets)


@pytest.mark.parametrize("change", [{"equalizer": "mmse"}, {"loadable_taps": 0}])
def test_other_cores_are_refused(change):
    with pytest.raises(IpdecError, match="--equalizer trellis and --loadable-taps"):
        Adaptation(replace(CORE, **change))
