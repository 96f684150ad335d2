"""The receiver's testbench, which holds each stage to its model on every clock."""
