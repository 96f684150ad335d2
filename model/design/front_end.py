"""Which front filter a design has, and of what size."""

from typing import Protocol

import numpy as np

from ..channels.channel import Channel, require_taps
from ..channels.equalizer import MAX_CANCEL_TAPS, Equalizer, matched_filter, mmse_filter
from ..codes.code import Code

_LEAST_LOADABLE_FRONT = 32
_LEAST_PAST = 4
"""Samples before a bit's first tap that a loadable F reads. With 48 taps that makes 52."""
_LOADABLE_CANCEL_TAPS = (8, 16)
_MOST_UNCANCELLED = 0.02


class LinkSettings(Protocol):
    """The part of `Config` that describes the link. None stands for the derived value."""

    @property
    def code(self) -> Code: ...
    @property
    def channel(self) -> Channel: ...
    @property
    def schedule(self) -> str: ...
    @property
    def newton_steps(self) -> int | None: ...
    @property
    def continuous(self) -> bool: ...
    @property
    def equalizer(self) -> str | None: ...
    @property
    def loadable_taps(self) -> int: ...
    @property
    def cancel_taps(self) -> int | None: ...


def uses_mmse(config: LinkSettings) -> bool:
    """The default on a real link, unless Newton steps are wanted: they need the matched filter."""
    if config.equalizer is not None:
        return config.equalizer == "mmse"
    real_link = config.continuous or config.loadable_taps > 0
    return real_link and config.schedule == "feedback" and not config.newton_steps


def front_filter(config: LinkSettings) -> Equalizer | None:
    """F and B. None where the gradient unit filters each silent frame's own samples instead."""
    if not (config.continuous or config.loadable_taps or uses_mmse(config)):
        return None
    channel, length = require_taps(config.channel, "a front filter"), config.code.n_sent
    offsets, cancel_taps = None, config.cancel_taps
    if taps := config.loadable_taps:
        extra = max(_LEAST_PAST, _LEAST_LOADABLE_FRONT - taps)
        past = max(_LEAST_PAST, extra // 2)
        offsets = range(-past, min(taps + extra - past, length))
        if cancel_taps is None:
            cancel_taps = min(max(taps - 1, _LOADABLE_CANCEL_TAPS[0]), _LOADABLE_CANCEL_TAPS[1])
    if cancel_taps is not None:
        cancel_taps = min(cancel_taps, length - 1)
    if uses_mmse(config):
        return mmse_filter(channel, length, offsets, cancel_taps)
    return matched_filter(channel, offsets, cancel_taps)


def front_warnings(config: LinkSettings) -> list[str]:
    """What will hurt this design's front filter on its channel."""
    built = front_filter(config)
    if built is None:
        given = config.cancel_taps is not None
        return ["cancel_taps (--cancel-taps) has no effect without a front filter"] * given
    channel = require_taps(config.channel, "a front filter")
    wanted = (
        mmse_filter(channel, config.code.n_sent) if uses_mmse(config) else matched_filter(channel)
    )
    beyond = 2 * np.cumsum(np.square(wanted.cancel[::-1]))[::-1]
    needed = np.count_nonzero(beyond > _MOST_UNCANCELLED)
    if needed <= len(built.cancel):
        return []
    return [
        f"this channel's echoes reach {needed} bits each way and the core cancels "
        f"{len(built.cancel)}, so it needs a higher SNR; build with --cancel-taps "
        f"{min(needed, MAX_CANCEL_TAPS)}"
    ]
