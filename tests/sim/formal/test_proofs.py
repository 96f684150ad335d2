import pytest

from ipdec.model import IpdecError
from ipdec.sim.formal import proofs as formal
from ipdec.sim.formal.proofs import main, run_task, tasks
from ipdec.sim.formal.symbiyosys import with_probes

pytestmark = pytest.mark.xdist_group("formal")


@pytest.mark.slow
def test_the_quick_proofs(tmp_path, capsys):
    names = ["streams-small", "deadlock-small", "feasibility-wired", "feasibility-cover"]
    status = main([*names, "feasibility-fault-face", "-o", str(tmp_path)])
    lines = capsys.readouterr().out.splitlines()
    assert status == 0, lines
    assert [line.split()[1] for line in lines] == ["ok"] * 5
    assert sum("proved by induction" in line for line in lines) == 2


@pytest.mark.slow
def test_the_front_filter_and_the_registers(tmp_path, capsys):
    names = ["front-matched", "front-fault-silence", "registers-mmse", "registers-fault-strobes"]
    status = main([*names, "-o", str(tmp_path)])
    lines = capsys.readouterr().out.splitlines()
    assert status == 0, lines
    assert [line.split()[1] for line in lines] == ["ok"] * 4


@pytest.mark.slow
def test_the_receivers_buffer_and_synchroniser(tmp_path):
    assert main(["buffer-resting", "synchroniser-any-line", "-o", str(tmp_path)]) == 0


@pytest.mark.slow
def test_the_induction_fails_on_a_controller_that_never_stops_halving(tmp_path, monkeypatch):
    """The fault shows only far beyond the base case."""
    task, modules_of = tasks()["deadlock-fault-halvings"], formal.modules_of
    monkeypatch.setattr(formal, "modules_of", lambda text: task.fault.plant(modules_of(text)))
    with pytest.raises(IpdecError, match="induction failed"):
        run_task(tasks()["deadlock-small"], tmp_path)


def test_probes_join_numbered_signals_and_refuse_missing_ones():
    module = "  reg [2:0] a10 = 3'h0;\n  wire [2:0] a9;\n  assign a9 = a10;\n"
    text, widths = with_probes("dut.b.a*;", {"ipdec__b": module})
    assert text == r"{\dut.b.a10 , \dut.b.a9 };"
    assert list(widths.values()) == [3, 3]
    with pytest.raises(IpdecError, match=r"dut\.b\.gone"):
        with_probes("dut.b.gone", {"ipdec__b": module})
