"""The PLLs that make the core's clock from a board's oscillator."""

import math
from dataclasses import dataclass

from amaranth import Instance, Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.errors import IpdecError

MIN_CLOCK_MHZ = 15.0
MAX_CLOCK_MHZ = 400.0


@dataclass(frozen=True)
class Dividers:
    """output = input / reference × feedback / output."""

    input_mhz: float
    reference: int
    feedback: int
    output: int

    @property
    def vco_mhz(self) -> float:
        return self.input_mhz * self.feedback / self.reference

    @property
    def output_mhz(self) -> float:
        return self.vco_mhz / self.output


class Pll(wiring.Component):
    """Makes the fastest clock that it can, up to `clock_mhz`."""

    MIN_DETECTOR_MHZ: float
    VCO_MHZ: tuple[float, float]
    MAX_FEEDBACK: int

    def __init__(self, dividers: Dividers) -> None:
        self._dividers = dividers
        super().__init__({"clock_in": In(1), "clock_out": Out(1), "locked": Out(1)})

    @classmethod
    def solve(cls, input_mhz: float, clock_mhz: float) -> Dividers:
        if not MIN_CLOCK_MHZ <= clock_mhz <= MAX_CLOCK_MHZ:
            raise IpdecError(
                f"--clock {clock_mhz:g}: give the clock in MHz, "
                f"from {MIN_CLOCK_MHZ:g} to {MAX_CLOCK_MHZ:g}"
            )
        low, high = cls.VCO_MHZ
        choices = [
            Dividers(input_mhz, reference, feedback, math.ceil(vco / clock_mhz - 1e-9))
            for reference in range(1, int(input_mhz / cls.MIN_DETECTOR_MHZ) + 1)
            for feedback in range(2, cls.MAX_FEEDBACK + 1)
            if low <= (vco := input_mhz * feedback / reference) <= high
        ]
        # Among equals, a VCO in mid-range has the most margin and a fast detector the least jitter.
        return min(
            choices,
            key=lambda d: (-round(d.output_mhz, 6), abs(2 * d.vco_mhz - low - high), d.reference),
        )


class Ecp5Pll(Pll):
    """CLKOP only closes the loop, which leaves CLKOS free to divide the VCO by any number."""

    MIN_DETECTOR_MHZ = 10.0
    VCO_MHZ = (400.0, 800.0)
    MAX_FEEDBACK = 128

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        dividers, feedback = self._dividers, Signal(name="feedback")
        m.submodules.pll = Instance(
            "EHXPLLL",
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_FEEDBK_PATH="CLKOP",
            p_CLKI_DIV=dividers.reference,
            p_CLKFB_DIV=1,
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOP_DIV=dividers.feedback,
            p_CLKOP_CPHASE=dividers.feedback - 1,
            p_CLKOS_ENABLE="ENABLED",
            p_CLKOS_DIV=dividers.output,
            p_CLKOS_CPHASE=dividers.output - 1,
            i_RST=0,
            i_STDBY=0,
            i_CLKI=self.clock_in,
            i_CLKFB=feedback,
            o_CLKOP=feedback,
            o_CLKOS=self.clock_out,
            o_LOCK=self.locked,
        )
        return m


class Series7Pll(Pll):
    MIN_DETECTOR_MHZ = 19.0
    VCO_MHZ = (800.0, 1600.0)
    MAX_FEEDBACK = 64

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        dividers = self._dividers
        feedback = Signal()
        unbuffered = Signal()
        m.submodules.pll = Instance(
            "PLLE2_BASE",
            p_CLKIN1_PERIOD=1000 / dividers.input_mhz,
            p_DIVCLK_DIVIDE=dividers.reference,
            p_CLKFBOUT_MULT=dividers.feedback,
            p_CLKOUT0_DIVIDE=dividers.output,
            i_RST=0,
            i_PWRDWN=0,
            i_CLKIN1=self.clock_in,
            i_CLKFBIN=feedback,
            o_CLKFBOUT=feedback,
            o_CLKOUT0=unbuffered,
            o_LOCKED=self.locked,
        )
        m.submodules.buffer = Instance("BUFG", i_I=unbuffered, o_O=self.clock_out)
        return m
