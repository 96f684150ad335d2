"""The simulated board, at the end of a pseudo-terminal."""

import os
import select
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from ipdec.hdl.board import connection
from ipdec.hdl.board.uart import MIN_DIVISOR
from ipdec.hdl.export.verilog import to_verilog
from ipdec.sim.run.simulators import run_verilator


def build_board(top, folder):
    design = top.on_serial_link(MIN_DIVISOR)
    (folder / "board.v").write_text(to_verilog(design, "board"))
    # Verilator's makefiles name the compiler that built it, which need not be installed.
    make = f"PYTHON3={sys.executable} CXX=g++ LINK=g++ AR=ar CFG_CXXFLAGS_PCH_I=-include"
    run_verilator(
        [
            *("--cc", "--exe", "--build", "-Wno-fatal", "-Wno-lint", "--top-module", "board"),
            *("-CFLAGS", f"-DDIVISOR={MIN_DIVISOR}"),
            *("-MAKEFLAGS", f"{make} OPT_FAST=-O0 OPT_GLOBAL=-O0"),
            *("board.v", Path(__file__).with_name("serial_board.cpp")),
        ],
        folder,
    )
    return folder / "obj_dir" / "Vboard"


class Wire:
    """One direction of the cable. `faults` maps a byte's position to what arrives in its place."""

    def __init__(self):
        self.faults, self.count, self.cut = {}, 0, False

    def damage(self, ahead, fault):
        self.faults[self.count + ahead] = fault

    def carry(self, data):
        arrived = b""
        for byte in data:
            arrived += self.faults.pop(self.count, lambda byte: bytes([byte]))(byte)
            self.count += 1
        return b"" if self.cut else arrived


class Cable:
    """Joins a pseudo-terminal, named `port`, to the simulator."""

    def __init__(self, simulator):
        import tty

        self.to_board, self.to_host = Wire(), Wire()
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.port = os.ttyname(self._theirs)
        pipe = subprocess.PIPE
        self._board = subprocess.Popen([simulator], stdin=pipe, stdout=pipe, bufsize=0)
        self._unplugged = threading.Event()
        self._relay = threading.Thread(target=self._run)
        self._relay.start()

    def _run(self):
        routes = {
            self._ours: (self.to_board, self._board.stdin.fileno()),
            self._board.stdout.fileno(): (self.to_host, self._ours),
        }
        while not self._unplugged.is_set():
            for source in select.select(list(routes), [], [], 0.02)[0]:
                wire, sink = routes[source]
                os.write(sink, wire.carry(os.read(source, 4096)))

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._relay.join()
            self._board.kill()
            self._board.communicate()
            os.close(self._ours)
            os.close(self._theirs)


@pytest.fixture(scope="session")
def simulators():
    return {}


@pytest.fixture
def plug(simulators, tmp_path_factory, monkeypatch):
    """Gives the cable to a board with a `Top`, fresh from reset."""
    # The simulated board is far slower than a real one, and no test may depend on speed.
    monkeypatch.setattr(connection, "_PATIENCE_SECONDS", 60.0)
    cables = []

    def cable_to(top):
        if (key := (top.name, top.config)) not in simulators:
            simulators[key] = build_board(top, tmp_path_factory.mktemp("board"))
        cables.append(Cable(simulators[key]))
        return cables[-1]

    yield cable_to
    for cable in cables:
        cable.unplug()
