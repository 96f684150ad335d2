"""What a real link adds to the core: the front filter, and taps that are loaded at run time."""
