"""The one frozen configuration that feeds the models, the hardware and the testbenches."""

from dataclasses import dataclass, field

from ipdec.model.channel import NAMED_TAPS, PartialResponse
from ipdec.model.code import Code, default_code
from ipdec.model.formats import Formats


@dataclass(frozen=True, kw_only=True)
class Config:
    """A decoder design. A setting left at None is derived from the schedule, taps and code."""

    code: Code = field(default_factory=default_code)
    channel: PartialResponse = PartialResponse(NAMED_TAPS["dicode"])
    schedule: str = "paper"

    rounds: int | None = None
    newton_steps: int | None = None
    sweeps: int | None = None
    first_sweeps: int | None = None
    halvings: int = 6
    jacobi_sweeps: int = 8

    t0: float = 5.0
    alpha: float = 2.0
    omega: float | None = None
    factor: float | None = None
    damping: float | None = None
    posterior_scale: float | None = None

    formats: Formats = field(default_factory=Formats)
    lanes: int = 6
    soft_output: bool = False
    module_name: str = "ipdec"
