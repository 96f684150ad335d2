"""The FuseSoC core file of a top. Names are quoted, or YAML would read `on` as a truth value."""

from importlib import metadata

from ipdec.hdl.top import Top

from .vectors import testbench_name, vector_names


def fusesoc_core(top: Top, *, with_testbench: bool) -> str:
    name, code, testbench = top.module_name, top.config.code, testbench_name(top.config)
    stimulus, expected = vector_names(top.config)
    testbench_files = f"""\
  testbench:
    files:
      - "{testbench}.v": {{file_type: verilogSource-2005}}
      - "{stimulus}": {{file_type: user, copyto: "{stimulus}"}}
      - "{expected}": {{file_type: user, copyto: "{expected}"}}
"""
    testbench_target = f"""\
  sim:
    description: Check the core against the test vectors; --tool picks the simulator
    filesets: [rtl, testbench]
    toplevel: "{testbench}"
    default_tool: icarus
    tools:
      icarus:
        iverilog_options: [-g2005]
      verilator:
        mode: binary
        verilator_options: [--timescale 1ns/1ps]
"""
    return f"""\
CAPI=2:
name: "ipdec:ldpc:{name}:{metadata.version("ipdec")}"
description: {top.title} for a ({code.n},{code.k}) LDPC code

filesets:
  rtl:
    file_type: verilogSource-2005
    files: ["{name}.v"]
{testbench_files * with_testbench}
targets:
  default:
    description: The core, for a design that depends on it
    filesets: [rtl]
    toplevel: "{name}"
  lint:
    description: Lint the core with every warning on
    filesets: [rtl]
    toplevel: "{name}"
    flow: lint
    flow_options:
      tool: verilator
      verilator_options: [-Wall]
{testbench_target * with_testbench}"""
