"""Decisions held against their samples. Meeting the checks is not enough: silence does too."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..channels.channel import ENERGY
from ..decoded import Decoded
from ..design.config import Config
from .received import Batch, Bits, Reals, Scale, swing

SURE = 10.0
"""A log-likelihood ratio, in nats, that chance reaches in under one frame of 20,000."""

_FLAT = 0.1
"""A word is flat if its signal varies with less than this share of a random word's power."""

_TINY = 1e-12


@dataclass(frozen=True)
class Verdict:
    """For each frame: whether its word explains its samples, and whether that word is flat.

    `received` and `clean` are the samples and the word's noiseless output, for sum(h²) = 2.
    `tamed` are the samples without glitches, and `evidence` is that of `evidence_for` in them.
    """

    explained: NDArray[np.bool_]
    flat: NDArray[np.bool_]
    received: Reals
    clean: Reals
    tamed: Reals
    evidence: Reals


def judge(batch: Batch, scale: Scale, decoded: Decoded) -> Verdict:
    config, channel = batch.config, batch.config.channel
    line = config.line_bits(decoded.bits, batch.flips)
    with np.errstate(over="ignore"):
        received = channel.scaled_samples((batch.own - scale.offset) / scale.gain).clip(-1e12, 1e12)
    clean = clean_output(config, line)
    received = received[:, -clean.shape[1] :]
    share = clean.var(axis=1) * config.samples_per_frame / (ENERGY * line.shape[1])
    flat, tamed = share < _FLAT, _without_glitches(received, clean)
    evidence = evidence_for(tamed, clean)
    explained = decoded.success & (evidence > _by_chance(config, tamed, clean, share))
    if (by_level := decoded.success & flat & ~explained).any():
        explained[by_level] = _has_level(config, tamed[by_level], clean[by_level])
    return Verdict(explained, flat, received, clean, tamed, evidence)


def clean_output(config: Config, line: Bits) -> Reals:
    """The noiseless samples that a frame's own bits on the line settle."""
    channel = config.channel
    clean = (channel.scaled_matrix(line.shape[1]) @ (1.0 - 2.0 * line).T).T
    # In a stream, the first samples hold the end of a frame that may not have decoded.
    return clean[:, min(config.framing.overlap(channel), clean.shape[1] // 2) :]


def _without_glitches(received: Reals, clean: Reals) -> Reals:
    middle = np.median(received, axis=1, keepdims=True)
    reach = 2 * np.maximum(swing(received), np.abs(clean).max(axis=1))[:, None]
    return received.clip(middle - reach, middle + reach)


def _nats_per_sample(config: Config) -> float:
    """What it takes to name a codeword. Dependent checks add a few bits, which do not matter."""
    code = config.code.as_decoded
    return max(code.n - code.m, 1) * math.log(2) / config.samples_per_frame


def _gains(received: Reals, clean: Reals) -> Reals:
    cross = (received * (clean - clean.mean(axis=1, keepdims=True))).mean(axis=1)
    return cross / np.maximum(clean.var(axis=1), _TINY)


def evidence_for(received: Reals, clean: Reals) -> Reals:
    """The log-likelihood ratio of each word, at its best positive gain and offset, to noise."""
    signal = np.maximum(_gains(received, clean), 0) ** 2 * clean.var(axis=1)
    explained = signal / np.maximum(received.var(axis=1), _TINY**2)
    return -0.5 * received.shape[1] * np.log(np.maximum(1 - explained, _TINY))


def _by_chance(config: Config, received: Reals, clean: Reals, share: Reals) -> Reals:
    """The best of 2^k words gains k·ln 2 nats on any noise; few words are quiet, and gain less."""
    chance = _nats_per_sample(config) * received.shape[1] * np.minimum(1, 2 * share)
    return chance + SURE * ((_gains(received, clean) < 0.5) | (share < 0.25))


def _has_level(config: Config, received: Reals, clean: Reals) -> NDArray[np.bool_]:
    """Whether flat words beat silence, and leave no more noise than any code of this rate bears."""
    noise = np.maximum(((received - clean) ** 2).mean(axis=1), _TINY)
    bearable = noise < ENERGY / math.expm1(2 * _nats_per_sample(config))
    evidence = received.shape[1] * ((received**2).mean(axis=1) - noise) / (2 * noise)
    # With a null at DC the zero word is one pulse. Many such frames prove what one cannot,
    # once each has paid for the choice between the word and its complement.
    faint = bearable & ((clean**2).sum(axis=1) / (2 * noise) < 4 * SURE)
    together = (evidence[faint] - math.log(2)).sum() > SURE
    return bearable & ((evidence > SURE) | (faint & together & (evidence > -SURE / 2)))


@dataclass
class Fit:
    """A least-squares fit of samples, taken at `scale`, to the words that explain them."""

    config: Config
    scale: Scale
    frames: int = 0
    varied: int = 0
    moments: Reals = field(default_factory=lambda: np.zeros((3, 3)))
    """The sums of the products of: the clean output, 1, and the samples."""

    def add(self, verdict: Verdict, flat_too: bool = True) -> "Fit":
        chosen = verdict.explained & (flat_too | ~verdict.flat)
        clean = verdict.clean[chosen].ravel()
        terms = np.stack([clean, np.ones_like(clean), verdict.received[chosen].ravel()])
        self.moments += terms @ terms.T
        self.frames += int(chosen.sum())
        self.varied += int((chosen & ~verdict.flat).sum())
        return self

    def _solve(self, gain: bool, offset: bool) -> Reals:
        """The factors of the two terms. Flat words alone cannot tell an offset from a gain."""
        free, factors = np.array([gain, offset and self.varied > 0]), np.array([1.0, 0.0])
        left = self.moments[:2, 2] - self.moments[:2, :2] @ factors
        if free.any():
            factors[free] += np.linalg.lstsq(self.moments[:2, :2][free][:, free], left[free])[0]
        return factors

    def fitted(self, gain: bool = True, offset: bool = True) -> Scale:
        """The best scale, changing only what is asked for. NaN if no frame was added."""
        if not self.frames:
            return Scale(math.nan, math.nan)
        factor, shift = self._solve(gain, offset).tolist()
        shift *= self.scale.gain / self.config.channel.scale
        return Scale(self.scale.gain * factor, self.scale.offset + shift)

    @property
    def snr_db(self) -> float:
        if not self.frames:
            return math.nan
        factors, power = self._solve(True, True), self.moments[2, 2]
        noise = power - factors @ self.moments[:2, 2]
        # Rounding leaves noiseless samples a residue of about 1e-16.
        if noise <= _TINY * power:
            return math.inf
        signal = ENERGY * (factors[0] / self.config.channel.whitening_gain) ** 2
        return 10 * math.log10(signal * self.moments[1, 1] / noise)
