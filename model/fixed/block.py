"""The base of every block of the bit-exact model.

Vectors are (variables, frames), in the order of `Code.as_decoded`. Values on the edges are
(socket, variables, frames): socket k of a variable leads to its k-th check, and an unused socket
holds zero. The gradient g and the Hessian G are divided by 8t throughout.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..design.config import Config
from ..plan.tables import GAIN_FRACTION, OMEGA_FRACTION, Tables, tables_for
from ..plan.tap_set import TapSet
from .arithmetic import Ints


def working_dtype(tables: Tables) -> Any:
    """Holds every sum but Jacobi's product, which is always taken in 64 bits."""
    words, formats = tables.words, tables.words.formats
    gain, jacobi_gain = (sum(map(abs, taps)) for taps in (tables.taps, tables.jacobi_taps))
    fraction = formats.tap_fraction + formats.symbol_fraction + formats.sample_fraction
    error = (1 << formats.sample_bits - formats.sample_fraction) + (gain >> formats.tap_fraction)
    barrier = words.column_weight + 2 << tables.reciprocal_bits + 1
    widest = max(
        error << fraction,
        (error * gain << formats.symbol_fraction + 1),
        ((error * gain >> formats.tap_fraction) << formats.gradient_fraction + 2) + barrier,
        jacobi_gain**2 << formats.gradient_fraction + 2,
        1 << words.step_bits + OMEGA_FRACTION,
        1 << words.posterior_bits + formats.symbol_fraction + 2 * GAIN_FRACTION,
    )
    if front := tables.front:
        fraction = max(front.cancel_fraction + front.symbol_fraction, formats.gradient_fraction + 1)
        largest = (1 << front.y_bits - front.y_fraction) + 8 * front.cancel_taps
        widest = max(widest, (largest << fraction + 1) + barrier)
    return np.int32 if widest < 1 << 31 else np.int64


class Block:
    def __init__(self, config: Config, taps: TapSet | None = None) -> None:
        self.config, self.formats, self.code = config, config.formats, config.code.as_decoded
        self.tables = tables_for(config)
        self.tap_set = taps or self.tables.tap_set
        self.words, self.dtype = self.tables.words, working_dtype(self.tables)
        self.x_one = 1 << self.formats.x_fraction

    def array(self, values: object) -> Ints:
        return np.array(values, dtype=self.dtype)

    def log_inverse(self, distance: Ints) -> Ints:
        """log2(1/u) as `Tables` defines it. A distance beyond the slack's word saturates."""
        return self._log_inverses.take(distance, mode="clip")

    @cached_property
    def _log_inverses(self) -> Ints:
        bits, fraction = self.words.slack_bits, self.formats.log_fraction
        distance = np.arange(1 << bits)
        zeros = bits - np.searchsorted(1 << np.arange(bits), distance, side="right")
        mantissa = distance << zeros + fraction + 2 >> bits & (2 << fraction) - 1
        return self.array((zeros << fraction) + np.take(self.tables.log_mantissa, mantissa))
