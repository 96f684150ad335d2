"""The bit-exact decoder behind the tap adaptation, on a line of which it is told nothing."""

from dataclasses import fields, replace

import numpy as np
from numpy.typing import NDArray

from ..channels.channel import ENERGY, require_taps
from ..compiled.fixed.decoder import FixedDecoder
from ..design.config import Config
from ..errors import IpdecError
from ..fixed.arithmetic import saturate
from ..fixed.decoder import FixedDecoded
from ..integers import ceil_div
from ..link.adaptation import Adaptation
from ..plan.adaptation import BLOCK, GEARS, AdaptationPlan

_USUAL_FRONT_TAPS = 24

Reals = NDArray[np.float64]
Bits = NDArray[np.uint8]


def adapting_design(config: Config) -> Config:
    """`config` as a trellis with loadable taps. If it asks for another receiver, it is refused."""
    if config.schedule == "feedback" and not config.newton_steps:
        config = replace(config, equalizer=config.equalizer or "trellis")
        if not config.loadable_taps:
            taps = len(require_taps(config.channel, "adapting").taps)
            front_taps = config.front_taps or _USUAL_FRONT_TAPS
            config = replace(config, loadable_taps=taps, front_taps=front_taps)
    plan = AdaptationPlan(config)
    if plan.window > config.code.n_sent:
        raise IpdecError(
            f"adapting (--adapt) needs frames of {plan.window} bits, and this code sends "
            f"{config.code.n_sent}; use a longer code, or fewer --front-taps"
        )
    return config


def training_frames(plan: AdaptationPlan) -> int:
    """The frames of known bits that an `AdaptingDecoder` needs."""
    return ceil_div(GEARS * plan.gear_blocks, plan.frame_blocks)


class AdaptingDecoder:
    """It learns from a short run of each frame, which is all that the hardware has time for.

    Windows are those of `Config.windows`, in any units, with each bit's main tap `main_tap`
    samples after its own. It sets the offset and the level from each batch's samples.
    """

    def __init__(self, config: Config, main_tap: int, engine: str = "auto") -> None:
        self.adaptation, self._config, self._engine = Adaptation(config), config, engine
        self._plan, self._main_tap = self.adaptation.plan, main_tap

    def train(self, windows: Reals, line_bits: Bits) -> None:
        """On frames whose bits are known, as idle frames are."""
        self._learn(self.core_input(windows), line_bits)

    def __call__(self, windows: Reals, flips: Bits | None = None) -> FixedDecoded:
        """Decodes frames in order, and learns from those that decode."""
        config, parts = self._config, []
        flips = config.flips(flips, len(windows))
        size = ceil_div(self._plan.set_blocks, self._plan.frame_blocks)
        for first in range(0, len(windows), size):
            samples, own = self.core_input(windows[first:][:size]), flips[first:][:size]
            decoder = FixedDecoder(config, self.adaptation.taps, engine=self._engine)
            parts.append(decoded := decoder.decode(samples, flips=own))
            line_bits = config.line_bits(decoded.bits, own)
            self._learn(samples[decoded.success], line_bits[decoded.success])
        return FixedDecoded(
            *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(FixedDecoded))
        )

    def core_input(self, windows: Reals) -> NDArray[np.int64]:
        """Centred, at the design's level, and with the main tap at the plan's cursor."""
        config, formats = self._config, self._config.formats
        own = windows[:, config.margin :][:, : config.samples_per_frame]
        scale = np.sqrt(ENERGY) * 2**formats.sample_fraction / (own.std() or 1)
        places = np.arange(windows.shape[1]) + self._main_tap - self._plan.cursor
        counts = np.rint((windows.take(places, axis=1, mode="clip") - own.mean()) * scale)
        return saturate(counts.astype(np.int64), formats.sample_bits).astype(np.int64)

    def _learn(self, samples: NDArray[np.int64], line_bits: Bits) -> None:
        length = self._plan.taps - 1 + BLOCK * self._plan.frame_blocks
        for window, bits in zip(samples, line_bits, strict=True):
            run = bits[:length]
            self.adaptation.learn(window[self._config.margin :][: len(run)], run)
