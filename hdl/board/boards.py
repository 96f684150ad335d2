"""The boards, and the design that goes on them: PLL, reset, the core and its serial link."""

from dataclasses import dataclass
from importlib import resources

from amaranth import Cat, ClockDomain, Elaboratable, Module, Value
from amaranth.build import Attrs, PinsN, Platform, Resource
from amaranth.lib import io, wiring
from amaranth.lib.cdc import ResetSynchronizer
from amaranth_boards.arty_a7 import ArtyA7_35Platform, ArtyA7_100Platform
from amaranth_boards.ecpix5 import ECPIX585Platform
from amaranth_boards.ulx3s import ULX3S_25F_Platform, ULX3S_85F_Platform

from ipdec.model.errors import IpdecError

from ..lib.resources import Resources
from .pll import Dividers, Ecp5Pll, Pll, Series7Pll


@dataclass(frozen=True)
class Board:
    platform: type[Platform]
    constraints_file: str
    resets: tuple[tuple[str, int], ...]
    """The name and number of each of the platform's pins that resets the design."""
    pll: type[Pll]
    nextpnr_device: tuple[str, ...] = ()
    """Empty for a device that needs Vivado."""
    esp32_pins: tuple[str, ...] = ()
    """Those to hold high, so that an ESP32 on the board does not load a bitstream of its own."""
    capacity: Resources | None = None
    """Of an ECP5, for estimates before any tool has run."""

    @property
    def needs_vivado(self) -> bool:
        return not self.nextpnr_device

    @property
    def constraints(self) -> str:
        return (resources.files("ipdec.constraints") / self.constraints_file).read_text("utf-8")

    def dividers(self, clock_mhz: float) -> Dividers:
        return self.pll.solve(self.platform().default_clk_frequency / 1e6, clock_mhz)


def _ulx3s(platform: type[Platform], size: str, capacity: Resources) -> Board:
    # Up to revision 3.0, `gpio0` is the ESP32's GPIO0. On 3.1 that has the pin of `en`.
    device = (size, "--package=CABGA381")
    resets = (("button_fire", 0),)
    return Board(platform, "ulx3s.lpf", resets, Ecp5Pll, device, ("gpio0", "en"), capacity)


def _arty(platform: type[Platform]) -> Board:
    """Jumper JP2 joins RESET to the serial port's DTR, which opening the port asserts.

    The other buttons are active high, and the port `rst_0__io` is not, so it goes to Pmod JD.
    """
    pin = PinsN("10", dir="i", conn=("pmod", 3))
    reset = Resource("rst", 0, pin, Attrs(IOSTANDARD="LVCMOS33", PULLUP="TRUE"))
    pins = [reset if resource.name == "rst" else resource for resource in platform.resources]
    moved = type(platform.__name__, (platform,), {"resources": pins})
    return Board(moved, "arty-a7.xdc", (("rst", 0),), Series7Pll)


class _Ecpix5Platform(ECPIX585Platform):
    """amaranth-boards has the reset on AB1, and litex-boards on N5. Microwatt obeys both."""

    resources = (
        *ECPIX585Platform.resources,
        Resource("rst", 1, PinsN("N5", dir="i"), Attrs(IO_TYPE="LVCMOS33", PULLMODE="UP")),
    )


_ECP5_85F = Resources(83_640, 83_640, 156, 208)
BOARDS = {
    "ulx3s-85f": _ulx3s(ULX3S_85F_Platform, "--85k", _ECP5_85F),
    "ulx3s-25f": _ulx3s(ULX3S_25F_Platform, "--25k", Resources(24_288, 24_288, 28, 56)),
    "ecpix5-85f": Board(
        _Ecpix5Platform,
        "ecpix5.lpf",
        (("rst", 0), ("rst", 1)),
        Ecp5Pll,
        ("--um5g-85k", "--package=CABGA554"),
        capacity=_ECP5_85F,
    ),
    "arty-a7-35": _arty(ArtyA7_35Platform),
    "arty-a7-100": _arty(ArtyA7_100Platform),
}
DEFAULT_BOARD = "ulx3s-85f"
_ALIASES = {"arty-a7": "arty-a7-100", "ecpix5": "ecpix5-85f", "ulx3s": "ulx3s-85f"}


def board_name(name: str) -> str:
    """The key in `BOARDS` for a name as a user types it."""
    key = name.lower().replace("_", "-").replace("ecpix-5", "ecpix5")
    key = _ALIASES.get(key, key)
    if key not in BOARDS:
        raise IpdecError(f"--board {name}: no such board; choose from {', '.join(BOARDS)}")
    return key


class BoardDesign(Elaboratable):
    """Stays in reset until the PLL locks, and while the board's reset button is down."""

    def __init__(self, serial: wiring.Component, board: Board, dividers: Dividers) -> None:
        self._serial, self._board, self._dividers = serial, board, dividers

    def elaborate(self, platform: Platform) -> Module:
        m = Module()

        def input_pin(name: str, port: io.PortLike) -> Value:
            m.submodules[f"{name}_pin"] = buffer = io.Buffer("i", port)
            return buffer.i

        m.domains.sync = sync = ClockDomain()
        m.submodules.pll = pll = self._board.pll(self._dividers)
        oscillator = input_pin("clock", platform.request(platform.default_clk, dir="-"))
        buttons = Cat(
            input_pin(f"reset{number or ''}", platform.request(name, number, dir="-"))
            for name, number in self._board.resets
        )
        m.d.comb += [pll.clock_in.eq(oscillator), sync.clk.eq(pll.clock_out)]
        m.submodules.reset = ResetSynchronizer(buttons.any() | ~pll.locked)

        m.submodules.serial = serial = self._serial
        uart = platform.request("uart", dir="-")
        m.submodules.tx_pin = tx = io.Buffer("o", uart.tx)
        m.d.comb += [serial.rx.eq(input_pin("rx", uart.rx)), tx.o.eq(serial.tx)]

        if self._board.esp32_pins:
            esp32 = platform.request("esp32", dir="-")
            for name in self._board.esp32_pins:
                m.submodules[f"esp32_{name}_pin"] = pin = io.Buffer("o", getattr(esp32, name))
                m.d.comb += pin.o.eq(1)
        return m
