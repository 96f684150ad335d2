"""The decoders in floating point."""
