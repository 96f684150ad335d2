import numpy as np
import pytest
from scipy.linalg import convolution_matrix

from ipdec.model.baselines.fronts import ShortenedChannel
from ipdec.model.channels.channel import PartialResponse

N, SIGMA = 12, 0.4


@pytest.mark.parametrize("taps", [(2,), (1, -1), (0, 0, 0.3, 1, 0.6, -0.2, 0), range(1, 20)])
@pytest.mark.parametrize("margin", [0, 21])
@pytest.mark.parametrize("memory", [0, 2, 40])
def test_each_value_is_the_whitened_error_of_the_mmse_estimate(taps, margin, memory):
    channel, samples = PartialResponse(taps), N + 2 * margin
    earlier = len(channel.taps) - 1 if margin else 0
    matrix = convolution_matrix(channel.scaled_taps, earlier + samples)[earlier:][:samples]
    covariance = np.linalg.inv(matrix.T @ matrix / SIGMA**2 + np.eye(earlier + samples))
    received = np.random.default_rng(0).standard_normal((samples, 3))
    estimate = covariance @ matrix.T @ received / SIGMA**2

    front = ShortenedChannel(channel, N, margin, SIGMA, memory)
    values = front(received)

    for i in range(N):
        bits = earlier + margin + i - np.arange(min(i, memory) + 1)
        row = np.linalg.inv(covariance[np.ix_(bits, bits)])[0]
        target = row / np.sqrt(row[0])
        np.testing.assert_allclose(front.targets[i, : len(bits)], target, atol=1e-9)
        assert not front.targets[i, len(bits) :].any()
        np.testing.assert_allclose(values[i], target @ estimate[bits], atol=1e-9)
