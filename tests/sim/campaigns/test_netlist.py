"""The run on the netlist is slow, and is `make netlist`. These show that its checks can fail."""

import tempfile

import pytest

from ipdec.model.errors import IpdecError
from ipdec.sim.campaigns.netlist import cells_of, synthesise

DESIGN = "module top(input c, d, output reg q); always @({}) if (c) q <= d; endmodule"


@pytest.mark.slow
def test_a_latch_is_refused_and_a_flip_flop_is_not(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert cells_of(synthesise(DESIGN.format("posedge c"), "top"))["TRELLIS_FF"] == 1
    with pytest.raises(IpdecError, match="latch"):
        synthesise(DESIGN.format("*"), "top")
