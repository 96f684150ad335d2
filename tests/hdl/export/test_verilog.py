import re
import shutil
import subprocess

import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ipdec.hdl.export.verilog import to_verilog
from ipdec.sim.run.simulators import build_icarus, run_verilator


class Nested(wiring.Component):
    """Yosys gives the inner module a process that reads nothing: the one for o[2]."""

    a: In(1)
    o: Out(3)
    count: Out(4)

    def elaborate(self, platform):
        m, always = Module(), Signal()
        m.submodules.inner = inner = Module()
        m.d.comb += always.eq(1)
        inner.d.sync += self.count.eq(self.count + self.a)
        inner.d.comb += self.o.eq(self.a)
        with inner.If(always):
            inner.d.comb += self.o[2].eq(1)
            with inner.If(self.a):
                inner.d.comb += self.o[1].eq(1)
        return m


@pytest.mark.parametrize("name", ["_", "inner", "synthesis", "t1", "x_ram", "z" * 64])
def test_awkward_names_prefix_every_module_and_pass_lint(name, tmp_path):
    text = to_verilog(Nested(), name)
    assert re.findall(r"(?m)^module (\S+) ", text) == [name, f"{name}__inner"]
    assert "count <= count_next;" in text
    assert "top = 1" not in text and "/home" not in text
    (tmp_path / f"{name}.v").write_text(text)
    run_verilator(["--lint-only", "-Wall", f"{name}.v"], tmp_path)


@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
def test_a_process_runs_although_its_inputs_never_change():
    bench = """module bench; wire [2:0] o; nested dut(.a(1'b0), .o(o));
        initial #1 $display("%b", o); endmodule"""
    command = build_icarus({"a.v": to_verilog(Nested(), "nested") + bench}, "bench", cocotb=False)
    assert subprocess.run(command, capture_output=True, text=True).stdout == "100\n"
