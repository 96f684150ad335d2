"""The error-rate tester: its plan, its registers, and the bit-exact model of its frames."""
