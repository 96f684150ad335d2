"""The transmitter: bytes to frames, frames to codewords, and codewords to the line."""
