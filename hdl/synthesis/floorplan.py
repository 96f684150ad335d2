"""Where the block RAMs and multipliers go.

nextpnr's static placer first draws them into a heap, and then lets them push each other off their
sites until each has one. That shuffles them, and the logic follows. So their sites are chosen here,
from a rough placement of the whole netlist, in which a spring system and an even spread take turns.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import cg

from ..lib.resources import Resources

HARD_CELLS = ("DP16KD", "MULT18X18D")

_AREAS = {"LUT4": 1.0, "CCU2C": 3.0, "TRELLIS_DPR16X4": 6.0, "TRELLIS_FF": 0.5}
"""In LUTs. A carry chain has ends that nextpnr adds."""
_AREA_A_TILE = 8.0
_MOST_PINS = 64
"""A net with more goes everywhere, wherever its cells are."""
_PULLS = np.geomspace(0.0005, 0.15, 60)
"""Of each cell's place in the spread, against its nets, round by round."""
_SOLVER_STEPS = 25
_BISECTIONS = 6

Points = NDArray[np.float64]


def one_of_each_site(device: Resources) -> dict[str, Any]:
    """A netlist that fills a device's hard cells. Placing it names their sites."""
    cells = {
        f"{kind}_{index}": {"type": kind, "connections": {}}
        for kind, count in zip(HARD_CELLS, (device.block_rams, device.multipliers), strict=True)
        for index in range(count)
    }
    return {"modules": {"top": {"cells": cells}}}


def with_sites(design: dict[str, Any], filled: Mapping[str, Any]) -> dict[str, Any]:
    """Pins the hard cells of Yosys's `design`. `filled` is `one_of_each_site`, placed."""
    cells, fillers = design["modules"]["top"]["cells"], filled["modules"]["top"]["cells"].values()
    sites = {
        kind: sorted(cell["attributes"]["NEXTPNR_BEL"] for cell in fillers if cell["type"] == kind)
        for kind in HARD_CELLS
    }
    for name, site in choose_sites(cells, sites).items():
        cells[name]["attributes"]["BEL"] = site
    return design


def choose_sites(cells: Mapping[str, Any], sites: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The site of each hard cell among Yosys's `cells`."""
    names = [name for name, cell in cells.items() if cell["type"] in (*_AREAS, *HARD_CELLS)]
    kinds = np.array([cells[name]["type"] for name in names])
    area = np.array([_AREAS.get(kind, 0.0) for kind in kinds])
    spots = {kind: np.array([_tile(site) for site in sites[kind]], float) for kind in HARD_CELLS}
    device = np.concatenate(list(spots.values()))
    device = device.min(axis=0) + device.max(axis=0)
    # Logic that is packed tighter than its block RAMs would crowd the wires along their rows.
    ram_share = np.count_nonzero(kinds == HARD_CELLS[0]) / len(sites[HARD_CELLS[0]])
    size = device * np.sqrt(np.clip(area.sum() / _AREA_A_TILE / device.prod(), ram_share, 1))
    pins = _pins([cells[name] for name in names])

    chosen: dict[str, str] = {}
    points = np.random.default_rng(0).random((len(names), 2)) * device
    for pull in _PULLS:
        anchors = (device - size) / 2 + size * _spread(points, area)
        for kind in HARD_CELLS:
            hard = np.flatnonzero(kinds == kind)
            distances = np.square(anchors[hard, None] - spots[kind]).sum(axis=2)
            taken = linear_sum_assignment(distances)[1]
            anchors[hard] = spots[kind][taken]
            chosen |= {names[c]: sites[kind][s] for c, s in zip(hard, taken, strict=True)}
        points = _settle(pins, points, anchors, pull)
    return chosen


def _tile(site: str) -> list[int]:
    return [int(number) for number in re.findall(r"[XY](\d+)/", site)]


def _pins(cells: Sequence[Mapping[str, Any]]) -> NDArray[np.intp]:
    """The first cell of each net, paired with each of its others."""
    nets: dict[int, dict[int, None]] = defaultdict(dict)
    for direction in ("output", "input"):
        for index, cell in enumerate(cells):
            for port, bits in cell["connections"].items():
                if cell["port_directions"][port] == direction:
                    for bit in bits:
                        nets[bit][index] = None
    small = (list(n) for bit, n in nets.items() if isinstance(bit, int) and len(n) <= _MOST_PINS)
    return np.array([(first, other) for first, *others in small for other in others]).T


def _spread(points: Points, area: NDArray[np.float64]) -> Points:
    """The unit square is halved again and again, and the cells' area with it, in their order."""
    box, corner = np.zeros(len(points), dtype=np.intp), np.zeros_like(points)
    for level in range(2 * _BISECTIONS):
        depth, axis = divmod(level, 2)
        order = np.lexsort((points[:, axis], box))
        totals = np.bincount(box, area)
        upper = np.empty(len(points), dtype=bool)
        upper[order] = np.cumsum(area[order]) > (np.cumsum(totals) - totals / 2)[box[order]]
        corner[:, axis] += upper / 2 ** (depth + 1)
        box = 2 * box + upper
    return corner + 1 / 2 ** (_BISECTIONS + 1)


def _settle(pins: NDArray[np.intp], points: Points, anchors: Points, pull: float) -> Points:
    """Each cell between its nets and its anchor. A long spring is weak, as wire costs by length."""
    (source, sink), count = pins, len(points)
    length = np.abs(anchors[source] - anchors[sink]).sum(axis=1)
    strength = 1 / np.sqrt(np.bincount(source)[source]) / np.sqrt(1 + length / 4)
    springs = sparse.coo_array((strength, (source, sink)), shape=(count, count))
    springs = (springs + springs.T).tocsr()
    degree = springs.sum(axis=1)
    tether = pull * (degree + 1)
    system = (sparse.diags_array(degree + tether) - springs).tocsr()
    scaling = sparse.diags_array(1 / (degree + tether))
    solved = (
        cg(system, tether * anchors[:, axis], points[:, axis], maxiter=_SOLVER_STEPS, M=scaling)[0]
        for axis in (0, 1)
    )
    return np.stack(list(solved), axis=1)
