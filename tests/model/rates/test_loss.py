import numpy as np
import pytest
from scipy.stats import binomtest

from ipdec.model.rates.error_counts import KEPT_FAILURES, Point
from ipdec.model.rates.loss import loss_at, loss_of_point, losses, snr_at, why_no_loss


def waterfall(snr_db):
    return 10 ** (-(snr_db - 3.3) * 0.9)


def exact(snrs, shift=0.0):
    frames = 10**10
    return [Point("d", s, 100, frames, round(frames * waterfall(s - shift))) for s in snrs]


def counted(snr_db, wrong_bits):
    failed = np.flatnonzero(wrong_bits)
    sums = int(wrong_bits.sum()), int((wrong_bits**2).sum())
    failures = tuple(failed[:KEPT_FAILURES].tolist())
    return Point("d", snr_db, 100, len(wrong_bits), len(failed), *sums, failures=failures)


@pytest.mark.parametrize(("errors", "frames"), [(0, 50), (1, 1000), (100, 12345), (7, 7)])
def test_the_fer_interval_is_the_exact_binomial_one(errors, frames):
    expected = binomtest(errors, frames).proportion_ci(0.95, "exact")
    assert Point("d", 0, 10, frames, errors).fer_interval == pytest.approx(tuple(expected))


def test_the_ber_interval_covers_the_truth_though_errors_come_in_bursts():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        low, high = counted(0, (rng.random(2000) < 0.03) * rng.integers(1, 40, 2000)).ber_interval
        covered += low <= 0.03 * 20 / 100 <= high
    assert 0.93 <= covered / 400 <= 0.99


def test_a_shifted_curve_gives_its_shift_at_every_decade():
    found = losses(exact([4, 5, 6, 7], 0.15), exact([4, 5.5, 7]))
    assert [loss.fer for loss in found] == [1e-1, 1e-2, 1e-3]
    assert [loss.loss_db for loss in found] == pytest.approx([0.15] * 3, abs=1e-5)
    assert snr_at(exact([4, 7]), waterfall(5.2)) == pytest.approx(5.2)


def test_curves_within_one_decade_are_compared_where_they_overlap():
    (loss,) = losses(exact([4.7, 5.2], 0.1), exact([4.7, 5.2]))
    assert 1e-2 < loss.fer < 1e-1
    assert loss.loss_db == pytest.approx(0.1, abs=1e-5)


def test_curves_are_never_extrapolated():
    for curve, reason in ((exact([5]), "two SNRs"), (exact([5, 5.5], 1), "widen")):
        assert losses(curve, exact([5, 5.5])) == []
        assert reason in why_no_loss(curve, exact([5, 5.5]))


@pytest.mark.parametrize("shift", [0.6, -0.2])
def test_one_point_is_placed_against_a_curve(shift):
    loss = loss_of_point(exact([6], shift)[0], exact([4, 5, 6]))
    assert loss.loss_db == pytest.approx(shift, abs=1e-5)


@pytest.mark.parametrize(("shared", "frames"), [(0.0, 4000), (0.9, 4000), (0.9, 30_000)])
def test_the_margin_matches_the_scatter_of_repeated_runs(shared, frames):
    rng, found = np.random.default_rng(1), []
    for _ in range(200):
        ours, theirs = [], []
        for snr_db in (4.5, 5.0):
            luck = rng.random(frames)
            own_luck = np.where(rng.random(frames) < shared, luck, rng.random(frames))
            theirs.append(counted(snr_db, 1 * (luck < waterfall(snr_db))))
            ours.append(counted(snr_db, 1 * (own_luck < waterfall(snr_db - 0.02))))
        found.append((loss_at(ours, theirs, 0.05), loss_of_point(ours[1], theirs)))
    for estimates in zip(*found, strict=True):
        values, margins = np.transpose([(loss.loss_db, loss.margin_db) for loss in estimates])
        assert values.mean() == pytest.approx(0.02, abs=0.012)
        assert margins.mean() == pytest.approx(1.96 * values.std(), rel=0.15)
