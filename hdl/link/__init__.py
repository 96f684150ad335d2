"""What a real link adds to the ring: the filters F and B, their taps, and the scrambler."""
