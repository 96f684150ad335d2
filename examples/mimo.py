"""Decode over a 6×4 MIMO link with Rayleigh fading that changes at every use."""

import numpy as np

from ipdec.model import Config, default_code, make_decoder, mimo

rng = np.random.default_rng(1)
code = default_code()
shape = (code.n // 4, 6, 4)  # uses, receive antennas, transmit antennas
channel = mimo(rng.standard_normal(shape) + 1j * rng.standard_normal(shape), code.n)

words = code.random_codewords(500, rng)
samples = channel.transmit(words, snr_db=4.5, rng=rng)
decoded = make_decoder("float", Config(code=code, channel=channel))(samples)

frame_errors = (decoded.bits != words).any(axis=1).sum()
print(f"{frame_errors} of {len(words)} frames wrong, from {samples.shape[1]} samples a frame")
