"""A top's registers and mailboxes, from the real host code to the simulated board."""

import sys

import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ipdec.hdl import BoardDecoder, BoardTop
from ipdec.hdl.top import Top
from ipdec.hdl.tops import TOPS
from ipdec.model import Config, IpdecError

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal"),
    pytest.mark.xdist_group("serial board"),
]

PORTS = {
    **{"s_axis_tvalid": In(1), "s_axis_tready": Out(1), "s_axis_tdata": In(40)},
    **{"m_axis_tvalid": Out(1), "m_axis_tready": In(1), "m_axis_tdata": Out(40)},
    **{"s_axis_tlast": In(1), "m_axis_tlast": Out(1), "beats": Out(8)},
}


class Register(wiring.Component):
    """Holds one beat, and counts those that it took."""

    def __init__(self):
        super().__init__(PORTS)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.s_axis_tready.eq(~self.m_axis_tvalid)
        with m.If(self.s_axis_tready):
            m.d.sync += [
                self.m_axis_tvalid.eq(self.s_axis_tvalid),
                self.m_axis_tdata.eq(self.s_axis_tdata),
                self.m_axis_tlast.eq(self.s_axis_tlast),
                self.beats.eq(self.beats + self.s_axis_tvalid),
            ]
        with m.Elif(self.m_axis_tready):
            m.d.sync += self.m_axis_tvalid.eq(0)
        return m


class RegisterTop(Top):
    name = "register"
    component = staticmethod(Register)
    ports, figures, data_sheet = PORTS.copy, dict, str


@pytest.fixture
def cable(plug, monkeypatch):
    monkeypatch.setitem(TOPS, RegisterTop.name, RegisterTop)
    return plug(RegisterTop(Config()))


@pytest.fixture
def board(cable):
    with BoardTop(Config(lanes=3, line_width=4), "register", cable.port) as board:
        yield board


def test_beats_go_through_in_order_and_a_full_top_holds_the_next(board):
    beats = [{"tdata": 0x7E7D_1234_56 + number, "tlast": number % 2} for number in range(3)]
    assert (board.config.lanes, board.config.line_width) == (Config().lanes, None)
    assert [board.send("s_axis", **beat) for beat in beats] == [True, True, False]
    assert [board.receive("m_axis") for _ in range(3)] == [*beats[:2], None]
    assert board.send("s_axis", **beats[2])
    assert [board.receive("m_axis") for _ in range(2)] == [beats[2], None]
    assert board.receive("outputs") == {"beats": 3}


def test_a_write_that_is_made_again_moves_one_beat(board, monkeypatch):
    write = board._link.write
    monkeypatch.setattr(board._link, "write", lambda *both: write(*both) and write(*both))
    assert board.send("s_axis", tdata=5)
    assert [board.receive("m_axis") for _ in range(2)] == [{"tdata": 5, "tlast": 0}, None]


def test_what_the_top_lacks_is_refused(board):
    with pytest.raises(IpdecError, match="m_axis is no input stream; this top has s_axis"):
        board.send("m_axis")
    with pytest.raises(IpdecError, match="s_axis has tdata, tlast, not tkeep"):
        board.send("s_axis", tkeep=1)
    with pytest.raises(IpdecError, match="tdata has 40 bits"):
        board.send("s_axis", tdata=1 << 40)
    with pytest.raises(IpdecError, match="the register has no registers"):
        board.read(0)


def test_a_board_with_another_top_or_design_is_refused(cable):
    with pytest.raises(IpdecError, match="holds the register, not the decoder"):
        BoardDecoder(Config(), cable.port)
    with pytest.raises(IpdecError, match="built for another"):
        BoardTop(Config(sweeps=4), "register", cable.port)
