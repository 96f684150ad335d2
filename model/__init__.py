"""Configuration, codes, channels, the float and bit-exact decoders, and error rates."""
