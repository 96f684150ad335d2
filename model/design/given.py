"""A design's settings as the user gives them. Each field is also a flag and a key of the file."""

from dataclasses import dataclass, field
from typing import Any

from ..channels.channel import MAX_TAPS, NAMED_TAPS, Channel, PartialResponse
from ..codes.code import Code, default_code
from ..limits import MAX_NEWTON_STEPS, MAX_SWEEPS
from .formats import Formats

SCHEDULES = ("paper", "feedback")
EQUALIZERS = ("matched", "mmse", "trellis")
TRELLIS_STATES = (2, 4, 8)
MAX_LANES = 128
GRAPHS = ("auto", "banked", "wired", "circulant")
VERSION = 3
MAX_ROUNDS = 32


class Unstated(int):
    """A version that nobody asked for, which gives way to that of older results or a board."""


def _setting(default: Any, text: str, low: float, high: float) -> Any:
    return field(default=default, metadata={"help": text, "range": (low, high)})


@dataclass(frozen=True, kw_only=True)
class Given:
    """What `Config` holds. A setting left at None is derived from the schedule, taps and code."""

    version: int = field(
        default=Unstated(VERSION),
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

    continuous: bool = field(
        default=False, metadata={"help": "frames follow each other with no silence between them"}
    )
    line_scrambler: bool = field(
        default=False, metadata={"help": "a known sequence flips the codeword's bits on the line"}
    )
    equalizer: str | None = field(
        default=None, metadata={"help": "feedback: what makes the LLRs", "choices": EQUALIZERS}
    )
    loadable_taps: int = _setting(
        0, "the core takes any channel of up to N taps at run time; 0 fixes them", 0, MAX_TAPS
    )
    loadable_gains: bool = field(
        default=False, metadata={"help": "the core takes any --mimo gains of that size at run time"}
    )
    cancel_taps: int | None = _setting(
        None,
        "with a front filter: neighbours on each side that a sweep cancels",
        1,
        MAX_TAPS - 1,
    )
    trellis_states: int = _setting(4, "trellis: its states, 2, 4 or 8", 2, 8)
    trellis_window: int = _setting(3, "trellis: bits that one sweep searches together", 1, 16)
    front_taps: int | None = _setting(
        None, "trellis with loadable taps: F's taps, half of them before a bit's tap 0", 9, MAX_TAPS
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
    jacobi_sweeps: int = _setting(8, "Jacobi iterations in a Newton step", 1, 64)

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
    front_lanes: int | None = _setting(
        None, "most samples that the front filter handles per clock", 1, MAX_LANES
    )
    fold_trellis: bool = field(
        default=False,
        metadata={"help": "a smaller trellis detector uses the spare clocks of a folded graph"},
    )
    graph: str = field(
        default="auto", metadata={"help": "how the Tanner graph is built", "choices": GRAPHS}
    )
    edges_per_lane: int | None = _setting(
        None, "circulant graph: edges that a lane handles per clock", 1, 64
    )
    line_width: int | None = _setting(
        None, "transmitter and receiver: the line's symbols per clock, a power of two", 1, MAX_LANES
    )
    soft_output: bool = field(default=False, metadata={"help": "output each bit's posterior too"})
    module_name: str = field(default="ipdec", metadata={"help": "name of the top Verilog module"})

    @property
    def is_loadable(self) -> bool:
        """Whether the core takes its channel from registers."""
        return self.loadable_taps > 0 or self.loadable_gains
