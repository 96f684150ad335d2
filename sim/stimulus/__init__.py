"""The frames and designs that the testbenches run."""
