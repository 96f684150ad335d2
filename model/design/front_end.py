"""Which equaliser a design has, and the size of its front filter."""

from dataclasses import replace

from ..channels.channel import Channel, LinearChannel, PartialResponse, require_taps
from ..channels.front_filter import USUAL_REACH, FrontFilter, matched_filter, mmse_filter
from ..channels.shortening import shortening_filter
from ..errors import IpdecError
from .given import VERSION, Given

_LEAST_LOADABLE_FRONT = 32
_LEAST_PAST = 4
"""Samples before a bit's first tap that a loadable F reads. With 48 taps that makes 52."""
MOST_USEFUL_PAST = 16
"""A trellis's F cuts the channel's tail with the earlier samples, so it needs those the most."""
_LEAST_AHEAD = 4
"""Samples that it needs after the main tap."""
_LOADABLE_CANCEL_TAPS = (8, 16)


def equalizer_name(given: Given) -> str:
    """MMSE is the default on a real line, unless Newton steps are wanted: they need Cᵀ."""
    if given.schedule == "paper":
        return "log-odds"
    wants_mmse = _filters_a_line(given) and not given.newton_steps
    return given.equalizer or ("mmse" if wants_mmse else "matched")


def _filters_a_line(given: Given) -> bool:
    """Complex taps are left to their channel operator, which has the matched filter only."""
    is_real = isinstance(given.channel, PartialResponse)
    return is_real and (given.continuous or given.loadable_taps > 0)


def use_shape(channel: Channel) -> tuple[int, int]:
    """The samples and the bits of one use of a MIMO channel."""
    if not isinstance(channel, LinearChannel) or "mimo" not in channel.recipe:
        raise IpdecError(
            "loadable_gains (--loadable-gains) is for one matrix of MIMO gains (--mimo), in white "
            f"noise, and not for {channel.description}"
        )
    samples = len(channel.recipe["mimo"]) * (1 + channel.is_complex)
    return samples, samples * channel.shape[1] // channel.shape[0]


def front_filter(given: Given) -> FrontFilter | None:
    """F and B of real taps. None where the channel operator works from C itself."""
    if not (_filters_a_line(given) or equalizer_name(given) in _OWN_FILTERS):
        return None
    length, offsets, cancel_taps = given.code.n_sent, None, given.cancel_taps
    if taps := given.loadable_taps:
        past, size = _loadable_front(given)
        offsets = range(-past, min(size - past, length))
        if cancel_taps is None:
            cancel_taps = min(max(taps - 1, _LOADABLE_CANCEL_TAPS[0]), _LOADABLE_CANCEL_TAPS[1])
    return _of_size(given, offsets, cancel_taps and min(cancel_taps, length - 1))


def has_centred_front(given: Given) -> bool:
    """Whether `front_taps` sizes F."""
    return bool(given.front_taps and given.loadable_taps and equalizer_name(given) == "trellis")


def _loadable_front(given: Given) -> tuple[int, int]:
    """The samples that F reads before a bit's tap 0, and in all."""
    if given.front_taps and has_centred_front(given):
        return min((given.front_taps - 1) // 2, MOST_USEFUL_PAST), given.front_taps
    extra = max(_LEAST_PAST, _LEAST_LOADABLE_FRONT - given.loadable_taps)
    return max(_LEAST_PAST, extra // 2), given.loadable_taps + extra


def latest_main_tap(given: Given) -> int:
    """The last place at which a loadable F serves a channel's largest tap well."""
    if not has_centred_front(given):
        return given.loadable_taps - 1
    past, size = _loadable_front(given)
    return max(size - past - 1 - _LEAST_AHEAD, 1)


def _of_size(given: Given, offsets: range | None, cancel_taps: int | None) -> FrontFilter:
    """Sizes that are None follow from the channel."""
    channel = require_taps(given.channel, "a front filter")
    return _OWN_FILTERS.get(equalizer_name(given), _matched)(given, channel, offsets, cancel_taps)


def _matched(
    given: Given, channel: PartialResponse, offsets: range | None, cancel_taps: int | None
) -> FrontFilter:
    return matched_filter(channel, offsets, cancel_taps)


def _mmse(
    given: Given, channel: PartialResponse, offsets: range | None, cancel_taps: int | None
) -> FrontFilter:
    reach = max(USUAL_REACH, len(channel.taps) - 1 if given.version >= 3 else 0)
    return mmse_filter(channel, given.code.n_sent, offsets, cancel_taps, reach)


def _shortening(
    given: Given, channel: PartialResponse, offsets: range | None, cancel_taps: int | None
) -> FrontFilter:
    memory = given.trellis_states.bit_length() - 1
    return shortening_filter(channel, given.code.n_sent, memory, offsets)


_OWN_FILTERS = {"mmse": _mmse, "trellis": _shortening}
FILTERING_EQUALIZERS = tuple(_OWN_FILTERS)
"""These always have a front filter, of their own kind."""


def whole_filter(given: Given) -> FrontFilter:
    """The one that the channel asks for, whatever the core has room for."""
    return _of_size(replace(given, version=VERSION), None, None)
