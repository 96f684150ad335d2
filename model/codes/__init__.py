"""Parity-check matrices: what a code is, how to make one, and how to encode."""
