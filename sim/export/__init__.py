"""What `ipdec verilog` hands to users."""
