"""Trellis equalisers to compare with. Unlike the interior point decoder, they need the SNR."""

import numpy as np

from ..channels.channel import noise_sigma, require_taps
from ..decoded import Decoded
from ..design.config import Config
from ..errors import IpdecError
from ..floating.frames import FrameDecoder
from ..floating.graph import Reals
from ..floating.min_sum import min_sum
from .bcjr import Trellis

_TRELLIS_VALUES = 1 << 22
_LEAST_SIGMA = 1e-6


class _TrellisDecoder(FrameDecoder):
    name: str

    def __init__(self, config: Config, snr_db: float | None) -> None:
        channel = require_taps(config.channel, f"the {self.name} decoder")
        sigma = 1.0 if snr_db is None else max(noise_sigma(snr_db), _LEAST_SIGMA)
        self._trellis = Trellis(channel, config.code.n_sent, sigma)
        if snr_db is None:
            raise IpdecError(
                f"the {self.name} decoder needs the noise variance; give the SNR in dB "
                "(snr_db), or use the float or fixed decoder, which need none"
            )
        super().__init__(config)
        self._chunk_frames = _TRELLIS_VALUES // (2 * self._trellis.states * config.code.n)

    def _equalise(self, likelihoods: Reals, prior: Reals) -> Reals:
        """The channel's LLRs. It says nothing of the punctured bits, which come last."""
        sent, llr = self._code.n_sent, np.zeros_like(prior)
        llr[:sent] = self._trellis.extrinsic(likelihoods, prior[:sent])
        return llr


class JointMpd(_TrellisDecoder):
    """The paper's baseline: BCJR, then min-sum from cleared messages, in turn."""

    name = "joint-mpd"
    ROUNDS = 20
    SWEEPS = 10
    FACTOR = 0.7

    def _decode(self, received: Reals, signs: Reals | None, result: Decoded) -> None:
        likelihoods = self._trellis.likelihoods(received)
        prior: Reals = np.zeros((self._code.n, received.shape[1]), np.float32)
        frames = np.arange(received.shape[1])
        for _ in range(self.ROUNDS):
            llr = self._equalise(likelihoods, prior)
            attempt = min_sum(self._groups, llr, self.SWEEPS, self.FACTOR)
            self._record(result, frames, attempt)
            left = np.flatnonzero(~attempt.success)
            if not len(left):
                break
            frames, likelihoods = frames[left], likelihoods.take(left, axis=-1)
            prior = (attempt.posterior - llr).take(left, axis=-1)


class Turbo(_TrellisDecoder):
    """The strongest baseline: BCJR after every sweep of self-corrected min-sum, messages kept."""

    name = "turbo"
    SWEEPS = 150
    FACTOR = 1.0

    def _decode(self, received: Reals, signs: Reals | None, result: Decoded) -> None:
        likelihoods = self._trellis.likelihoods(received)
        attempt = min_sum(
            self._groups,
            self._equalise(likelihoods, np.zeros((self._code.n, received.shape[1]), np.float32)),
            self.SWEEPS,
            self.FACTOR,
            self_corrected=True,
            refresh=lambda _, prior, likelihoods: self._equalise(likelihoods, prior),
            carried=(likelihoods,),
        )
        self._record(result, np.arange(received.shape[1]), attempt)
