"""The front filter, which a frame passes once, before the ring."""

import numpy as np

from ..plan.tap_set import INPUT_GAIN_FRACTION
from .arithmetic import Fixed, Ints, saturate
from .block import Block


class FrontFilter(Block):
    def __call__(self, windows: Ints) -> Ints:
        """y = gain·F·(r - offset). A frame's `windows` are its samples between two margins."""
        front, taps, sent = self.tables.front, self.tap_set, self.code.n_sent
        if front is None or taps is None:
            return windows
        reach = max(abs(front.offsets.start), front.offsets.stop)
        r = np.pad(windows.astype(np.int64) - taps.offset, ((reach, reach), (0, 0)))
        start = reach + self.config.margin
        total = sum(
            tap * r[start + at :][:sent] for at, tap in zip(front.offsets, taps.front, strict=True)
        )
        filtered = Fixed(total, self.formats.sample_fraction + front.front_fraction)
        kept = saturate(filtered.floor(front.sum_fraction).units, front.sum_bits)
        y = Fixed(kept, front.sum_fraction) * Fixed(taps.gain, INPUT_GAIN_FRACTION)
        return saturate(y.nearest(front.y_fraction).units, front.y_bits).astype(self.dtype)
