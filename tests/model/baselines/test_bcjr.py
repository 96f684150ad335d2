import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

from ipdec.model.baselines.bcjr import Trellis, check_states
from ipdec.model.baselines.fronts import WholeChannel
from ipdec.model.channels.channel import PartialResponse, parse_channel
from ipdec.model.errors import IpdecError


@pytest.mark.parametrize(
    "taps",
    [
        (1,),
        (1, -1),
        (1, 1, -1, -1),
        (0, 0, 1, 0.5, 0),
        (0.2, 1, 0, -0.7),
        range(1, 13),
        (0,) * 9 + (1,),
    ],
)
@pytest.mark.parametrize("sigma", [0.5, 1.5])
def test_equals_enumeration_of_every_word(taps, sigma):
    n, frames, rng = 8, 5, np.random.default_rng(0)
    channel = PartialResponse(taps)
    words = np.array(list(itertools.product((0, 1), repeat=n)))
    outputs = np.array([np.convolve(1 - 2 * word, channel.scaled_taps)[:n] for word in words])
    received = outputs[rng.integers(0, 2**n, frames)] + sigma * rng.standard_normal((frames, n))
    prior = 3 * rng.standard_normal((frames, n))

    front = WholeChannel(channel, n, sigma)
    trellis = Trellis(front.targets)
    extrinsic = trellis.extrinsic(trellis.likelihoods(front(received.T)), prior.T)

    for frame, j in itertools.product(range(frames), range(n)):
        logs = -np.sum((received[frame] - outputs) ** 2, axis=1) / (2 * sigma**2)
        logs -= words @ prior[frame]
        posterior = logsumexp(logs[words[:, j] == 0]) - logsumexp(logs[words[:, j] == 1])
        assert extrinsic[j, frame] == pytest.approx(posterior - prior[frame, j], abs=1e-8)


def test_stays_finite_when_samples_and_priors_contradict_with_certainty():
    rng, front = np.random.default_rng(1), WholeChannel(parse_channel("epr4"), 300, 1e-6)
    trellis = Trellis(front.targets)
    received, prior = rng.standard_normal((2, 300, 20)) * np.array([3, 1e5])[:, None, None]
    assert np.isfinite(trellis.extrinsic(trellis.likelihoods(front(received)), prior)).all()


@pytest.mark.parametrize(("memory", "states"), [(16, "65,536"), (199, r"2\^199")])
def test_a_long_channel_is_refused_with_its_number_of_states(memory, states):
    with pytest.raises(IpdecError, match=f"has {states} states"):
        check_states(memory)
