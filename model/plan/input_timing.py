"""When a frame's samples go in, and when they lie whole in their page of the sample buffer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping

from ..design.config import Config
from ..integers import ceil_div
from .band import TABLE_LATENCY
from .channel_operators import Prefiltered
from .loadable_gains import LoadableGram
from .matrix_operators import ComplexStream, Gram
from .plan import Plan

_LEAST_PASSES = 3
"""Few frames take fewer, so F may be that many times slower than the ring."""
_LONG_FRAME_BITS = 1 << 13


def _front_lanes(
    config: Config, widths: range, most_by_default: int, samples_a_bit: int = 1
) -> int:
    """One of `widths` that divides the ring's lanes. The first must."""
    divisors = [width for width in widths[: config.lanes] if config.lanes % width == 0]
    enough = (width for width in divisors if width * _LEAST_PASSES >= config.lanes * samples_a_bit)
    most = config.front_lanes or min(next(enough, config.lanes), most_by_default)
    return max((width for width in divisors if width <= most), default=widths[0])


class InputTiming(ABC):
    pages: int
    ahead = 0
    """Samples of the next packet that a frame of a stream waits for."""
    most_clocks: int
    """From a frame's first beat until it is whole, if the stream does not stall."""

    @abstractmethod
    def arrivals(
        self, frames: int, skips: Mapping[int, int], page_free: Callable[[int], int]
    ) -> Iterator[tuple[int, int]]:
        """Each frame's first beat, and when it is whole. `skips` is as for `Timing.predict`."""


class DirectTiming(InputTiming):
    """Samples go into their page as they are."""

    pages = 2

    def __init__(self, beats: int) -> None:
        self.most_clocks = beats

    def arrivals(
        self, frames: int, skips: Mapping[int, int], page_free: Callable[[int], int]
    ) -> Iterator[tuple[int, int]]:
        whole = 0
        for frame in range(frames):
            load = max(whole, page_free(frame))
            yield load, (whole := load + self.most_clocks)


class FrontTiming(InputTiming):
    """F takes `lanes` samples a step, one step a clock. A step also gives `lanes` outputs, of
    which a bit keeps the first of `samples_a_bit`."""

    def __init__(self, plan: Plan, channel: Prefiltered | ComplexStream) -> None:
        config = plan.config
        self.offsets = channel.offsets
        """The samples that F reads, counted from a bit's first."""
        self.ahead = ahead = self.offsets[-1]
        sent, self._continuous = config.samples_per_frame, config.continuous
        self.samples_a_bit = sent // config.code.n_sent
        # A frame holds its page while F works on it, and until the next one has begun. Beside a
        # long frame that wait is short, and RAM is scarce.
        self.pages = 4 if config.code.n_sent < _LONG_FRAME_BITS else 2
        # A frame's first output must be due within the frame itself.
        widths = range(1, max(1, sent - max(ahead, 1)) + 1)
        self.lanes = _front_lanes(config, widths, channel.most_front_lanes, self.samples_a_bit)
        self.steps_a_beat, self.steps = config.lanes // self.lanes, ceil_div(sent, self.lanes)
        self.spare = self.steps * self.lanes - sent
        """Lanes of a frame's last step that hold no sample."""
        self.delay = max(1, ceil_div(ahead + self.spare, self.lanes))
        """Steps from a sample to its z. The last ones are those of the next packet, or silence."""

        self.latency = (
            1 + channel.front_latency + 2
        )  # choosing the samples, F, rounding and saturation
        # Silence may still be going in for the last frame.
        self.most_clocks = self.steps + 2 * self.delay + self.latency + 3

    def arrivals(
        self, frames: int, skips: Mapping[int, int], page_free: Callable[[int], int]
    ) -> Iterator[tuple[int, int]]:
        # The filter takes a packet's first beat during the last step of the one before.
        accepts, idle, owed = 0, 0, None
        for frame in range(frames + 1):
            for is_frame in [False] * skips.get(frame, 0) + [True] * (frame < frames):
                load = max(accepts, page_free(frame))
                start = max(load + 1, idle)
                accepts, idle = start + self.steps - 1, start + self.steps
                if owed is not None:
                    yield owed, start + self.delay + self.latency + 2
                owed = load if is_frame and self._continuous else None
                if not self._continuous:
                    yield load, (idle := idle + self.delay) + self.latency + 2


class MatrixTiming(InputTiming):
    """F takes a beat a step. A step has `turns` clocks, each of which gives `lanes` outputs."""

    def __init__(self, config: Config, channel: Gram | LoadableGram, lanes: int) -> None:
        self.lanes, self.turns = lanes, config.lanes // lanes
        self.pages = 2 if self.turns == 1 else 4  # A frame holds its page while F works on it.
        self.giving, self.steps = channel.giving, len(channel.giving)
        self.latency = TABLE_LATENCY + channel.front_latency + 2  # rounding and saturation
        self.most_clocks = self.steps * self.turns + self.latency

    def arrivals(
        self, frames: int, skips: Mapping[int, int], page_free: Callable[[int], int]
    ) -> Iterator[tuple[int, int]]:
        idle = 0
        for frame in range(frames):
            load = max(idle, page_free(frame))
            idle = load + self.steps * self.turns
            yield load, load + self.most_clocks


def input_timing(plan: Plan, beats: int) -> InputTiming:
    config = plan.config
    if isinstance(plan.channel, Prefiltered | ComplexStream):
        return FrontTiming(plan, plan.channel)
    if isinstance(plan.channel, LoadableGram):
        uses = range(plan.channel.use_bits, config.lanes + 1, plan.channel.use_bits)
        return MatrixTiming(config, plan.channel, _front_lanes(config, uses, config.lanes))
    if isinstance(plan.channel, Gram):  # Constants that differ from lane to lane cannot be shared.
        return MatrixTiming(config, plan.channel, config.lanes)
    return DirectTiming(beats)
