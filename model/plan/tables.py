"""The constants that the bit-exact model and the hardware share, worked out once in float.

A distance u to a constraint is held as `log_inverse` c ≈ R·log2(8/u), with R = 2^log_fraction, so
that u ≈ 2^(3 - (c + ½)/R). Dividing by u, or by t, is then an addition. c = 0 means no constraint.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..channels.channel import ENERGY, require_taps
from ..design.config import Config
from ..design.formats import SLACK_INTEGER_BITS, Words
from ..design.front_end import front_filter, uses_mmse
from ..design.schedule import Round, jacobi_omega, plan_rounds
from ..errors import IpdecError
from .routing import edge_sockets
from .tap_set import GAIN_FRACTION, LOADABLE_GAINS, FrontWords, tap_set

OMEGA_FRACTION = 6
SHARE_FRACTION = 4
MOST_RECIPROCAL_BITS = 26

Table = tuple[int, ...]


def _nearest(values: ArrayLike) -> Table:
    return tuple(int(value) for value in np.floor(np.asarray(values) + 0.5))


@dataclass(frozen=True)
class RoundTables:
    """A round's settings in fixed point."""

    reciprocal_offset: int
    """Added to a log_inverse, it divides 1/u by this round's t instead of the largest."""
    curvature_offset: int
    """The same for 1/u²."""
    scaled_magnitude: Table
    """The min-sum factor times each magnitude."""
    posterior_scale: int
    damping: int
    momentum: int
    extrinsic: int


