"""The gain and the offset of a capture: guess from the level, decode, and fit what decodes."""

import math

import numpy as np

from ..channels.channel import ENERGY
from ..decoders import make_decoder
from ..design.config import Config
from .fit import Fit, judge
from .received import Batch, Reals, Scale

_PLAINLY_OFF = 3.0
"""Noise alone raises the level this much only at -9 dB."""

_TYPICAL_SIGNAL_SHARE = 0.9
"""Of the RMS level, at an SNR near 6 dB."""


def level(config: Config, samples: Reals) -> float:
    """The samples' RMS over that of the channel's noiseless output for random bits."""
    with np.errstate(over="ignore"):
        scaled = np.abs(config.channel.scaled_samples(samples))
    peak = float(scaled.max())
    if not 0 < peak < math.inf:
        return peak
    energy = ENERGY * config.code.n_sent / samples.shape[1]
    return peak * math.sqrt(float(np.mean((scaled / peak) ** 2)) / energy)


def plainly_disagrees(probe: Batch, offset: float) -> bool:
    """Whether the samples' level can only be a wrong scale."""
    config, ratio = probe.config, level(probe.config, probe.own - offset)
    if ratio >= 1 / _PLAINLY_OFF:
        return ratio > max(_PLAINLY_OFF, 1.5 * math.sqrt(config.channel.spectral_peak))
    # Unusual words are quiet by right: on dicode the zero word is one pulse.
    scale = Scale(offset=offset)
    verdict = judge(probe, scale, probe.decode(make_decoder("float", config), scale))
    ones = config.channel.scaled_matrix(config.code.n_sent) @ np.ones(config.code.n_sent)
    flat = np.broadcast_to(ones[-verdict.clean.shape[1] :], verdict.clean.shape)
    return not any(
        np.abs((verdict.received * clean).sum(axis=1)).sum() > 0.5 * (clean**2).sum() > 0
        for clean in (verdict.clean, flat)
    )


def shows_polarity(config: Config) -> bool:
    """If every check is of even weight, the complement of a codeword is a codeword too."""
    return bool((config.code.as_decoded.row_weights % 2).any())


def fit_scale(probe: Batch, gain: float | None, offset: float | None) -> Fit:
    """The best fit that the float decoder reaches. What is None is fitted, and the rest is kept.

    The SNR need not be known. `scale` of the result is the first guess if nothing decodes.
    """
    config, decoder = probe.config, make_decoder("float", probe.config)
    # Mostly zeros or mostly ones move the mean, but not the extremes.
    middles = [probe.own.mean(), np.quantile(probe.own, [0.01, 0.99]).mean(), 0.0]
    guesses: list[Scale] = []
    for middle in map(float, middles if offset is None else [offset]):
        rough = gain or level(config, probe.own - middle) * _TYPICAL_SIGNAL_SHARE
        if 0 < abs(rough) < math.inf and not any(
            abs(middle - other.offset) < 0.15 * abs(rough) / config.channel.scale
            for other in guesses
        ):
            signs = (1, -1) if gain is None and shows_polarity(config) else (1,)
            guesses += [Scale(sign * rough, middle) for sign in signs]
    best = Fit(config, guesses[0] if guesses else Scale(gain or 0.0, offset or 0.0))
    for scale in guesses:
        for _ in range(1 if gain and offset is not None else 2):
            verdict = judge(probe, scale, probe.decode(decoder, scale))
            # Any offset makes a flat word, so one proves nothing while the offset is free.
            fit = Fit(config, scale).add(verdict, flat_too=offset is not None)
            scale = fit.fitted(gain is None, offset is None)
            if not scale.gain / fit.scale.gain > 0:
                break
            if fit.frames >= best.frames + (scale.gain * best.scale.gain < 0):
                best = fit
        if 2 * best.frames > len(probe.rows):
            break
    return best
