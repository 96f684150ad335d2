"""The one frozen configuration that feeds the models, the hardware and the testbenches."""

import hashlib
import json
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channels.channel import Channel, PartialResponse, require_stream, require_taps
from ..channels.framing import Continuous, Framing, Isolated
from ..channels.front_filter import EXTRA_REACH
from ..channels.line import frame_windows
from ..channels.line_signs import LineSigns, Scrambled, Unscrambled
from ..codes.code import Code
from ..errors import IpdecError
from ..limits import MAX_NEWTON_STEPS, MAX_SWEEPS
from .default_words import default_words
from .formats import Formats
from .front_end import FILTERING_EQUALIZERS, equalizer_name, front_filter, use_shape
from .given import MAX_ROUNDS, TRELLIS_STATES, Given
from .identifiers import check_module_name
from .round import Round
from .schedule import jacobi_omega, plan_rounds
from .settings import settings_of

_MOST_BITS_A_USE, _MOST_SAMPLES_A_USE = 16, 32
"""Of loadable gains: what the register map has room for."""


@dataclass(frozen=True, kw_only=True)
class Config(Given):
    """A decoder design: its settings, checked, and how its frames go over the line."""

    def __post_init__(self) -> None:
        for name, setting in SETTINGS.items():
            object.__setattr__(self, name, setting.checked(getattr(self, name)))
        check_module_name(self.module_name)
        self._check_parts()
        self._check_line()
        if self.loadable_gains:
            self._check_loadable_gains()
        self._check_totals()
        object.__setattr__(self, "formats", self.formats.over(default_words(self)))

    def __eq__(self, other: object) -> bool:
        """The version counts only where it changes a decision, as on few designs it does."""
        if not isinstance(other, Config):
            return NotImplemented
        names = (item.name for item in fields(self) if item.compare)
        return all(getattr(self, name) == getattr(other, name) for name in names) and (
            self.version == other.version or self.fingerprint() == other.fingerprint()
        )

    def _check_parts(self) -> None:
        for name, kind, hint in (
            ("code", Code, "use Code.from_matrix(H) or load_code(path)"),
            ("channel", Channel, "use parse_channel(name), PartialResponse or LinearChannel"),
            ("formats", Formats, "use Formats(sample_bits=..., ...)"),
        ):
            value = getattr(self, name)
            if not isinstance(value, kind):
                raise IpdecError(f"{name} cannot be a {type(value).__name__}; {hint}")
        self.channel.samples_per_frame(self.code.n_sent)
        self._check_unsent()

    def _check_unsent(self) -> None:
        """The counts come first, because k takes an elimination."""
        code = self.code
        if len(code.punctured) > code.m:
            raise IpdecError(
                f"{code.name}: {code.m} checks cannot recover {len(code.punctured)} punctured "
                "bits; puncture fewer (--punctured)"
            )
        if code.shortened and code.n - len(code.shortened) <= code.m and code.k == 0:
            raise IpdecError(
                f"{code.name}: shortening {len(code.shortened)} bits leaves no message bit; "
                "shorten fewer (--shortened)"
            )
        if code.shortened and not code.as_decoded.checks:
            raise IpdecError(
                f"{code.name}: shortening leaves no check; shorten fewer (--shortened)"
            )

    def _check_line(self) -> None:
        if self.trellis_states not in TRELLIS_STATES:
            raise IpdecError(
                f"trellis_states (--trellis-states) must be 2, 4 or 8, not {self.trellis_states}"
            )
        wanted = {
            f"equalizer (--equalizer) {self.equalizer}": self.equalizer in FILTERING_EQUALIZERS,
            "loadable_taps (--loadable-taps)": self.loadable_taps > 0,
        }
        for name in (name for name, is_wanted in wanted.items() if is_wanted):
            taps = len(require_taps(self.channel, name).taps)
            self._refuse_newton_steps(name)
            if 0 < self.loadable_taps < taps:
                raise IpdecError(
                    f"the channel has {taps} taps and the core takes up to {self.loadable_taps} "
                    "(--loadable-taps); drop the smallest taps of its tail, or build a longer core"
                )
            self._check_frame_length(name)
        if self.continuous:
            self._check_frame_length("continuous (--continuous)")

    def _check_frame_length(self, option: str) -> None:
        taps, _, bits = require_stream(self.channel, option).blocks.shape
        if (longest := max(taps * bits, self.loadable_taps, 2)) > self.code.n_sent:
            raise IpdecError(
                f"{option} needs frames of at least {longest} bits, the channel's length, and "
                f"this code sends {self.code.n_sent}; use a longer code or fewer taps"
            )

    def _refuse_newton_steps(self, option: str) -> None:
        if self.schedule == "paper" or self.newton_steps:
            raise IpdecError(
                f"{option} needs a core without Newton steps; use --schedule feedback, and "
                "leave --newton-steps out"
            )

    def _check_loadable_gains(self) -> None:
        name, (samples, bits) = "loadable_gains (--loadable-gains)", use_shape(self.channel)
        self._refuse_newton_steps(name)
        if not bits <= min(samples, _MOST_BITS_A_USE) or samples > _MOST_SAMPLES_A_USE:
            raise IpdecError(
                f"{name} takes up to {_MOST_BITS_A_USE} bits a use, and from as many samples to "
                f"{_MOST_SAMPLES_A_USE}; these gains have {bits} bits and {samples} samples"
            )

    def _check_totals(self) -> None:
        plan = plan_rounds(self)
        if self.schedule == "paper" and self.newton_steps == 0:
            raise IpdecError(
                "newton_steps (--newton-steps) = 0 leaves the paper schedule nothing to decode "
                "with; give 1 or more, or use --schedule feedback"
            )
        if len(plan) > MAX_ROUNDS:
            raise IpdecError(
                f"the {self.schedule} schedule would have {len(plan)} rounds in all, and the most "
                f"is {MAX_ROUNDS}; lower rounds (--rounds) by {len(plan) - MAX_ROUNDS}"
            )
        for name, what, most in (
            ("newton_steps", "Newton steps", MAX_NEWTON_STEPS),
            ("sweeps", "sweeps", MAX_SWEEPS),
        ):
            total = sum(getattr(round_, name) for round_ in plan)
            if total > most:
                raise IpdecError(
                    f"the schedule allows {total} {what} a frame, and a frame's status counts up "
                    f"to {most}; lower {name} ({SETTINGS[name].flag}) or rounds (--rounds)"
                )

    @property
    def samples_per_frame(self) -> int:
        """One for each bit sent, unless the channel is a matrix of another height."""
        return self.channel.samples_per_frame(self.code.n_sent)

    @property
    def margin(self) -> int:
        """Samples of its neighbours that a continuous frame's window has on each side."""
        return self.framing.margin

    @property
    def framing(self) -> Framing:
        if not self.continuous:
            return Isolated()
        taps, samples, _ = require_stream(self.channel).blocks.shape
        return Continuous((self.loadable_taps or taps * samples) + EXTRA_REACH)

    @property
    def line_signs(self) -> LineSigns:
        return Scrambled() if self.line_scrambler else Unscrambled()

    def windows(
        self, samples: ArrayLike, before: ArrayLike = (), after: ArrayLike = ()
    ) -> np.ndarray:
        """A row for each frame of a stream, with its margins, so that rows decode on their own.

        `samples` is one vector, which may end in a tail, or a row for each frame. For a part of a
        longer stream, `before` and `after` are the samples around it.
        """
        return frame_windows(samples, self.samples_per_frame, self.margin, before, after)

    def flips(self, own: ArrayLike | None = None, frames: int = 1) -> NDArray[np.uint8]:
        """Shape (frames, bits sent): 1 where the line carries the code bit's complement.

        `own` replaces the built-in sequence, with one row for all frames or one for each.
        """
        return self.line_signs.flips(own, (frames, self.code.n_sent))

    def line_bits(self, words: ArrayLike, flips: ArrayLike | None = None) -> NDArray[np.uint8]:
        """What the line carries for words of shape (frames, n): the bits sent, scrambled."""
        return self.line_signs.on_line(np.asarray(words)[..., self.code.sent], flips)

    def transmit(
        self,
        words: NDArray[np.uint8],
        snr_db: float,
        rng: np.random.Generator,
        flips: ArrayLike | None = None,
        *,
        channel: Channel | None = None,
    ) -> NDArray[np.float64]:
        """A row of noisy samples, in the user's units, for each of `words`, as decoders take it.

        Continuous frames form one burst, and each row is a window of it. They pass through
        `channel`, if given, in place of the design's.
        """
        channel, bits = channel or self.channel, self.line_bits(words, flips)
        return self.framing.transmit(channel, bits, snr_db, rng)

    def transmit_burst(
        self,
        words: NDArray[np.uint8],
        snr_db: float,
        rng: np.random.Generator,
        flips: ArrayLike | None = None,
    ) -> NDArray[np.float64]:
        """One vector: `words` back to back, then the tail of the channel's response."""
        bits = self.line_bits(words, flips).ravel()
        return require_stream(self.channel).transmit_burst(bits, snr_db, rng)

    def fingerprint(self) -> str:
        """Hex SHA-256 of all that changes decoding results: not lanes, the graph, outputs or names.

        It covers the schedule as planned, so a derived value and the same value given agree.
        """
        channel = self.channel
        description = {
            "code": [self.code.n, self.code.checks],
            "channel": channel.taps if isinstance(channel, PartialResponse) else channel.digest,
            "rounds": [_described(round_) for round_ in plan_rounds(self)],
            "jacobi": [self.jacobi_sweeps, jacobi_omega(self)],
            "halvings": self.halvings,
            "formats": asdict(self.formats),
        }
        # Absent when empty, which keeps the fingerprints of stored designs.
        unsent = {"punctured": self.code.punctured, "shortened": self.code.shortened}
        description |= {name: columns for name, columns in unsent.items() if columns}
        line = {
            name: getattr(self, name)
            for name in ("continuous", "line_scrambler", "loadable_taps", "loadable_gains")
        }
        if front := front_filter(self):
            sizes = [front.first, len(front.front), len(front.cancel)]
            is_mmse = equalizer_name(self) == "mmse"
            line["front_filter"] = [is_mmse, round(front.regularisation or 0, 6), *sizes]
            line["trellis"] = front.target and [self.trellis_states, self.trellis_window]
        description |= {name: value for name, value in line.items() if value}
        return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def _described(round_: Round) -> dict[str, Any]:
    """Without `extrinsic` where it is 0, which keeps the fingerprints of stored designs."""
    return {name: value for name, value in asdict(round_).items() if value or name != "extrinsic"}


SETTINGS = settings_of(Config)
FORMAT_SETTINGS = settings_of(Formats)
