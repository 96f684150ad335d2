"""A whole link: its line format, and the bit-exact stages of its two ends."""
