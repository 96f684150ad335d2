"""Every choice that a receiver derives from its configuration, and what it refuses."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..channels.channel import Channel, PartialResponse, require_taps
from ..design.config import Config
from ..design.front_end import equalizer_name
from ..errors import IpdecError
from ..integers import ceil_div, tree_depth
from ..plan.adaptation import BLOCK, GEAR_BLOCKS, GEARS, AdaptationPlan
from ..plan.core_input import input_scale
from ..plan.input_timing import FrontTiming
from ..plan.new_taps import tap_set
from ..plan.registers import not_loadable
from ..plan.regrouping import Lanes, Regrouping
from ..plan.tap_set import TapSet
from ..plan.timing import Timing
from .line_format import LineFormat

ADC_BITS = 16
RMS_RANGE = (128, 8192)
"""Of the signal, in the ADC's counts: 36 dB, with room for its peaks."""
OUTPUT_BYTES = 4

LEVEL_BLOCK = 1024
"""Samples from one update of the offset and the gain to the next."""
LEVEL_LATENCY = 5
GAIN_FRACTION = 23
"""A sample less the offset, times the gain, is r in units of 2^-23, with an RMS of √2."""
GAINS, FIRST_GAIN = range(1 << 8, 1 << 17), 1 << 12
OFFSET_FRACTION = 14

WINS_TO_LOCK, MISSES_TO_UNLOCK = 3, 4
LOCK_FRAMES = WINS_TO_LOCK + 4
"""Enough for the first good one, at a steady level."""
VERDICT_STEP = 4
"""Once it has chosen among the lanes, the synchroniser takes so many steps to judge a period."""
FAILURES_TO_RESTART = 16
"""In a row. The taps are then learned again, from the next idle frame on."""

_WIDTHS = (8, 4, 2, 1)
_LEAST_SWEEPS, _USEFUL_SWEEPS = 2, 3
_BUFFER_BITS, _BUFFER_FRAMES = 1 << 19, (8, 32)
_SETTLING_BLOCKS = 24
_LONGEST_RUN_BYTES = 256
_CLEAR_PEAK = 1.2
"""Of the largest tap over the next: enough to tell a slip of one sample."""


