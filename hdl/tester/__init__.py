"""The error-rate tester: messages, encoder, channel, noise, the core and counters."""
