"""A UART: 8 data bits, no parity, 1 stop bit, `divisor` clocks a bit."""

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ipdec.model.errors import IpdecError

MIN_DIVISOR = 8
MAX_RATE_ERROR = 0.02
_BITS = 10  # with the start and stop bits


def baud_divisor(clock_mhz: float, baud: int) -> int:
    """Clocks per bit, if that clock can make that baud rate."""
    exact = clock_mhz * 1e6 / baud if baud > 0 else 0.0
    divisor = round(exact)
    if divisor < MIN_DIVISOR or abs(divisor - exact) > MAX_RATE_ERROR * exact:
        raise IpdecError(
            f"--baud {baud}: a {clock_mhz:g} MHz clock cannot make this rate within "
            f"{MAX_RATE_ERROR:.0%}; choose a lower one, such as 115200"
        )
    return divisor


class UartReceiver(wiring.Component):
    """Offers each byte for one clock, in the middle of its stop bit."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"rx": In(1, init=1), "o": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchronizer = FFSynchronizer(self.rx, line, init=1)
        timer = Signal(range(self._divisor))
        bits_left = Signal(range(_BITS + 1))

        m.d.sync += [self.o.valid.eq(0), timer.eq(timer - 1)]
        with m.If(bits_left == 0):
            m.d.sync += timer.eq(self._divisor // 2 - 1)
            with m.If(~line):
                m.d.sync += bits_left.eq(_BITS)
        with m.Elif(timer == 0):
            m.d.sync += [timer.eq(self._divisor - 1), bits_left.eq(bits_left - 1)]
            with m.If(bits_left == 1):
                m.d.sync += self.o.valid.eq(line)
            with m.Elif((bits_left == _BITS) & line):
                m.d.sync += bits_left.eq(0)  # a glitch, not a start bit
            with m.Else():
                m.d.sync += self.o.payload.eq(Cat(self.o.payload[1:], line))
        return m


class UartTransmitter(wiring.Component):
    """Sends each byte that it accepts."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        timer = Signal(range(self._divisor))
        bits_left = Signal(range(_BITS))
        shifter = Signal(8)
        busy = Signal()

        m.d.comb += self.i.ready.eq(~busy)
        m.d.sync += timer.eq(timer - 1)
        with m.If(~busy):
            m.d.sync += [
                timer.eq(self._divisor - 1),
                bits_left.eq(_BITS - 1),
                shifter.eq(self.i.payload),
                busy.eq(self.i.valid),
                self.tx.eq(~self.i.valid),
            ]
        with m.Elif(timer == 0):
            m.d.sync += [
                timer.eq(self._divisor - 1),
                bits_left.eq(bits_left - 1),
                Cat(self.tx, shifter).eq(Cat(shifter, 1)),
                busy.eq(bits_left != 0),
            ]
        return m
