from dataclasses import replace

import pytest
from amaranth import Fragment, Module, Signal

from ipdec.hdl.board.boards import BOARDS
from ipdec.hdl.lib.pipeline import Pipeline
from ipdec.hdl.synthesis.estimate import estimate_resources
from ipdec.hdl.synthesis.flow import make_project
from ipdec.hdl.synthesis.memories import blocks_in, spill_block_rams
from ipdec.sim.stimulus.small_designs import SMALL_DESIGNS

DEPTHS = (100, 20, 512, 50)


@pytest.mark.parametrize(
    ("available", "in_blocks"), [(4, DEPTHS), (3, (100, 512)), (2, (512,)), (0, DEPTHS)]
)
def test_the_emptiest_block_rams_spill_if_the_design_then_fits(available, in_blocks):
    p = Pipeline(Module())
    for depth in DEPTHS:
        ram, address = p.ram("words", 36, depth), Signal(range(depth))
        ram.write("word", address, Signal(36), 1)
        ram.read("word", address)
    design = Fragment.get(p.m, None)
    spill_block_rams(design, available)
    blocks = [blocks_in(memory) for memory, *_ in design.subfragments]
    assert blocks == [depth in in_blocks for depth in DEPTHS]


def test_the_estimate_and_the_boards_design_both_spill(monkeypatch):
    config, board = SMALL_DESIGNS["lean-geared"], BOARDS["ulx3s-25f"]
    plain = estimate_resources(config)
    assert estimate_resources(config, device=board.capacity) == plain
    device = replace(board.capacity, block_rams=plain.block_rams - 1)
    spilled = estimate_resources(config, device=device)
    assert spilled.block_rams <= device.block_rams and spilled.luts > plain.luts
    monkeypatch.setitem(BOARDS, "ulx3s-25f", replace(board, capacity=device))
    assert 'ram_style "distributed"' in make_project(config, "ulx3s-25f").files["top.il"]
