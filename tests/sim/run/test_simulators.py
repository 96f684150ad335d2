import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

from ipdec.model import IpdecError
from ipdec.sim.run import requirements, simulators, verilator_program
from ipdec.sim.run.simulators import build_verilator, require_simulator
from ipdec.sim.run.verilator_program import find_verilator

HELLO = {"hello.v": 'module hello; initial begin #1 $display("hello"); $finish; end endmodule\n'}


@pytest.fixture(autouse=True)
def no_chosen_verilator(monkeypatch):
    monkeypatch.delenv("IPDEC_VERILATOR", raising=False)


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


@pytest.mark.slow
def test_neither_make_nor_perl_is_needed(tmp_path, monkeypatch):
    for program in ("make", "perl"):
        (tmp_path / program).write_text("#!/bin/sh\nexit 1")
        (tmp_path / program).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    assert shutil.which("make") == str(tmp_path / "make")
    # The comment keeps the build out of the cache.
    command = build_verilator({**HELLO, "note.v": f"// {tmp_path}\n"}, "hello", cocotb=False)
    assert subprocess.run(command, capture_output=True, text=True).stdout.startswith("hello")


def choose_verilator(script, folder, monkeypatch):
    program = folder / "my verilator"
    program.write_text(script)
    program.chmod(0o755)
    monkeypatch.setenv("IPDEC_VERILATOR", str(program))


@pytest.mark.slow
def test_a_chosen_verilator_builds_in_place_of_the_cached_one(tmp_path, monkeypatch):
    packaged, calls = find_verilator(), tmp_path / "calls"
    sources = {**HELLO, "note.v": f"// {tmp_path}\n"}
    usual = build_verilator(sources, "hello", cocotb=False)
    script = f"""#!/bin/sh
        echo "$1" >> '{calls}'
        [ "$1" = --version ] && echo Verilator 5.036 && exit
        VERILATOR_ROOT='{packaged.root}' exec '{packaged.program}' "$@"
    """
    choose_verilator(script, tmp_path, monkeypatch)
    command = build_verilator(sources, "hello", cocotb=False)
    assert command != usual and "--cc" in calls.read_text().split()
    assert subprocess.run(command, capture_output=True, text=True).stdout.startswith("hello")


@pytest.mark.parametrize(
    "script, cause",
    [
        ("#!/bin/sh\necho Verilator 5.006 2023-01-22", "Verilator 5.006, and cocotb needs 5.036"),
        ("#!/bin/sh\necho Icarus 11.0", "names no release of Verilator"),
        ("#!/bin/sh\necho Verilator 5.052", "runtime is missing"),
        ("#!/bin/sh\necho no Perl >&2; exit 1", "--version failed .no Perl"),
        ("not a program", "cannot be run"),
    ],
)
def test_a_chosen_verilator_that_cannot_serve_is_refused(script, cause, tmp_path, monkeypatch):
    choose_verilator(script, tmp_path, monkeypatch)
    with pytest.raises(IpdecError, match=f"IPDEC_VERILATOR=.*my verilator: .*{cause}.*or unset"):
        require_simulator("verilator")


def test_a_chosen_verilator_that_is_missing_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("IPDEC_VERILATOR", str(tmp_path / "gone"))
    with pytest.raises(IpdecError, match="gone: no such program"):
        require_simulator("verilator")


@pytest.mark.parametrize("release", ["5.036", "5.006"])
def test_a_verilator_on_path_comes_before_the_package_if_new_enough(release, tmp_path, monkeypatch):
    (tmp_path / "include").mkdir()
    (tmp_path / "include/verilated.cpp").touch()
    program = tmp_path / "verilator"
    program.write_text(
        f"#!/bin/sh\n[ $1 = --version ] && echo Verilator {release} || echo {tmp_path}"
    )
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(verilator_program, "_packaged", lambda: SimpleNamespace(program="package"))
    assert find_verilator().program == (program if release == "5.036" else "package")


def test_with_no_verilator_at_all_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setitem(sys.modules, "verilator", None)
    with pytest.raises(IpdecError, match=r"Install Verilator 5\.036.*conda-forge.*icarus"):
        find_verilator()


def test_windows_simulates_with_icarus(monkeypatch):
    for module in (requirements, simulators):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))
    assert requirements.default_simulator() == "icarus"
    with pytest.raises(IpdecError, match="on Windows: pass --simulator icarus"):
        require_simulator("verilator")
