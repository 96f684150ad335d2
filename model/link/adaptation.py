"""The bit-exact model of the tap adaptation. `plan.adaptation` gives its equations."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..design.config import Config
from ..fixed.arithmetic import Fixed, Ints, saturate
from ..plan.adaptation import (
    BLOCK,
    ERROR_INTEGER_BITS,
    GEAR_BLOCKS,
    GEARS,
    SCALE_BITS,
    AdaptationPlan,
)
from ..plan.registers import checked_taps
from ..plan.tap_set import INPUT_GAIN_FRACTION, TapSet


class Adaptation:
    """Learns a trellis core's taps from its input samples and the bits that were on the line.

    What it learns depends on the order of the pairs alone, and never on the clock.
    """

    def __init__(self, config: Config, gear_blocks: int = GEAR_BLOCKS) -> None:
        self.plan = AdaptationPlan(config, gear_blocks)
        self.taps = self.plan.core.taps
        """The last set that it committed or resumed from. At first, the design's own."""
        self.restart()

    def restart(self) -> None:
        """Forget the channel. The core keeps its set until the next has converged."""
        plan = self.plan
        self.front: Ints = np.zeros(plan.taps, np.int64)
        self.target: Ints = np.zeros(plan.trellis.memory, np.int64)
        """With their guard bits."""
        self._blocks, self._until_set = 0, GEARS * plan.gear_blocks
        self.converged = False

    def resume(self, taps: TapSet) -> None:
        """Go on from a set that the host has loaded, in the last gear. Its offset is ignored."""
        plan, one = self.plan, 1 << self.plan.trellis.target_fraction
        self.taps, target = checked_taps(plan.config, taps), np.array(taps.target, np.int64)
        half_gain = Fixed(taps.gain, INPUT_GAIN_FRACTION + 1)
        total = Fixed(one * one + int(target @ target), 2 * plan.trellis.target_fraction)
        units = (half_gain * total).floor(half_gain.fraction).units
        scale = Fixed(min(units, (1 << SCALE_BITS - 1) - 1), half_gain.fraction)
        front = (Fixed(np.array(taps.front, np.int64), 0) * scale).floor(0).units
        self.front = saturate(front, plan.front_bits) << plan.front_guard
        self.target = target << plan.target_guard
        self._blocks, self._until_set = GEARS * plan.gear_blocks, plan.set_blocks
        self.converged = True

    def learn(self, samples: ArrayLike, bits: ArrayLike) -> list[TapSet]:
        """From one run of consecutive pairs. Gives the sets that it commits on the way.

        Pairs at the run's end that fill no block are dropped.
        """
        plan, committed = self.plan, []
        r, s = np.asarray(samples, np.int64), 1 - 2 * np.asarray(bits, np.int64)
        for start in range(0, len(r) - plan.window + 1, BLOCK):
            own = start - plan.offsets.start + np.arange(BLOCK)
            self._update(
                sliding_window_view(r[start:][: plan.window], plan.taps),
                s[own[:, None] - np.arange(plan.trellis.memory + 1)],
            )
            self._blocks, self._until_set = self._blocks + 1, self._until_set - 1
            if self._until_set == 0:
                self.taps, self._until_set, self.converged = self._as_set(), plan.set_blocks, True
                committed.append(self.taps)
        return committed

    def _update(self, r: Ints, s: Ints) -> None:
        """Each bit of the block has a row: the samples that F reads, and the target's symbols."""
        plan = self.plan
        fraction = plan.front_fraction + plan.config.formats.sample_fraction
        filtered = Fixed(r @ (self.front >> plan.front_guard), fraction)
        wanted = Fixed(s @ self._whole_target(), plan.trellis.target_fraction)
        error = (filtered - wanted).floor(plan.error_fraction).units
        error = saturate(error, ERROR_INTEGER_BITS + plan.error_fraction)
        gear = min(self._blocks // plan.gear_blocks, GEARS - 1)
        step = Fixed(error, plan.error_fraction + plan.first_shift + gear).floor(plan.step_fraction)
        self.front = saturate(self.front - step.units @ r, plan.front_bits + plan.front_guard)
        self.target = saturate(
            self.target + step.units @ s[:, 1:], plan.target_bits + plan.target_guard
        )

    def _whole_target(self) -> Ints:
        one = 1 << self.plan.trellis.target_fraction
        return np.array([one, *self.target >> self.plan.target_guard])

    def _as_set(self) -> TapSet:
        """The energies are scaled by the gain as it was rounded, since z is too."""
        trellis, target = self.plan.trellis, self._whole_target()
        fraction = 2 * trellis.target_fraction
        gain = (2 << INPUT_GAIN_FRACTION + fraction) // int(target @ target)
        symbols = 1 - 2 * (np.arange(trellis.states)[:, None] >> np.arange(len(target)) & 1)
        squares = (symbols @ target) ** 2
        energy = Fixed(squares - squares.min(), fraction) * Fixed(gain, INPUT_GAIN_FRACTION + 2)
        return replace(
            self.plan.core.taps,
            front=tuple((self.front >> self.plan.front_guard).tolist()),
            gain=gain,
            offset=0,
            target=tuple(target[1:].tolist()),
            energy=tuple(
                energy.nearest(trellis.fraction).units.clip(max=trellis.boundary_limit).tolist()
            ),
        )
