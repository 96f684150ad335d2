import pytest
from amaranth.sim import Simulator

from ipdec.hdl.board.uart import UartReceiver, baud_divisor
from ipdec.model.errors import IpdecError

DIVISOR = 40


def received(levels):
    """The bytes that the receiver makes of (level, clocks) pairs."""
    receiver, heard = UartReceiver(DIVISOR), []

    async def drive(ctx):
        for level, clocks in [*levels, (1, 2 * DIVISOR)]:
            ctx.set(receiver.rx, level)
            for _ in range(clocks):
                await ctx.tick()
                if ctx.get(receiver.o.valid):
                    heard.append(ctx.get(receiver.o.payload))

    simulator = Simulator(receiver)
    simulator.add_clock(1e-8)
    simulator.add_testbench(drive)
    simulator.run()
    return heard


def character(byte, clocks=DIVISOR, stop=1):
    return [(level, clocks) for level in (0, *(byte >> bit & 1 for bit in range(8)), stop)]


@pytest.mark.parametrize("clocks", [DIVISOR - 1, DIVISOR, DIVISOR + 1])
def test_receiver_follows_a_sender_that_is_off_by_more_than_the_allowed_error(clocks):
    data = [0x00, 0xFF, 0x55, 0x81]
    assert received([level for byte in data for level in character(byte, clocks)]) == data


def test_receiver_ignores_a_glitch_and_a_missing_stop_bit():
    rest = [(1, 12 * DIVISOR)]
    assert received([(0, 3), *rest, *character(0xA3)]) == [0xA3]
    assert 0x12 not in received([*character(0x12, stop=0), *rest])


def test_rates_that_the_clock_cannot_make_are_refused():
    assert baud_divisor(80, 3_000_000) == 27
    for baud in (0, 9_400_000, 20_000_000):
        with pytest.raises(IpdecError, match="--baud"):
            baud_divisor(80, baud)
