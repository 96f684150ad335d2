"""The plans of the wired and the circulant graph, and the choice between the three."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ipdec.model.codes.code import Code, default_code
from ipdec.model.codes.lifting import lift
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.io.codes.code_files import load_code
from ipdec.model.plan.circulant_routing import in_lockstep, plan_circulant
from ipdec.model.plan.circulants import find_circulants
from ipdec.model.plan.graph_choice import circulant_lanes, plan_routing
from ipdec.model.plan.routing import variable_sockets
from ipdec.model.plan.wired_routing import plan_wired
from ipdec.sim.stimulus.small_designs import quasi_cyclic_code

seeded = settings(max_examples=40, derandomize=True, database=None, deadline=None)
QUASI_CYCLIC = quasi_cyclic_code(6)


def all_distinct(*columns):
    return len(set(zip(*columns, strict=True))) == len(columns[0])


@st.composite
def shuffled_quasi_cyclic_codes(draw):
    size, rows, columns = draw(st.integers(2, 12)), draw(st.integers(1, 6)), draw(st.integers(2, 8))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    base = np.where(rng.random((rows, columns)) < 0.6, rng.integers(size, size=(rows, columns)), -1)
    base[:, 0] = 0
    checks = Code.from_matrix(lift(np.unique(base, axis=0), size)).checks
    return size, Code(size * columns, tuple(checks[i] for i in rng.permutation(len(checks))))


@seeded
@given(shuffled_quasi_cyclic_codes())
def test_circulants_are_found_whatever_the_order_of_the_rows(case):
    size, code = case
    every = find_circulants(code)
    sizes = [found.size for found in every]
    assert size in sizes and sizes == sorted(sizes, reverse=True)
    for found in every:
        rebuilt = Code.from_matrix(lift(found.shifts, found.size)).checks
        block_row_of = {check: row // found.size for row, check in enumerate(rebuilt)}
        assert len(rebuilt) == code.m
        assert [block_row_of[check] for check in code.checks] == found.block_row.tolist()


def test_what_only_looks_quasi_cyclic_is_not_taken_for_it():
    first, *others = QUASI_CYCLIC.checks
    one_edge_moved = Code(36, ((first[0] + 1, *first[1:]), *others))
    one_row_twice = Code(36, (others[0], *others))
    two_diagonals = Code(10, tuple(tuple(sorted((i, (i + 2) % 5, 5 + i))) for i in range(5)))
    for code in (one_edge_moved, one_row_twice, two_diagonals, default_code()):
        assert find_circulants(code) == ()


@pytest.mark.parametrize(("name", "size"), [("wifi-648-r56", 27), ("nr-bg2-z6", 6)])
def test_standard_codes_keep_their_circulants_when_punctured(name, size):
    assert circulant_lanes(load_code(name)) == [n for n in range(1, size + 1) if size % n == 0]


def assert_each_edge_has_a_port_of_its_own(code, routing, lanes):
    assert np.array_equal(routing.cycle_beat[routing.edge_cycle], code.edge_columns // lanes)
    assert np.array_equal(np.unique(routing.cycle_beat), np.arange(-(-code.n // lanes)))
    assert (np.diff(routing.cycle_beat) >= 0).all()
    assert routing.edge_socket.max() < routing.sockets
    assert all_distinct(routing.edge_cycle, code.edge_columns % lanes, routing.edge_socket)
    whole = variable_sockets(code, routing)
    assert all_distinct(whole, code.edge_columns) and whole.max() < code.column_weights.max()


@seeded
@given(shuffled_quasi_cyclic_codes(), st.integers(1, 7), st.data())
def test_a_socket_serves_one_circulant_a_cycle_and_no_cycle_is_wasted(case, sockets, data):
    _, code = case
    found = find_circulants(code)[0]
    lanes = data.draw(st.sampled_from([n for n in range(1, 97) if found.size % n == 0]))
    routing = plan_circulant(code, found, lanes, sockets)
    assert_each_edge_has_a_port_of_its_own(code, routing, lanes)
    edge_row = found.block_row[code.edge_rows]
    assert routing.sockets <= sockets
    assert np.array_equal(routing.edge_socket, routing.row_socket[edge_row])
    assert np.array_equal(routing.cycle_row[routing.edge_socket, routing.edge_cycle], edge_row)
    assert (routing.cycle_row >= 0).sum() * lanes == code.edges
    idle = (routing.cycle_row < 0).all(axis=0)
    assert (code.column_weights[routing.cycle_beat[idle] * lanes] == 0).all()
    if sockets >= len(found.shifts):
        assert not routing.folded


@pytest.mark.parametrize(
    ("name", "lanes", "sockets"), [("wifi-648-r12", 9, 2), ("nr-bg2-z16", 4, 3)]
)
def test_in_lockstep_a_check_is_written_back_before_it_is_read_again(name, lanes, sockets):
    code = load_code(name).as_decoded
    plain = plan_circulant(code, find_circulants(code)[0], lanes, sockets)
    routing = in_lockstep(code, plain)
    assert routing.lockstep and plain.clocks < routing.clocks < 1.085 * plain.clocks
    assert_each_edge_has_a_port_of_its_own(code, routing, lanes)
    rows = routing.circulants.block_row[code.edge_rows]
    assert np.array_equal(routing.cycle_row[routing.edge_socket, routing.edge_cycle], rows)

    def soonest_revisit(each):
        return np.diff(each.edge_cycle)[np.diff(code.edge_rows) == 0].min()

    assert soonest_revisit(plain) < 3 == soonest_revisit(routing)


@pytest.mark.parametrize(
    ("name", "lanes", "edges", "gear"),
    [("nr-bg2-z16", 4, 4, 4), ("nr-bg2-z16", 16, 4, 1), ("wifi-648-r56", 9, 2, 1)],
)
def test_a_gear_takes_the_place_of_sockets_that_would_idle(name, lanes, edges, gear):
    config = Config(code=load_code(name), lanes=lanes, edges_per_lane=edges)
    plain, code = plan_routing(config), config.code.as_decoded
    routing = plan_routing(replace(config, schedule="feedback", newton_steps=0))
    assert (plain.gear, routing.gear, routing.sockets) == (1, gear, edges // gear)
    assert routing.clocks >= code.n // lanes
    assert (routing.clocks < 0.9 * plain.clocks) == (gear > 1)
    assert_each_edge_has_a_port_of_its_own(code, routing, lanes * gear)


@pytest.mark.parametrize("name", ["wifi-648-r12", "wifi-648-r56"])
def test_the_circulant_graphs_cost_follows_the_mean_column_weight(name):
    config = Config(code=load_code(name), lanes=9, schedule="feedback", newton_steps=0)
    routing = plan_routing(config)
    assert routing.cycles * routing.sockets * 9 < 1.5 * config.code.edges


@seeded
@given(st.integers(2, 40), st.integers(1, 20), st.integers(1, 45), st.integers(0, 99))
def test_a_wired_unit_has_one_check_a_turn_and_waits_no_longer_than_it_must(n, m, lanes, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.random((m, n)) < rng.uniform(0.05, 0.7)
    matrix[0, 0] = True
    code = Code.from_matrix(matrix)
    routing = plan_wired(code, lanes)
    assert_each_edge_has_a_port_of_its_own(code, routing, lanes)
    assert all_distinct(routing.check_unit, routing.check_turn)
    assert routing.check_turn.max() < routing.cycles == -(-n // lanes)
    assert routing.check_unit.max() + 1 == -(-code.m // routing.cycles)
    turn = routing.check_turn[code.edge_rows]
    for wait, spare in (
        (routing.gather_wait, turn + routing.gather_wait - routing.edge_cycle),
        (routing.scatter_wait, routing.edge_cycle + routing.scatter_wait - turn),
    ):
        assert spare.min() == 0 or (wait == 0 and spare.min() > 0)
    assert 2**routing.tree_levels >= code.row_weights.max()


@pytest.mark.parametrize(
    ("settings", "graph"),
    [
        ({"lanes": 33}, "banked"),
        ({"lanes": 34}, "wired"),
        ({"lanes": 34, "graph": "banked"}, "banked"),
        ({"lanes": 6, "graph": "wired"}, "wired"),
        ({"code": QUASI_CYCLIC, "lanes": 3}, "circulant"),
        ({"code": QUASI_CYCLIC, "lanes": 4}, "banked"),
        ({"code": QUASI_CYCLIC, "lanes": 6}, "wired"),
        ({"code": QUASI_CYCLIC, "lanes": 6, "edges_per_lane": 1}, "circulant"),
        ({"code": replace(QUASI_CYCLIC, punctured=(*range(6),)), "lanes": 3}, "circulant"),
        ({"code": replace(QUASI_CYCLIC, punctured=(0,)), "lanes": 3}, "banked"),
    ],
)
def test_the_choice_of_graph(settings, graph):
    assert plan_routing(Config(**settings)).name == graph


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"graph": "circulant"}, "a matrix of shifted identities.*leave those settings out"),
        ({"edges_per_lane": 2}, "a matrix of shifted identities"),
        ({"code": QUASI_CYCLIC, "lanes": 4, "graph": "circulant"}, "--lanes 1, 2, 3, 6, not 4"),
        (
            {"code": replace(QUASI_CYCLIC, shortened=(0,)), "graph": "circulant"},
            "whole blocks punctured or shortened",
        ),
        ({"code": QUASI_CYCLIC, "graph": "wired", "edges_per_lane": 2}, "not the wired one"),
    ],
)
def test_a_graph_that_cannot_be_built_is_refused_with_what_to_change(settings, advice):
    with pytest.raises(IpdecError, match=advice):
        plan_routing(Config(**settings))


def test_the_graph_and_the_lanes_are_not_in_the_fingerprint():
    usual = Config(code=QUASI_CYCLIC)
    other = replace(usual, lanes=2, graph="circulant", edges_per_lane=1)
    assert usual.fingerprint() == other.fingerprint() != replace(usual, sweeps=7).fingerprint()
