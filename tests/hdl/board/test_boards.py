import re

import pytest
from amaranth import Elaboratable, Module, Signal

from ipdec.hdl.board.boards import BOARDS, BoardDesign, board_name
from ipdec.model.errors import IpdecError


class Loopback(Elaboratable):
    """The pins do not depend on the core, which takes a while to generate."""

    def __init__(self):
        self.rx, self.tx = Signal(), Signal()

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.tx.eq(self.rx)
        return m


def port_commands(text):
    lines = (" ".join(line.split()) for line in text.replace("get_nets", "get_ports").splitlines())
    return {line for line in lines if re.search(r"_\d__\w*io", line)}


@pytest.mark.parametrize("name", BOARDS)
def test_constraints_agree_with_amaranth_boards(name):
    board = BOARDS[name]
    design = BoardDesign(Loopback(), board, board.dividers(80))
    files = board.platform().prepare(design, "top").files
    expected = port_commands(files["top.xdc" if board.needs_vivado else "top.lpf"])
    assert len(expected) == {"ulx3s": 13, "ecpix5": 11, "arty": 10}[name.split("-")[0]]
    assert port_commands(board.constraints) == expected


@pytest.mark.parametrize(
    ("name", "pins"),
    [
        ("arty-a7-35", {"pmod_3:10": True}),  # Not C2, which the serial port's DTR can pull.
        ("arty-a7-100", {"pmod_3:10": True}),
        ("ecpix5-85f", {"AB1": True, "N5": True}),
    ],
)
def test_the_reset_pins_and_whether_they_are_active_low(name, pins):
    board = BOARDS[name]
    found = [board.platform().lookup(*reset).ios[0] for reset in board.resets]
    assert {pin.names[0]: pin.invert for pin in found} == pins


def test_an_artys_top_keeps_its_released_ports():
    board = BOARDS["arty-a7-35"]
    files = (
        board.platform().prepare(BoardDesign(Loopback(), board, board.dividers(80)), "top").files
    )
    ports = re.search(r"module top\((.*?)\)", files["top.v"], re.S)[1].replace(",", " ").split()
    assert set(ports) == {"clk100_0__io", "rst_0__io", "uart_0__rx__io", "uart_0__tx__io"}


@pytest.mark.parametrize("name", BOARDS)
def test_pll_stays_within_its_limits_and_just_under_the_clock(name):
    board = BOARDS[name]
    low, high = board.pll.VCO_MHZ
    for clock in range(15, 201):
        dividers = board.dividers(clock)
        assert 0.97 * clock <= dividers.output_mhz <= clock + 1e-6
        assert low <= dividers.vco_mhz <= high
        assert dividers.input_mhz / dividers.reference >= board.pll.MIN_DETECTOR_MHZ
        assert dividers.output <= 128
    assert [board.dividers(clock).output_mhz for clock in (50, 80, 100)] == [50, 80, 100]


@pytest.mark.parametrize("clock", [1, 80e6, float("nan")])
def test_impossible_clocks_are_refused(clock):
    with pytest.raises(IpdecError, match="in MHz"):
        BOARDS["ulx3s-85f"].dividers(clock)


def test_board_names():
    assert board_name("ULX3S_25F") == "ulx3s-25f"
    assert board_name("ECPIX-5") == "ecpix5-85f"
    with pytest.raises(IpdecError, match="choose from ulx3s-85f"):
        board_name("icebreaker")
