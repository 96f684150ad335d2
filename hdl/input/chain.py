"""The stages that a design's input has, in order."""

from itertools import pairwise

from amaranth import Module
from amaranth.lib.wiring import connect

from ipdec.model.plan.timing import Timing

from ..lib.block import Block
from .flip_buffer import FlipBuffer
from .frame_queue import FrameQueue
from .framer import Framer
from .front_filter import ComplexFrontFilter, FixedFrontFilter, LoadableFrontFilter
from .input_register import InputRegister
from .matched_matrix import FixedMatrix, LoadableMatrix
from .sample_buffer import SampleBuffer
from .tap_switch import TapSwitch

Stages = dict[str, type[Block]]

_FOR_THE_LINE: dict[str, Stages] = {"scrambled": {"flip_buffer": FlipBuffer}}
_FOR_THE_CHANNEL: dict[str, Stages] = {
    "convolution": {"input_register": InputRegister},
    "prefiltered": {"front_filter": FixedFrontFilter},
    "loadable": {"front_filter": LoadableFrontFilter},
    "banded": {"input_register": InputRegister},
    "gram": {"front_filter": FixedMatrix},
    "complex-stream": {"front_filter": ComplexFrontFilter},
    "loadable-gram": {"front_filter": LoadableMatrix},
}


def input_chain(m: Module, timing: Timing) -> dict[str, Block]:
    """The stages by name, each joined in `m` to the next."""
    plan = timing.plan
    kinds: Stages = {
        "framer": Framer,
        **({"tap_switch": TapSwitch} if plan.channel.tap_banks > 1 else {}),
        "frame_queue": FrameQueue,
        **_FOR_THE_LINE.get(plan.line.name, {}),
        **_FOR_THE_CHANNEL[plan.channel.name],
        "sample_buffer": SampleBuffer,
    }
    stages = {name: kind(timing) for name, kind in kinds.items()}
    for stage, following in pairwise(stages.values()):
        connect(m, stage.o, following.i)
    m.d.comb += stages["frame_queue"].whole.eq(stages["sample_buffer"].i.whole)
    return stages
