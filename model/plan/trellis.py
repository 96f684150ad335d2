"""The trellis equaliser's words, constants and timetable.

Branch b holds the last `memory` + 1 bits, the newest lowest. It leads from state b >> 1 to state
b mod `states`. With symbols s = 1 - 2·bit and z = F·r ≈ target∗s/Σtarget², the squared error of a
branch, less what all branches share, is

    cost = 2z·Σ bit[k]·target[k] + energy[b] + bit[0]·prior
    energy[b] = (Σ target[k]·s[k])² / (2·Σ target²)

so there is no squarer. A branch and its complement have the same energy.

A bit among known neighbours then has an LLR of ±2, twice that of the other equalisers: on a lossy
line the first sweep's LLRs are several times smaller, and would round to a few levels.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import gcd
from typing import Any

import numpy as np

from ..channels.front_filter import FrontFilter
from ..channels.line_signs import LineSigns
from ..design.config import Config
from ..design.round import Round
from ..integers import ceil_div
from .channel_operators import ChannelOperator
from .constant_gains import sum_latency
from .equalizers import Equalizer
from .pacing import Pacing, least_logic
from .rounding import nearest, nearest_even
from .tap_set import FrontWords, TapSet

_TARGET_INTEGER_BITS = 3


def branch_energies(target: Sequence[float]) -> np.ndarray:
    """Of the branches whose oldest bit is 0, less the least of them."""
    taps = np.array(target)
    symbols = 1 - 2 * (np.arange(1 << len(taps) - 1)[:, None] >> np.arange(len(taps)) & 1)
    energies = (symbols @ taps) ** 2 / (2 * taps @ taps)
    return np.asarray(energies - energies.min())


@dataclass(frozen=True)
class Regrouping:
    """From one vector a beat to another: output i takes word `sources[i][beat mod phases]`.

    Words count on through later beats, and back through earlier ones. None means any word.
    """

    sources: tuple[tuple[int | None, ...], ...]
    width: int
    """Words in a beat of the input."""

    @property
    def earlier(self) -> int:
        return max(0, -min(word for row in self.sources for word in row if word is not None))

    @property
    def later(self) -> int:
        last = max(word for row in self.sources for word in row if word is not None)
        return max(0, last + 1 - self.width)

    @property
    def latency(self) -> int:
        """The wait for later beats, and a multiplexer if beats differ."""
        return ceil_div(self.later, self.width) + (len(self.sources[0]) > 1)


class Windows:
    """Windows of `length` bits on beats of `lanes`. Each gets a unit on its first beat.

    The pattern repeats after `phases` beats, which is 1 if the windows fill each beat.
    """

    def __init__(self, length: int, lanes: int) -> None:
        self.units, self.phases = ceil_div(lanes, length), length // gcd(length, lanes)

        def place_of(window: int, beat: int) -> int:
            """Its unit, counted from the first one of `beat`."""
            own_beat = window * length // lanes
            return (own_beat - beat) * self.units + window - ceil_div(own_beat * lanes, length)

        def window_of(unit: int, beat: int) -> int | None:
            window = ceil_div(beat * lanes, length) + unit
            return window if window * length < (beat + 1) * lanes else None

        def bit_for(place: int, beat: int) -> int | None:
            window = window_of(place // length, beat)
            return None if window is None else window * length + place % length - beat * lanes

        def result_for(lane: int, beat: int) -> int:
            window, step = divmod(beat * lanes + lane, length)
            return place_of(window, beat) * length + step

        def table(source: Any, outputs: int, width: int) -> Regrouping:
            beats = range(self.phases)
            return Regrouping(
                tuple(tuple(source(i, b) for b in beats) for i in range(outputs)), width
            )

        def from_neighbour(side: int) -> Regrouping:
            def source(unit: int, beat: int) -> int | None:
                window = window_of(unit, beat)
                return None if window is None else place_of(window + side, beat)

            return table(source, self.units, self.units)

        self.to_units = table(bit_for, self.units * length, lanes)
        self.to_lanes = table(result_for, lanes, self.units * length)
        self.from_earlier, self.from_later = from_neighbour(-1), from_neighbour(+1)


class Trellis(Equalizer):
    """Max-log detection over a short target, in windows that all run at once.

    A window starts from the metrics that its neighbours ended with in the last sweep.
    """

    name, block = "trellis", "trellis_detector"

    def __init__(self, config: Config, rounds: Sequence[Round], line: LineSigns) -> None:
        super().__init__(config, rounds, line)
        formats = config.formats
        self.states, self.memory = config.trellis_states, config.trellis_states.bit_length() - 1
        self.window, self._config = config.trellis_window, config
        self.fraction, self.term_bits = formats.message_fraction + 1, formats.message_bits + 1
        """Of 2z, its products and the prior: a message's range, and a bit finer."""
        self.boundary_limit = (1 << formats.message_bits) - 1
        """Where energies, and the metrics that a window hands on, saturate."""
        self.target_fraction = max(formats.tap_fraction - 1, 4)
        top = 1 << self.target_fraction + _TARGET_INTEGER_BITS - 1
        self.target_range = range(-top, top)

    def metric_bits(self, steps: int) -> int:
        """With the sign, of a path of `steps` branches between two boundaries."""
        terms = (self.memory + 3) * steps + 2
        return (terms << self.term_bits - 1).bit_length() + 1

    def front_words(self, filters: FrontFilter) -> FrontWords:
        return FrontWords(
            front_fraction=self._formats.tap_fraction + 3,
            cancel_fraction=0,
            symbol_fraction=0,
            z_fraction=self.fraction + 1,  # The same word is z here, and 2z there.
            z_integer_bits=self.term_bits - self.fraction - 1,
        )

    def own_set(self, taps: TapSet, filters: FrontFilter | None) -> TapSet:
        assert filters is not None
        one, limits = 1 << self.target_fraction, (self.target_range[0], self.target_range[-1])
        target = nearest_even(np.clip(np.array(filters.target[1:]) * one, *limits))
        # The energies are those of the rounded target, on the scale that z has.
        rounded = np.array([one, *target]) / one
        scale = rounded @ rounded / np.sum(np.square(filters.target))
        energy = branch_energies(rounded.tolist()) * scale * 2**self.fraction
        return replace(taps, target=target, energy=nearest(np.minimum(energy, self.boundary_limit)))

    @property
    def product_latency(self) -> int:
        """Of target[k]·2z, whatever the target: a row for each bit of z, their sum, a clip."""
        return 1 + sum_latency([1] * self.term_bits) + 1

    def pacing(self, slot: int) -> Pacing | None:
        """The narrower beats of a folded detector, if a pass of them fits `slot` clocks."""
        config = self._config
        beats = ceil_div(config.code.as_decoded.n, config.lanes)
        return least_logic(config.lanes, beats, self.window, slot) if config.fold_trellis else None

    def ring_latency(self, channel: ChannelOperator, slot: int) -> int:
        if not (pacing := self.pacing(slot)):
            return self.latency(channel)
        return pacing.narrowing_latency + self._latency_on(pacing.lanes) + pacing.widening_latency

    def latency(self, channel: ChannelOperator) -> int:
        return self._latency_on(self._config.lanes)

    def _latency_on(self, lanes: int) -> int:
        windows = Windows(self.window, lanes)
        inputs = 1 + self._line.latency + windows.to_units.latency  # The prior's clip is first.
        # An adder for each product, and one for the energy.
        costs = inputs + self.product_latency + self.memory + 1
        # A step takes two clocks. Then: both ways' sum, the best of each half, and the LLR's two.
        search = 2 * self.window + 1 + (self.memory - 1) + 2
        return costs + search + windows.to_lanes.latency + self._line.latency
