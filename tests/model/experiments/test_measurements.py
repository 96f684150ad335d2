from dataclasses import replace

import numpy as np
import pytest

from ipdec.model.codes.code import default_code, generate_code
from ipdec.model.design.config import Config
from ipdec.model.experiments import measurements as ex
from ipdec.model.experiments.claims import judge_claims, snr_at_ber
from ipdec.model.experiments.convergence import mean_objective
from ipdec.model.floating.relaxed_ml import RelaxedMl
from ipdec.model.rates.error_counts import Point


def straight_curve(snr_of_1e_4):
    """A decade of BER for each dB."""
    points = []
    for snr_db in np.arange(snr_of_1e_4 - 2.3, snr_of_1e_4 + 2, 0.5):
        errors = round(1e9 * 10 ** (snr_of_1e_4 - snr_db - 4))
        points.append(Point("float", snr_db, 100, 10**7, errors, errors, errors))
    return points


def test_finds_where_a_curve_crosses_a_ber():
    curve = straight_curve(6)
    snr_db, margin = snr_at_ber(curve, 1e-5)
    assert snr_db == pytest.approx(7, abs=1e-3)
    assert 0.002 < margin < 0.02
    assert snr_at_ber(curve, 1e-9) is None
    assert snr_at_ber([curve[0], replace(curve[1], bit_errors=0)], 1e-5) is None


@pytest.mark.parametrize(
    ("joint_mpd_db", "measured", "verdict"),
    [
        (7.4, "1.40 ± 0.00 dB ahead", "holds"),
        (6.5, "0.50 ± 0.00 dB ahead", "partly"),
        (4.5, "1.50 ± 0.00 dB behind", "does not hold"),
        (None, "too few frames", "not measured"),
    ],
)
def test_the_verdict_follows_the_measurement(joint_mpd_db, measured, verdict):
    results = ex.Measurements(default_code(), ex.FULL, 0)
    results.objectives = dict.fromkeys(ex.DESCENTS, 1 / np.arange(1, 52))
    results.frames_per_second = dict(ex.PAPER_FRAMES_PER_SECOND)
    for channel, labels in ex.PAPER_CURVES.items():
        results.curves |= {(channel, label): straight_curve(6) for label in labels}
    results.curves["dicode", ex.JOINT_MPD] = straight_curve(joint_mpd_db) if joint_mpd_db else []
    (claim,) = (c for c in judge_claims(results) if "1.5 dB ahead of joint MPD" in c.claim)
    assert measured in claim.measured
    assert claim.verdict == verdict


def test_the_objective_falls_from_the_samples_energy_to_near_the_exact_minimum():
    config, rng = Config(code=generate_code(48, 24, 3)), np.random.default_rng(0)
    samples = config.channel.transmit(config.code.random_codewords(20, rng), 8, rng)
    values = mean_objective(config, "cholesky", samples, 5, 10)
    best = 1 - 2 * RelaxedMl(config).solve(samples)
    least = np.square(samples - best @ config.channel.scaled_matrix(48).T).sum(axis=1).mean()
    assert len(values) == 51
    assert values[0] == pytest.approx(np.square(samples).sum(axis=1).mean())
    assert least <= values[-1] < 1.1 * least


def test_t0_is_the_papers_for_unscaled_taps():
    _, config = ex.design(default_code(), "epr4", ex.NEWTON)
    assert config.t0 * config.channel.scale**2 == pytest.approx(5)
