"""The faults of `make mutate` still apply, and two of them are planted here."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import ipdec.hdl
from ipdec.model.errors import IpdecError
from ipdec.sim.bench.scoreboard import BLOCK_BENCHES
from ipdec.sim.campaigns import mutate
from ipdec.sim.campaigns.engine_faults import ENGINE_FAULTS
from ipdec.sim.campaigns.faults import FAULTS, MODEL_TESTS, TOP
from ipdec.sim.campaigns.mutate import judge, planted
from ipdec.sim.campaigns.top_benches import TOP_BENCHES
from ipdec.sim.run.suites import MEDLEY, SUITES
from ipdec.sim.stimulus.small_designs import SMALL_DESIGNS


def test_every_fault_applies_and_names_a_bench_and_a_design():
    for fault in FAULTS:
        compile(planted(fault), fault.file, "exec")
        if fault.bench != MODEL_TESTS:
            assert fault.bench in (*BLOCK_BENCHES, TOP, *SUITES, MEDLEY)
            assert fault.design in SMALL_DESIGNS


def test_every_fault_in_another_top_applies_and_each_top_has_some():
    for fault in mutate.TOP_FAULTS:
        compile(planted(fault), fault.file, "exec")
        assert fault.design in TOP_BENCHES[fault.bench].small_designs
    assert {fault.bench for fault in mutate.TOP_FAULTS} == set(TOP_BENCHES)


def test_every_block_and_every_graph_has_faults():
    graphs = Path(ipdec.hdl.__file__).parent.glob("graph/[a-z]*.py")
    wanted = {
        *(f"hdl/graph/{path.name}" for path in graphs),
        *(f"hdl/{b}.py" for b in BLOCK_BENCHES),
    }
    assert {fault.file for fault in FAULTS} >= wanted
    assert {fault.kind for fault in FAULTS} >= {"sign", "rounding", "saturation", "tie", "delay"}


def test_every_fault_in_the_compiled_engine_applies_and_each_block_has_one():
    for fault in ENGINE_FAULTS:
        assert fault.new in planted(fault)
    blocks = ("gradient_unit", "hessian_unit", "jacobi_solver", "feasibility_checker")
    assert {Path(fault.file).stem for fault in ENGINE_FAULTS} >= {*blocks, "min_sum_decoder"}


@pytest.mark.slow
def test_a_fault_in_the_compiled_engine_is_caught_by_numpy():
    assert "numpy_models" in judge(ENGINE_FAULTS[0])


def test_a_fault_that_no_longer_applies_is_an_error():
    with pytest.raises(IpdecError, match="occurs 0 times"):
        planted(replace(FAULTS[0], old="no such text"))


def test_a_missed_fault_fails_the_run_and_so_does_a_bench_that_fails_anyway(monkeypatch, capsys):
    monkeypatch.setattr(mutate.batch, "in_order", lambda work, items, jobs: map(work, items))
    monkeypatch.setattr(
        mutate, "judge", lambda fault: "a test" * (fault.kind == "sign" and fault.old != "")
    )
    assert mutate.main(["--only", "model/fixed/equalizers"]) == 1
    assert "2 of 3 faults caught" in capsys.readouterr().out
    monkeypatch.setattr(mutate, "judge", lambda fault: "a test")
    with pytest.raises(IpdecError, match="fails with no fault planted"):
        mutate.main(["--only", "model/fixed/equalizers"])


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
def test_a_fault_in_a_block_is_caught_by_its_testbench():
    fault = next(fault for fault in FAULTS if fault.bench == "hessian_unit")
    assert "hessian_unit, frame" in judge(fault)


@pytest.mark.slow
def test_a_fault_in_a_table_is_caught_by_the_models_tests():
    assert judge(FAULTS[0]) == "test_each_rounds_gains"
