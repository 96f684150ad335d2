"""The equalisers, which make min-sum's LLRs: the words, gains and latencies of each kind."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ..channels.front_filter import FrontFilter
from ..channels.line_signs import LineSigns
from ..design.config import Config
from ..design.round import Round
from .channel_operators import ChannelOperator
from .constant_gains import GAIN_FRACTION, gain_latency
from .logarithms import Logarithms
from .rounding import Table, nearest
from .tap_set import FrontWords, TapSet, gains_only

LOADABLE_GAINS = {"momentum": range(16), "extrinsic": range(8), "damping": range(17)}


class Equalizer(ABC):
    name: ClassVar[str]
    block: ClassVar[str | None] = None
    """The block that makes the LLRs, if one does."""
    gain_names: tuple[str, ...] = ()
    """The gains of a `TapSet` that it uses, and so has registers for if its taps are loadable."""
    input_latency = 0
    """Clocks from the posterior to the equaliser's own input."""

    def __init__(self, config: Config, rounds: Sequence[Round], line: LineSigns) -> None:
        self._formats, self._line = config.formats, line
        self._loadable, self._gains = config.is_loadable, gains_only(rounds)

    def gains(self, name: str) -> Sequence[int]:
        """Each round's momentum, extrinsic or damping. If they are loadable, all they may be."""
        return LOADABLE_GAINS[name] if self._loadable else getattr(self._gains, name)

    def front_words(self, filters: FrontFilter) -> FrontWords:
        """Newton steps would amplify B's rounding at a spectral null, so B is as fine as F."""
        formats = self._formats
        return FrontWords(
            front_fraction=formats.tap_fraction + 1,
            cancel_fraction=formats.tap_fraction + 1,
            symbol_fraction=formats.symbol_fraction,
            z_fraction=formats.symbol_fraction,
            z_integer_bits=math.ceil(math.log2(4 + 2 * sum(map(abs, filters.cancel)))) + 1,
            if_loadable={"z_integer_bits": 5},
        )

    def own_set(self, taps: TapSet, filters: FrontFilter | None) -> TapSet:
        """`taps`, with the fields that only this kind has."""
        return taps

    @property
    def symbol_time(self) -> int:
        """When, in the gradient unit, the symbols that go through the channel are ready."""
        return self._line.latency

    @abstractmethod
    def latency(self, channel: ChannelOperator) -> int:
        """Clocks from its input to the LLRs."""

    def ring_latency(self, channel: ChannelOperator, slot: int) -> int:
        """The same in a ring whose passes come at least `slot` clocks apart."""
        return self.latency(channel)


class LogOdds(Equalizer):
    """The paper's: the Newton steps have equalised, and LLR = ln((1 - x)/x)."""

    name = "log-odds"

    @staticmethod
    def table(logs: Logarithms) -> Table:
        """|LLR| for each log_inverse of the box's nearer bound."""
        (near, far), words = logs.box(), logs.words
        # Min-sum ignores a common scale; a half lets both schedules share one message format.
        log_odds = np.log(far / near) / 2 * 2**words.formats.message_fraction
        return nearest(np.minimum(log_odds, words.message_limit))

    def latency(self, channel: ChannelOperator) -> int:
        return 2  # a table, and the sign


class Matched(Equalizer):
    """Soft interference cancellation behind the matched filter, as `Round` gives it."""

    name, block = "matched", "gradient_unit"
    gain_names: tuple[str, ...] = ("momentum",)

    def __init__(self, config: Config, rounds: Sequence[Round], line: LineSigns) -> None:
        super().__init__(config, rounds, line)
        one = 1 << GAIN_FRACTION
        self.posterior_scales = [max(1, round(r.posterior_scale * one)) for r in rounds]
        self.is_damped = set(self._gains.damping) != {one} or self._may_need_damping()
        self.input_latency = gain_latency(self.posterior_scales) + 1  # the clip
        if self.is_damped:
            self.gain_names += ("damping",)
            self.input_latency += gain_latency(self.gains("damping")) + 2  # the gap, and the sum
        self.rounds_to_nearest = self._formats.message_fraction < self._formats.gradient_fraction
        """Whether e is finer than a message, so that momentum·e takes half a unit along."""
        half_unit = [1] * self.rounds_to_nearest
        self.momentum_latency = gain_latency([0, *self.gains("momentum")], *half_unit)

    def _may_need_damping(self) -> bool:
        """Whether taps that are loaded later may, although the design's own do not."""
        return self._loadable

    def latency(self, channel: ChannelOperator) -> int:
        e = max(channel.half_y_time(self.symbol_time), 1 + self.momentum_latency) + 1
        return max(e, channel.diagonal_time(self.symbol_time)) + 1 + self._line.latency


class Mmse(Matched):
    """The same behind an MMSE filter, with a bit's own LLR partly taken out of its symbol."""

    name = "mmse"
    gain_names = ("momentum", "extrinsic")

    def _may_need_damping(self) -> bool:
        return False

    def front_words(self, filters: FrontFilter) -> FrontWords:
        """The noise after F hides B's rounding, and that of the symbols."""
        formats = self._formats
        return FrontWords(
            front_fraction=formats.tap_fraction + 2,
            cancel_fraction=formats.tap_fraction,
            symbol_fraction=min(formats.symbol_fraction, formats.message_fraction + 1),
            z_fraction=formats.message_fraction + 2,
            z_integer_bits=3,
            # By default the coarser B saves a quarter of its products.
            if_loadable={"cancel_fraction": formats.tap_fraction - 1},
        )

    @property
    def symbol_time(self) -> int:
        share = gain_latency([0, *self.gains("extrinsic")], 1)
        return 1 + share + 1 + self._line.latency  # s - LLR, its share, and the clip
