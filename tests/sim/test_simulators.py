import shutil
import subprocess

import pytest

from ipdec.model import IpdecError
from ipdec.sim.simulators import build_verilator

HELLO = {"hello.v": 'module hello; initial begin #1 $display("hello"); $finish; end endmodule\n'}


@pytest.mark.parametrize(
    "script, message",
    [
        ("#!/bin/sh\necho 'cannot find cc1plus' >&2; exit 1", "cannot find cc1plus"),
        ("#!/bin/sh\nexit 0", "probe cannot be run"),
        ("not a program", "cannot be run"),
    ],
)
def test_a_broken_compiler_gets_advice(script, message, tmp_path, monkeypatch):
    compiler = tmp_path / "my g++"
    compiler.write_text(script)
    compiler.chmod(0o755)
    monkeypatch.setenv("CXX", str(compiler))
    with pytest.raises(IpdecError, match=rf"(?s)my g\+\+' cannot build.*set CXX.*{message}"):
        build_verilator(HELLO, "hello", cocotb=False)


@pytest.mark.parametrize("chosen", ["", "no-such-c++", "unbalanced'"])
def test_a_missing_compiler_gets_advice(chosen, tmp_path, monkeypatch):
    monkeypatch.setenv("CXX", chosen)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(IpdecError, match=r"needs a C\+\+ compiler.*apt install g\+\+"):
        build_verilator(HELLO, "hello", cocotb=False)


def test_neither_make_nor_perl_is_needed(tmp_path, monkeypatch):
    for program in ("make", "perl"):
        (tmp_path / program).write_text("#!/bin/sh\nexit 1")
        (tmp_path / program).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    assert shutil.which("make") == str(tmp_path / "make")
    # The comment keeps the build out of the cache.
    command = build_verilator({**HELLO, "note.v": f"// {tmp_path}\n"}, "hello", cocotb=False)
    assert subprocess.run(command, capture_output=True, text=True).stdout.startswith("hello")