class Tables:
    def __init__(self, config: Config) -> None:
        self.words = Words(config.formats, edge_sockets(config.code.as_decoded))
        self.rounds = plan_rounds(config)
        self._resolution = resolution = 1 << config.formats.log_fraction
        self._largest_t = max(round_.t for round_ in self.rounds)
        self.per_round = tuple(self._round_tables(round_) for round_ in self.rounds)
        self.has_newton = any(round_.newton_steps for round_ in self.rounds)
        self.has_feedback = any(round_.feedback for round_ in self.rounds)
        self.is_damped = any(r.damping != 1 << GAIN_FRACTION for r in self.per_round)
        self.is_damped |= config.loadable_taps > 0 and not uses_mmse(config)
        self.has_extrinsic = uses_mmse(config)
        equalizer = front_filter(config)
        self.front = FrontWords(config, equalizer) if equalizer else None
        self.tap_set = tap_set(config) if equalizer else None
        self._set_taps(config)

        mantissas = 1 + (np.arange(2 * resolution) + 0.5) / (2 * resolution)
        self.log_mantissa = _nearest(resolution - 1 - np.floor(resolution * np.log2(mantissas)))
        self._set_box()
        self._set_reciprocal()
        self._set_curvature(jacobi_omega(config))

    def gains(self, name: str) -> Sequence[int]:
        """Each round's momentum, extrinsic or damping. If they are loadable, all they may be."""
        if self.front and self.front.loadable:
            return LOADABLE_GAINS[name]
        return [getattr(round_, name) for round_ in self.per_round]

    def _distance(self, levels: int) -> np.ndarray:
        return 2.0 ** (SLACK_INTEGER_BITS - (np.arange(levels) + 0.5) / self._resolution)

    def _log_inverse(self, inverse_distance: np.ndarray) -> Table:
        octaves = SLACK_INTEGER_BITS + np.log2(np.maximum(inverse_distance, 1e-9))
        levels = self.words.log_inverse_levels
        return _nearest(np.clip(self._resolution * octaves - 0.5, 0, levels - 1))

    def _round_tables(self, round_: Round) -> RoundTables:
        limit, octaves = self.words.message_limit, math.log2(self._largest_t / round_.t)
        return RoundTables(
            reciprocal_offset=round(self._resolution * octaves),
            curvature_offset=round(self._resolution * octaves / 2),
            scaled_magnitude=_nearest(np.minimum(round_.factor * np.arange(limit + 1), limit)),
            posterior_scale=max(1, round(round_.posterior_scale * 2**GAIN_FRACTION)),
            damping=max(1, round(round_.damping * 2**GAIN_FRACTION)),
            momentum=round(round_.momentum * 2**GAIN_FRACTION),
            extrinsic=round(round_.extrinsic * 2**GAIN_FRACTION),
        )

    def _set_taps(self, config: Config) -> None:
        formats, n = config.formats, config.code.n_sent
        taps = require_taps(config.channel, "the fixed-point decoder").scaled_taps[:n]

        def quantized(name: str) -> Table:
            # A front filter takes out the bulk delay, which CᵀC then need not carry.
            whole = np.trim_zeros(
                np.round(taps * 2 ** getattr(formats, name)), "fb" if self.front else "b"
            )
            if len(whole) == 0:
                raise IpdecError(
                    f"every tap that reaches into a frame of {n} samples rounds to zero: raise "
                    f"{name} (--{name.replace('_', '-')}) or drop leading zero taps"
                )
            return _nearest(whole)

        self.taps = quantized("tap_fraction")
        self.jacobi_taps = quantized("jacobi_tap_fraction")
        # The last rows of CᵀC lose the taps that fall past the end of the frame.
        energy = np.cumsum(np.square(self.taps)) / 2**formats.tap_fraction
        self.gram_diagonal = _nearest(energy[np.minimum(np.arange(n), len(energy) - 1)][::-1])
        if self.front:
            self.gram_diagonal = (round(ENERGY) << formats.tap_fraction,) * n
        self.gram_diagonal += (0,) * len(config.code.punctured)

    def _set_box(self) -> None:
        """Both walls of 0 < x < 1, as functions of the log_inverse of the nearer one."""
        near = np.minimum(self._distance(self.words.log_inverse_levels), 0.5)
        far = 1 - near
        self.box_gradient = self._log_inverse(1 / near - 1 / far)
        self.box_curvature = self._log_inverse(np.hypot(1 / near, 1 / far))
        # Min-sum ignores a common scale; a half lets both schedules share one message format.
        log_odds = np.log(far / near) / 2 * 2**self.words.formats.message_fraction
        self.log_odds = _nearest(np.minimum(log_odds, self.words.message_limit))

    def _set_reciprocal(self) -> None:
        """1/(8t·u) = mantissa[c mod R] · 2^(c div R - shift), in units of the gradient."""
        formats, resolution = self.words.formats, self._resolution
        lowest = 2**formats.gradient_fraction / (8 * self._largest_t) / self._distance(resolution)
        self.reciprocal_shift = max(0, formats.log_fraction + 1 - math.floor(math.log2(lowest[0])))
        self.reciprocal_mantissa = _nearest(lowest * 2.0**self.reciprocal_shift)
        self.reciprocal_levels = self.words.log_inverse_levels + max(
            r.reciprocal_offset for r in self.per_round
        )
        octave, place = divmod(self.reciprocal_levels - 1, resolution)
        self.reciprocal_bits = max(
            1, (self.reciprocal_mantissa[place] << octave >> self.reciprocal_shift).bit_length()
        )
        if self.reciprocal_bits > MOST_RECIPROCAL_BITS:
            raise IpdecError(
                "t is too small for these formats: raise t0 (--t0) or alpha (--alpha), or lower "
                "x_fraction (--x-fraction) or gradient_fraction (--gradient-fraction)"
            )

    def _set_curvature(self, omega: float) -> None:
        """Σ1/u² is its largest term times the sum of every term's share of that one."""
        words, half = self.words, self._resolution / 2
        one = 1 << SHARE_FRACTION
        self.share = _nearest(one * 2.0 ** (-np.arange(4 * self._resolution) / half))
        totals = np.maximum(np.arange(one * (words.column_weight + 1) + 1), one)
        self.log_shares = _nearest(half * np.log2(totals / one))

        self.omega = min(max(1, round(omega * 2**OMEGA_FRACTION)), (2 << OMEGA_FRACTION) - 1)
        offset = max(r.curvature_offset for r in self.per_round)
        distance = self._distance(words.log_inverse_levels + self.log_shares[-1] + offset)
        diagonal = ENERGY + 1 / (8 * self._largest_t * distance**2)
        weight = self.omega / diagonal * 2.0 ** (words.weight_fraction - OMEGA_FRACTION)
        self.weight = _nearest(np.maximum(weight, 1))


@lru_cache(maxsize=16)
def tables_for(config: Config) -> Tables:
    return Tables(config)
