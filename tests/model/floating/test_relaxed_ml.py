from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, minimize

from ipdec.model.channels.channel import LinearChannel, parse_channel
from ipdec.model.codes.code import Code, generate_code
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.floating.relaxed_ml import RelaxedMl


def odd_set_constraints(code):
    rows, bounds = [], []
    for check in code.checks:
        for size in range(1, len(check) + 1, 2):
            for odd in combinations(check, size):
                rows.append([(j in odd) - (j in check and j not in odd) for j in range(code.n)])
                bounds.append(size - 1)
    return np.array(rows, float), np.array(bounds, float)


@pytest.mark.parametrize("rows", [12, 16, 24])
def test_equals_scipys_general_solver(rows):
    rng, code = np.random.default_rng(rows), generate_code(16, 9, 3)
    a, b = rng.standard_normal((rows, 16)) / 2, rng.standard_normal(rows)
    channel = LinearChannel(a, b)
    samples = channel.transmit(code.random_codewords(4, rng), 0, rng)
    matrix, bounds = odd_set_constraints(code)
    solutions = RelaxedMl(Config(code=code, channel=channel)).solve(samples)
    assert (matrix @ solutions.T > bounds[:, None] - 1e-5).any(), "no parity constraint was active"
    for r, x in zip(samples, solutions, strict=True):
        general = minimize(
            lambda x, r=r: (np.sum((a @ x + b - r) ** 2), 2 * a.T @ (a @ x + b - r)),
            np.full(16, 0.5),
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * 16,
            constraints=LinearConstraint(matrix, ub=bounds),
            options={"ftol": 1e-11, "maxiter": 500},
        )
        assert np.sum((a @ x + b - r) ** 2) == pytest.approx(general.fun, abs=1e-6)
        # With fewer samples than bits x need not be unique, but Ax is.
        np.testing.assert_allclose(a @ x, a @ general.x, atol=1e-3)


def test_no_point_of_the_full_size_polytope_is_better():
    rng, config = np.random.default_rng(0), Config(channel=parse_channel("epr4"))
    samples = config.channel.transmit(config.code.random_codewords(2, rng), 4, rng)
    matrix, bounds = odd_set_constraints(config.code)
    h = config.channel.scaled_matrix(config.code.n)
    for r, x in zip(samples, RelaxedMl(config).solve(samples), strict=True):
        assert (matrix @ x <= bounds + 1e-9).all() and (np.abs(x - 0.5) <= 0.5 + 1e-9).all()
        gradient = 4 * h.T @ (config.channel.scaled_samples(r) - h @ (1 - 2 * x))
        lowest = linprog(gradient, matrix, bounds, bounds=(0, 1)).fun
        assert gradient @ x - lowest < 1e-4


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (Code(40, (tuple(range(32)),)), r"2\^31 constraints"),
        (Code(5000, ((0, 1, 2),)), "2048 bits"),
    ],
)
def test_refuses_what_it_cannot_enumerate(code, cause):
    with pytest.raises(IpdecError, match=cause):
        RelaxedMl(Config(code=code))
