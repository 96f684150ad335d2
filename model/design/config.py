"""The one frozen configuration that feeds the models, the hardware and the testbenches."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channels.channel import NAMED_TAPS, Channel, PartialResponse
from ..codes.code import Code, default_code
from ..errors import IpdecError
from ..limits import MAX_NEWTON_STEPS, MAX_SWEEPS
from .formats import Formats
from .identifiers import check_module_name
from .schedule import SCHEDULES, jacobi_omega, plan_rounds
from .settings import settings_of

MAX_LANES = 128
GRAPHS = ("auto", "banked", "wired", "circulant")
VERSION = 2
MAX_ROUNDS = 32


def _setting(default: Any, text: str, low: float, high: float) -> Any:
    return field(default=default, metadata={"help": text, "range": (low, high)})


@dataclass(frozen=True, kw_only=True)
class Config:
    """A decoder design. A setting left at None is derived from the schedule, taps and code."""

    version: int = field(
        default=VERSION,
        compare=False,
        metadata={
            "help": "which rules derive the settings that are left out",
            "range": (1, VERSION),
            "flag_prefix": "config-",
        },
    )

    code: Code = field(default_factory=default_code)
    channel: Channel = field(default_factory=lambda: PartialResponse(NAMED_TAPS["dicode"]))
    schedule: str = field(
        default="paper",
        metadata={"help": "order of Newton steps and min-sum sweeps", "choices": SCHEDULES},
    )

    rounds: int | None = _setting(None, "most rounds of Newton steps and min-sum", 1, MAX_ROUNDS)
    newton_steps: int | None = _setting(
        None, "Newton steps in a round; feedback with 0 needs no Newton blocks", 0, MAX_NEWTON_STEPS
    )
    sweeps: int | None = _setting(None, "most min-sum sweeps in a round", 1, MAX_SWEEPS)
    first_sweeps: int | None = _setting(
        None, "feedback: most sweeps of the first, quick attempt", 1, MAX_SWEEPS
    )
    halvings: int = _setting(6, "most times the line search halves a step", 0, 30)
    jacobi_sweeps: int = _setting(8, "Jacobi sweeps in a Newton step", 1, 64)

    t0: float = _setting(5.0, "barrier weight of the first round, for sum(h^2) = 2", 0.001, 1e6)
    alpha: float = _setting(2.0, "factor by which t grows each round", 1, 1000)
    omega: float | None = _setting(None, "relaxation of the Jacobi solver", 0.001, 1.999)
    factor: float | None = _setting(None, "min-sum normalisation factor", 0.01, 1)
    damping: float | None = _setting(None, "feedback: share of each update taken", 0.01, 1)
    posterior_scale: float | None = _setting(
        None, "feedback: gain of the posterior before its clip", 0.01, 16
    )

    formats: Formats = field(default_factory=Formats)
    lanes: int = _setting(6, "variables the hardware handles per clock", 1, MAX_LANES)
    graph: str = field(
        default="auto", metadata={"help": "how the Tanner graph is built", "choices": GRAPHS}
    )
    edges_per_lane: int | None = _setting(
        None, "circulant graph: edges that a lane handles per clock", 1, 64
    )
    soft_output: bool = field(default=False, metadata={"help": "output each bit's posterior too"})
    module_name: str = field(default="ipdec", metadata={"help": "name of the top Verilog module"})

    def __post_init__(self) -> None:
        for name, setting in SETTINGS.items():
            object.__setattr__(self, name, setting.checked(getattr(self, name)))
        check_module_name(self.module_name)
        self._check_parts()
        self._check_totals()

    def __eq__(self, other: object) -> bool:
        """The version counts only where it changes the schedule, as on few designs it does."""
        if not isinstance(other, Config):
            return NotImplemented
        names = (item.name for item in fields(self) if item.compare)
        return all(getattr(self, name) == getattr(other, name) for name in names) and (
            self.version == other.version or plan_rounds(self) == plan_rounds(other)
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

    def transmit(
        self, words: NDArray[np.uint8], snr_db: float, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """Noisy samples, in the user's units, of the bits sent of words of shape (frames, n)."""
        return self.channel.transmit(np.asarray(words)[..., self.code.sent], snr_db, rng)

    def fingerprint(self) -> str:
        """Hex SHA-256 of all that changes decoding results: not lanes, the graph, outputs or names.

        It covers the schedule as planned, so a derived value and the same value given agree.
        """
        channel = self.channel
        description = {
            "code": [self.code.n, self.code.checks],
            "channel": channel.taps if isinstance(channel, PartialResponse) else channel.digest,
            "rounds": [asdict(round_) for round_ in plan_rounds(self)],
            "jacobi": [self.jacobi_sweeps, jacobi_omega(self)],
            "halvings": self.halvings,
            "formats": asdict(self.formats),
        }
        # Absent when empty, which keeps the fingerprints of stored designs.
        unsent = {"punctured": self.code.punctured, "shortened": self.code.shortened}
        description |= {name: columns for name, columns in unsent.items() if columns}
        return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


SETTINGS = settings_of(Config)
FORMAT_SETTINGS = settings_of(Formats)
