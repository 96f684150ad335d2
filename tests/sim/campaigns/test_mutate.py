"""The faults of `make mutate` still apply, and one of them is planted here."""

from dataclasses import replace

import pytest

from ipdec.model.errors import IpdecError
from ipdec.sim.bench.scoreboard import BLOCK_BENCHES
from ipdec.sim.campaigns.faults import FAULTS
from ipdec.sim.campaigns.mutate import judge, planted


def test_thirty_faults_or_more_apply_to_the_blocks_and_the_controller():
    for fault in FAULTS:
        compile(planted(fault), fault.module, "exec")
    core = [fault for fault in FAULTS if fault.module in (*BLOCK_BENCHES, "controller")]
    assert len(core) >= 30
    assert len({fault.module for fault in core}) == 6
    assert {fault.kind for fault in core} >= {"sign", "rounding", "saturation", "tie", "delay"}


def test_a_fault_that_no_longer_applies_is_an_error():
    with pytest.raises(IpdecError, match="occurs 0 times"):
        planted(replace(FAULTS[0], old="no such text"))


@pytest.mark.slow
def test_a_fault_in_a_block_is_caught_by_its_testbench():
    fault = next(fault for fault in FAULTS if fault.module == "hessian_unit")
    assert "hessian_unit, frame" in judge(fault)
