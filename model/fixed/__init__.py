"""The bit-exact model of the hardware."""
