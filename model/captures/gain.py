"""The gain between a capture and its channel: samples = gain · (channel output) + noise."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..channels.channel import ENERGY
from ..decoders import make_decoder
from ..design.config import Config
from ..errors import IpdecError

_PLAINLY_OFF = 3.0
"""Noise alone raises the level this much only at -9 dB."""

_TYPICAL_SIGNAL_SHARE = 0.9
"""Of the RMS level, at an SNR near 6 dB."""

Reals = NDArray[np.float64]


@dataclass
class Fit:
    """A least-squares fit of samples to the noiseless output for the words decoded from them."""

    config: Config
    count: int = 0
    received: float = 0.0
    cross: float = 0.0
    clean: float = 0.0

    def add(self, samples: Reals, words: NDArray[np.uint8]) -> "Fit":
        channel = self.config.channel
        received = channel.scaled_samples(samples)
        clean = (channel.scaled_matrix(self.config.code.n) @ (1.0 - 2.0 * words).T).T
        self.count += received.size
        self.received += float((received * received).sum())
        self.cross += float((received * clean).sum())
        self.clean += float((clean * clean).sum())
        return self

    @property
    def gain(self) -> float:
        return self.cross / self.clean if self.clean else math.nan

    @property
    def snr_db(self) -> float:
        if not self.cross:
            return math.nan
        noise = (self.received - self.gain * self.cross) / self.count
        # Rounding leaves noiseless samples a residue of about 1e-16.
        if noise <= 1e-12 * self.received / self.count:
            return math.inf
        return 10 * math.log10(ENERGY * self.gain**2 / noise)


def level(config: Config, samples: Reals) -> float:
    """The samples' RMS over that of the channel's noiseless output for random bits."""
    with np.errstate(over="ignore"):
        scaled = np.abs(config.channel.scaled_samples(samples))
    peak = float(scaled.max())
    if not 0 < peak < math.inf:
        return peak
    energy = ENERGY * config.code.n / samples.shape[1]
    return peak * math.sqrt(float(np.mean((scaled / peak) ** 2)) / energy)


def plainly_disagrees(config: Config, samples: Reals, ratio: float) -> bool:
    """Whether a `level` of `ratio` can only be a wrong scale. `samples` are some of the frames."""
    # Unusual words are loud or quiet by right: on dicode the zero word is one pulse.
    if ratio >= 1 / _PLAINLY_OFF:
        return ratio > max(_PLAINLY_OFF, 1.5 * math.sqrt(config.channel.spectral_peak))
    decoded = make_decoder("float", config)(samples).bits
    guesses = (decoded, np.zeros_like(decoded), np.ones_like(decoded))
    return not any(Fit(config).add(samples, words).gain > 0.5 for words in guesses)


def estimate_gain(config: Config, samples: Reals) -> float:
    """Guess from the level, decode, and fit the frames that decode. The SNR need not be known."""
    rough = level(config, samples) * _TYPICAL_SIGNAL_SHARE
    if not 0 < rough < math.inf:
        raise IpdecError("the samples are all zero or out of range, so they have no gain")
    decoder = make_decoder("float", config)
    best_gain, best_count = rough, 0
    for gain in (rough, -rough):
        for _ in range(2):
            decoded = decoder(samples / gain)
            good = decoded.success
            fitted = Fit(config).add(samples[good] / gain, decoded.bits[good]).gain
            if not fitted > 0:
                break
            gain *= fitted
            if good.sum() >= best_count + (gain < 0 < best_gain):
                best_gain, best_count = gain, int(good.sum())
        # With even row weights both signs decode alike, and the positive one is meant.
        if best_count and (
            2 * best_count > len(samples) or not (config.code.row_weights % 2).any()
        ):
            break
    if not best_count:
        raise IpdecError(
            f"none of {len(samples)} frames decodes at the gain of about {rough:.3g} that their "
            "level suggests; check --code, --channel, --offset and where the frames start, or "
            "give --gain a number"
        )
    return best_gain
