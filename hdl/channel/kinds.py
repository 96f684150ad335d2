"""The channel operator that a plan names."""

from ..lib.block import Block
from .convolution import Convolution
from .matrix import Banded, Gram, LoadableGram
from .operator import ChannelOperator
from .prefiltered import Loadable, Prefiltered

_KINDS: dict[str, type[ChannelOperator]] = {
    "convolution": Convolution,
    "prefiltered": Prefiltered,
    "loadable": Loadable,
    "banded": Banded,
    "gram": Gram,
    "complex-stream": Gram,
    "loadable-gram": LoadableGram,
}


def channel_operator(block: Block) -> ChannelOperator:
    return _KINDS[block.plan.channel.name](block)
