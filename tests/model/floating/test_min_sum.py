import numpy as np
import pytest

from ipdec.model.codes.code import Code, generate_code
from ipdec.model.floating.graph import check_groups
from ipdec.model.floating.min_sum import CERTAIN, min_sum

CODE = Code(31, (*generate_code(30, 14, 3).checks, (2,), (4, 9)))


def edge_by_edge(llr, sweeps, factor, self_corrected, drift):
    """One frame, with a dictionary entry for each edge."""
    edges = [(i, j) for i, check in enumerate(CODE.checks) for j in check]
    to_variable, to_check = dict.fromkeys(edges, 0.0), dict.fromkeys(edges, 0.0)

    def posterior():
        return llr + np.bincount([j for _, j in edges], list(to_variable.values()), CODE.n)

    for sweep in range(1, sweeps + 1):
        before = posterior()
        for edge in edges:
            value = before[edge[1]] - to_variable[edge]
            to_check[edge] = 0.0 if self_corrected and value * to_check[edge] < 0 else value
        for i, j in edges:
            others = [to_check[i, k] for k in CODE.checks[i] if k != j]
            sign = (-1) ** sum(value < 0 for value in others)
            to_variable[i, j] = factor * sign * min([CERTAIN, *map(abs, others)])
        solved = not CODE.syndrome(posterior() < 0).any()
        if solved or sweep == sweeps:
            return posterior(), solved, sweep
        llr = llr + drift


@pytest.mark.parametrize("self_corrected", [False, True])
@pytest.mark.parametrize("refreshed", [False, True])
def test_equals_min_sum_written_edge_by_edge(self_corrected, refreshed):
    rng = np.random.default_rng(0)
    llr = 1 - 2.0 * CODE.random_codewords(40, rng) + rng.standard_normal((40, CODE.n))
    drift = refreshed * 0.05 * rng.standard_normal(llr.shape)
    attempt = min_sum(
        check_groups(CODE),
        llr.T.copy(),
        8,
        0.75,
        self_corrected=self_corrected,
        refresh=(lambda llr, _, drift: llr + drift) if refreshed else None,
        carried=[drift.T],
    )
    assert 0.2 < attempt.success.mean() < 0.9
    for frame in range(40):
        posterior, solved, sweeps = edge_by_edge(llr[frame], 8, 0.75, self_corrected, drift[frame])
        np.testing.assert_allclose(attempt.posterior[:, frame], posterior, atol=1e-8)
        assert (attempt.success[frame], attempt.sweeps[frame]) == (solved, sweeps)