class ReceiverPlan:
    """The line's stages take `width` samples a *step*, which is a clock with TVALID.

    Fewer `gear_blocks` and `buffer_frames` than the usual are for testbenches.
    """

    def __init__(
        self, config: Config, gear_blocks: int = GEAR_BLOCKS, buffer_frames: int = 0
    ) -> None:
        taps = np.array(require_taps(config.channel, "a receiver").taps)
        _check_core(config)
        self.config, self.line = config, LineFormat(config)
        self.adapts = equalizer_name(config) == "trellis" and config.loadable_taps > 0

        self.sharpener: tuple[int, ...] = (int(np.sign(taps[np.abs(taps).argmax()])),)
        """A filter of -1, 0 and 1 before the correlator, which gives the channel one clear peak."""
        if self.adapts:
            self.peak = AdaptationPlan(config).cursor
        else:
            self.sharpener = _sharpener(taps, self.sharpener)
            self.peak = int(np.convolve(taps, self.sharpener).argmax())
        """The sync word correlates best so many samples after its last bit's tap 0."""
        self.core = replace(config, channel=self._as_cut(config.channel))
        """The decoder's configuration."""
        self.timing = Timing(self.core)
        assert isinstance(self.timing.input, FrontTiming)
        self._pace = self.timing.input

        self.width = self._checked_width(config.line_width or self._best_width())
        self.steps = config.code.n_sent // self.width
        """Of a frame."""
        self.correlator_latency = (
            tree_depth(sum(map(abs, self.sharpener))) + tree_depth(self.line.sync_bits) + 2
        )
        self.lag = self.line.sync_start + self.line.sync_bits - 1 + self.peak
        """Samples from a frame's first to the peak of its sync word."""
        self.least_score = self.line.sync_bits << config.formats.sample_fraction >> 1
        """Of a sync word: as for a main tap with an eighth of the signal's power."""
        self.buffer_frames = buffer_frames or self._affordable_frames()
        self.reads_every_clock = self._pace.steps_a_beat == 1
        """Else the buffer rests after each beat, which keeps the core's TREADY from its RAM."""
        if self.adapts:
            self.adaptation = AdaptationPlan(self.core, gear_blocks)
            self._check_training()

    def first_sample(self, place: int) -> int:
        """Where frames begin in a period, if the synchroniser has found their peak at `place`."""
        return (place - self.lag - self.correlator_latency * self.width) % self.config.code.n_sent

    def _as_cut(self, channel: Channel) -> PartialResponse:
        """`channel` as the core sees it: delayed, and signed, so that its peak is the design's."""
        taps = np.array(require_taps(channel, "a receiver").taps)
        response = np.convolve(taps, self.sharpener)
        peak = int(np.abs(response).argmax())
        taps = np.pad(taps * np.sign(response[peak]), (self.peak, 0))[peak:]
        return PartialResponse(tuple(taps[: self.config.loadable_taps or None].tolist()))

    def taps_for(self, channel: Channel) -> TapSet:
        """The set that a host loads for `channel`, whatever its units, delay and sign."""
        if not self.config.loadable_taps:
            raise not_loadable(self.config)
        cut = self._as_cut(channel)
        return tap_set(self.core, cut, scale=input_scale(replace(self.core, channel=cut)))

    def _affordable_frames(self) -> int:
        """They fill a RAM whose depth is a power of two, which needs no multiplexer."""
        beats, bits = self.timing.input_beats, self.config.formats.sample_bits
        wanted = np.clip(_BUFFER_BITS / (self.config.code.n_sent * bits), *_BUFFER_FRAMES)
        return min((1 << round(math.log2(wanted * beats))) // beats, _BUFFER_FRAMES[1])

    def _sweeps_within(self, clocks: float) -> int:
        """The most that a frame may have, if it is to take no more of the ring's time."""
        passes, sweeps = int(clocks // self.timing.slot), 0
        for round_ in self.timing.plan.rounds:
            passes -= round_.newton_steps * (self.config.halvings + 2) + 1
            sweeps += max(0, min(passes, round_.sweeps))
            passes -= round_.sweeps
        return sweeps

    def _too_wide(self, width: int, sweeps: int = _LEAST_SWEEPS) -> str:
        """Why the receiver cannot take `width` samples a clock, if so."""
        n, pace = self.config.code.n_sent, self._pace
        most_sweeps = sum(round_.sweeps for round_ in self.timing.plan.rounds)
        unloading = sum(max(8, bits) for bits in self.message_bytes.source.counts) // 8 + 2
        deframing = self.line.message_bytes * (OUTPUT_BYTES + 1) // OUTPUT_BYTES + 4
        if width not in _WIDTHS or n % width:
            return f"it takes 1, 2, 4 or 8, and that must divide the {n} bits of a frame"
        if pace.steps >= n // width:
            return (
                f"the front filter must be faster than the line, and takes {pace.lanes} a clock; "
                "raise front_lanes (--front-lanes), which must divide lanes (--lanes)"
            )
        if self._sweeps_within(n // width) < min(sweeps, most_sweeps):
            return (
                f"a frame lasts {n // width} clocks, too few for {sweeps} sweeps at "
                f"{self.timing.slot} clocks a pass; raise lanes (--lanes), or use --newton-steps 0"
            )
        if max(unloading, deframing) > n // width:
            return "its bytes leave at less than one a clock"
        return ""

    def _best_width(self) -> int:
        return next((width for width in _WIDTHS if not self._too_wide(width, _USEFUL_SWEEPS)), 1)

    def _checked_width(self, width: int) -> int:
        if why := self._too_wide(width):
            raise IpdecError(f"the receiver cannot have line_width (--line-width) {width}: {why}")
        return width

    def _check_training(self) -> None:
        window, run = self.adaptation.window, 8 * len(self.run_bytes)
        heard = self.lag + (self.correlator_latency + 4) * self.width
        if run < window or heard >= self.config.code.n_sent:
            raise IpdecError(
                f"{self.config.code.name} is too short to adapt on: a frame must begin with "
                f"{window} message bits, and send over {heard}; use a longer code, or fewer "
                "loadable_taps (--loadable-taps)"
            )

    @property
    def lead_in_frames(self) -> int:
        """Idle frames that are enough to settle, lock and train on."""
        frames = ceil_div(_SETTLING_BLOCKS * LEVEL_BLOCK, self.config.code.n_sent) + LOCK_FRAMES
        if not self.adapts:
            return frames
        unit, run = self.adaptation, 8 * len(self.run_bytes)
        runs = ceil_div(GEARS * unit.gear_blocks, (run - unit.window) // BLOCK + 1)
        return frames + runs * (self.run_frames + self.timing.frames_in_flight + 2)

    @property
    def run_frames(self) -> int:
        """How many pass while the taps adapt on one."""
        return int(8 * len(self.run_bytes) * self.adaptation.clocks_a_pair / self.steps) + 1

    @property
    def frames_inside(self) -> int:
        """The most that the core works on, or holds in its input."""
        return self.timing.input.pages + self.timing.frames_in_flight

    @cached_property
    def sweep_limits(self) -> list[int]:
        """A frame's, by the frames in the buffer as it leaves.

        With a full buffer a frame takes no longer than the next takes to come. Each free place adds
        a little. The frames in the core have their limits already, so more would overshoot.
        """
        spare = (max(0, self.buffer_frames - 3 - fill) for fill in range(self.buffer_frames + 1))
        return [
            self._sweeps_within(self.steps * (1 + each / (2 * self.frames_inside)))
            for each in spare
        ]

    @cached_property
    def message_bytes(self) -> Regrouping:
        """From the core's beats of decisions to the bytes that the line format uses."""
        bits, lanes = 8 * self.line.message_bytes, self.config.lanes
        masks = Lanes.at(lanes, self.line.first_column + np.arange(bits)).masks
        padding = (0,) * (self.timing.output_beats - len(masks))
        return Regrouping(Lanes(lanes, masks + padding), Lanes.first(8, bits))

    @cached_property
    def run_bytes(self) -> range:
        """The message bytes that the taps adapt on: from the sync word, while all are sent."""
        line, code, first = self.line, self.config.code, self.line.sync_bytes.start
        columns = code.information_bits[8 * first : 8 * line.message_bytes]
        sent = np.append(np.isin(columns, code.sent), False)
        return range(first, first + min(int(sent.argmin()) // 8, _LONGEST_RUN_BYTES))


def _check_core(config: Config) -> None:
    formats = config.formats
    if not config.continuous:
        raise IpdecError(
            "a receiver takes frames with no silence between them; use --continuous and "
            "--schedule feedback"
        )
    if config.soft_output:
        raise IpdecError("a receiver gives bytes alone; leave soft_output (--soft-output) out")
    if config.lanes > config.code.n_sent:
        raise IpdecError(f"a receiver takes at most {config.code.n_sent} lanes (--lanes) here")
    if formats.sample_bits < formats.sample_fraction + 3:
        raise IpdecError(
            "a receiver sets its level on samples that reach ±4; raise sample_bits "
            f"(--sample-bits) to {formats.sample_fraction + 3}"
        )


def _sharpener(taps: np.ndarray, plain: tuple[int, ...]) -> tuple[int, ...]:
    """`plain` if one tap stands out, and else the signs of the large ones, as a matched filter."""
    signs = np.sign(taps) * (np.abs(taps) >= np.abs(taps).max() / 2)
    for choice in (plain, tuple(np.trim_zeros(signs[::-1]).astype(int).tolist())):
        response = np.append(np.convolve(taps, choice), 0)
        if response.max() >= _CLEAR_PEAK * np.sort(np.abs(response))[-2]:
            return choice
    raise IpdecError(
        "this channel spreads a bit too evenly for a sync word to show where a frame begins; use "
        "--equalizer trellis with --loadable-taps N, which adapts to any start"
    )
