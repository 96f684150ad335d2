"""From a recording to bits, and from bits to samples."""
