"""What simulation needs beyond the rest of ipdec, and does not get on every platform."""

import importlib.util
import sys

from ipdec.model.errors import IpdecError

SIMULATORS = ("verilator", "icarus")


def default_simulator() -> str:
    """cocotb ships no library for Verilator on Windows."""
    return "icarus" if sys.platform == "win32" else "verilator"


def require_cocotb() -> None:
    if importlib.util.find_spec("cocotb") is None:
        raise IpdecError(
            "simulation needs cocotb, which has no wheel for some platforms. With a C++ compiler "
            "installed, run: pip install cocotb cocotbext-axi"
        )
