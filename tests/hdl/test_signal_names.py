"""Every signal has a name that users can find in waves.

Amaranth reads a name from the bytecode around `Signal()`. Where it finds none, another release
of Python may, and the same design would then give other Verilog.
"""

import re
from dataclasses import replace

import pytest
from amaranth import Module, Signal
from amaranth.back import rtlil

from ipdec.hdl.board.boards import BOARDS, BoardDesign
from ipdec.hdl.decoder import Decoder
from ipdec.hdl.standalone import BLOCKS, Standalone
from ipdec.hdl.tops import top_of
from ipdec.sim.stimulus.small_designs import LEAN, PAPER, SMALL_DESIGNS

LINK = {"continuous": True, "line_scrambler": True}
DESIGNS = SMALL_DESIGNS | {
    "matched link": replace(PAPER, **LINK),
    "loadable link": replace(LEAN, **LINK, loadable_taps=4),
}
NAMELESS = re.compile(
    r'(?m)^(?:  attribute \\src "(.*)"\n(?:  attribute .*\n)*)?'
    r"  (?:wire|memory) .*\\(\$(?:signal|like|memory)\S*)$"
)


def nameless(text):
    """Where each nameless signal was made."""
    return sorted({place or name for place, name in NAMELESS.findall(text)})


def test_the_search_finds_a_nameless_signal():
    m, named = Module(), Signal(name="named")
    m.d.sync += [named.eq(1), Signal().eq(named), Signal.like(named).eq(named)]
    text = rtlil.convert(m, ports=[named])
    assert len(NAMELESS.findall(text)) == 2
    assert any("test_signal_names.py" in place for place in nameless(text))


@pytest.mark.parametrize("design", DESIGNS)
def test_the_core(design):
    assert nameless(rtlil.convert(Decoder(DESIGNS[design]))) == []


@pytest.mark.parametrize("block", BLOCKS)
def test_each_block_alone(block):
    config = SMALL_DESIGNS["trellis"] if block == "trellis_detector" else PAPER
    assert nameless(rtlil.convert(Standalone(config, block))) == []


@pytest.mark.parametrize("name", ["ulx3s-25f", "arty-a7-35"])
def test_the_board_design(name):
    board, config = BOARDS[name], replace(PAPER, lanes=1, jacobi_sweeps=1)
    platform = board.platform()
    platform.toolchain_prepare = lambda fragment, name: rtlil.convert_fragment(fragment)[0]
    design = BoardDesign(top_of(config).on_serial_link(80), board, board.dividers(80))
    assert nameless(platform.prepare(design)) == []
