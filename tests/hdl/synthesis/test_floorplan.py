"""The choice of sites for block RAMs and multipliers."""

import re
from itertools import pairwise

import numpy as np

from ipdec.hdl.synthesis.floorplan import choose_sites

SITES = {
    "DP16KD": [f"X{x}/Y{y}/EBR0" for x in range(2, 20, 2) for y in (5, 15)],
    "MULT18X18D": ["X3/Y10/MULT18_0", "X17/Y10/MULT18_0"],
}


def cell(kind, inputs, output):
    return {
        "type": kind,
        "connections": {"I": inputs, "O": [output]},
        "port_directions": {"I": "input", "O": "output"},
    }


def chain(stages, width=150):
    """Each stage is a web of LUTs with one RAM, and reads the stage before. In shuffled order."""
    rng, cells = np.random.default_rng(1), {}
    for stage in range(stages):
        near = range(max(0, stage - 1) * width, (stage + 1) * width)
        for index in range(width):
            inputs = [*rng.choice(near, 3).tolist(), "0"]
            cells[f"lut{stage}_{index}"] = cell("LUT4", inputs, stage * width + index)
        cells[f"ram{stage}"] = cell("DP16KD", list(near[-20:]), -1 - stage)
    return {name: cells[name] for name in rng.permutation(list(cells)).tolist()}


def test_each_hard_cell_gets_a_site_of_its_own_and_of_its_kind():
    cells = chain(3) | {f"product{i}": cell("MULT18X18D", [i], -10 - i) for i in range(2)}
    chosen = choose_sites(cells, SITES)
    assert sorted(chosen) == ["product0", "product1", "ram0", "ram1", "ram2"]
    assert len(set(chosen.values())) == 5
    assert all(site in SITES[cells[name]["type"]] for name, site in chosen.items())
    assert chosen == choose_sites(cells, SITES)


def test_rams_of_neighbouring_logic_lie_closer_than_by_chance():
    chosen = choose_sites(chain(18), SITES)
    tiles = np.array([re.findall(r"[XY](\d+)/", chosen[f"ram{i}"]) for i in range(18)], dtype=int)

    def tour(order):
        return sum(np.abs(a - b).sum() for a, b in pairwise(order))

    rng = np.random.default_rng(0)
    assert tour(tiles) < 0.6 * np.mean([tour(rng.permutation(tiles)) for _ in range(50)])


def test_a_design_with_no_hard_cell_needs_no_site():
    assert choose_sites({"a": cell("LUT4", [2], 1), "b": cell("LUT4", [1], 2)}, SITES) == {}
