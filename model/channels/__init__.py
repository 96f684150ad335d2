"""Channels: taps, and any linear vector channel."""
