"""The words, steps and timetable of the tap adaptation.

It is block LMS on a trellis's front filter F and its target, with the line's symbols s known:

    e       = F·r - target∗s              for each of BLOCK bits, and then
    F      -= μ·Σ e·r
    target += 4μ·Σ e·s                    but for its first tap, which stays 1

μ halves after each of the first gears. The core gets F/2 as its `front`, and 2/Σtarget² as its
`gain`.
"""

from ..design.config import Config
from ..design.front_end import MOST_USEFUL_PAST, equalizer_name
from ..errors import IpdecError
from ..integers import tree_depth
from .channel_operators import Loadable
from .plan import fixed_point_plan
from .trellis import Trellis

BLOCK = 8
"""Bits that share one update. Each has a multiplier."""
GEARS = 4
GEAR_BLOCKS = 96
TARGET_SPEED_UP = 2
"""The target's step is 2 to this power times F's: it would otherwise be the slowest to settle."""
ERROR_INTEGER_BITS = 2
"""With the sign. Clipping e keeps a burst of noise from throwing the taps far."""
ERROR_LATENCY = BLOCK + 6
"""From F's last tap until the block's last error is at its multiplier."""
STEP_CLOCKS = 10
"""That each number takes to work out, as a set goes to the core or comes from it."""
SCALE_BITS = 18
"""Of gain·Σtarget²/2, which makes F of a loaded set's `front`."""

_FRAMES_A_SET = 16
"""The core holds two sets. If new ones came faster than frames leave it, its input would wait."""
_BITS_A_BLOCK = 256
"""Of the line, for each block that the unit has time for."""


class AdaptationPlan:
    """Shorter gears than the usual `gear_blocks` are for testbenches."""

    def __init__(self, config: Config, gear_blocks: int = GEAR_BLOCKS) -> None:
        if equalizer_name(config) != "trellis" or not config.loadable_taps:
            raise IpdecError(
                "only a trellis with loadable taps can adapt; use --schedule feedback, "
                "--equalizer trellis and --loadable-taps N"
            )
        self.config, self.core = config, fixed_point_plan(config)
        trellis, channel = self.core.equalizer, self.core.channel
        assert isinstance(trellis, Trellis) and isinstance(channel, Loadable)
        self.trellis, self.offsets, self.taps = trellis, channel.offsets, len(channel.offsets)
        self.cursor = self.offsets.start + min((self.taps - 1) // 2, MOST_USEFUL_PAST) + 1
        """A bit's main tap should lie so many samples after the one that the core gives it."""
        self.window = self.taps + BLOCK - 1
        """The pairs of a sample and a bit that a block reads."""

        self.gear_blocks = gear_blocks
        self.frame_blocks = max(1, config.code.n_sent // _BITS_A_BLOCK)
        self.set_blocks = max(
            gear_blocks, _FRAMES_A_SET * self.frame_blocks * gear_blocks // GEAR_BLOCKS
        )
        """From one set to the next. The first comes when all the gears have been run."""
        self.first_shift = max(7, tree_depth(4 * self.taps))
        """μ starts as 2 to minus this. A longer F has more gain round the loop."""

        self.front_bits = (len(channel.words.front_range) - 1).bit_length()
        self.front_fraction = channel.words.front_fraction - 1
        self.target_bits = (len(trellis.target_range) - 1).bit_length()
        """F and the target as the core holds them, and as e is worked out."""
        self.error_fraction = trellis.target_fraction + 1
        self.step_fraction = self.error_fraction + self.first_shift + GEARS - 1
        self.step_bits = ERROR_INTEGER_BITS + self.error_fraction + GEARS - 1
        """Of μ·e."""
        self.front_guard = self.step_fraction + config.formats.sample_fraction - self.front_fraction
        self.target_guard = self.step_fraction - TARGET_SPEED_UP - trellis.target_fraction
        """The further bits that F and the target keep, so that no update is rounded."""

    @property
    def block_clocks(self) -> int:
        """From a block's last pair until the unit takes the next pair."""
        return self.taps + ERROR_LATENCY + self.window

    @property
    def transfer_clocks(self) -> int:
        """A bound on the time to commit a set or to resume from one, on a free bus."""
        return (STEP_CLOCKS + 8) * (2 * (self.taps + self.trellis.states) + 20)

    @property
    def clocks_a_pair(self) -> float:
        """Along a run, if pairs are always on offer."""
        return (self.block_clocks + BLOCK) / BLOCK
