import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ipdec.model.codes.code import Code, default_code
from ipdec.model.plan.banked_routing import plan_banked


def all_distinct(*columns):
    return len(set(zip(*columns, strict=True))) == len(columns[0])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(2, 40), st.integers(1, 20), st.integers(1, 12), st.integers(0, 99))
def test_no_bank_or_unit_is_asked_for_two_edges_at_once(n, m, lanes, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.random((m, n)) < rng.uniform(0.05, 0.7)
    matrix[0, 0] = True
    code = Code.from_matrix(matrix)
    routing = plan_banked(code, lanes)
    assert all_distinct(routing.edge_bank, routing.edge_clock)
    assert all_distinct(routing.edge_unit, routing.edge_clock)
    assert all_distinct(routing.edge_socket, code.edge_columns)
    assert np.array_equal(routing.edge_bank // routing.sockets, code.edge_columns % lanes)
    turns = set(
        zip(code.edge_rows, routing.edge_unit, routing.edge_clock // routing.steps, strict=True)
    )
    assert len(turns) == len({turn[1:] for turn in turns}) == code.m


@pytest.mark.parametrize("lanes", [1, 2, 6, 7, 12])
def test_the_checks_take_about_as_long_as_the_variables(lanes):
    assert plan_banked(default_code(), lanes).clocks <= 1.06 * -(-204 // lanes)
