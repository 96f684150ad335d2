"""The core as Verilog, with its data sheet."""
