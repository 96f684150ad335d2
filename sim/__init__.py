"""cocotb testbenches for the generated Verilog, and their runner."""
