"""Decode the dicode channel in correlated noise, first as it is and then whitened."""

import numpy as np
from scipy.linalg import toeplitz

from ipdec.model import Config, make_decoder, whiten

plain = Config()
n = plain.code.n
covariance = 1.6 * toeplitz(0.7 ** np.arange(n))

rng = np.random.default_rng(1)
words = plain.code.random_codewords(500, rng)
noise = rng.multivariate_normal(np.zeros(n), covariance, len(words), method="cholesky")
samples = plain.channel.transmit(words, snr_db=np.inf, rng=rng) + noise

channel, whitener = whiten(plain.channel, covariance)
as_is = make_decoder("float", plain)(samples)
whitened = make_decoder("float", Config(channel=channel))(samples @ whitener.T)

for name, decoded in (("as it is", as_is), ("whitened", whitened)):
    print(f"{name}: {(decoded.bits != words).any(axis=1).sum()} of {len(words)} frames wrong")
