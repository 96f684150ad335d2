"""The decoder in Amaranth, its Verilog export, and the synthesis flow."""
