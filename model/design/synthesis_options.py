"""The table `[synthesis]` of a configuration file: what a design needs to meet its clock."""

from dataclasses import dataclass, field

from .settings import settings_of

ROUTERS = ("router1", "router2")
MAX_SEED = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class SynthesisOptions:
    """No part of a `Config`, since they change neither the Verilog nor a decision."""

    clock: float = field(default=80.0, metadata={"range": (15, 400)})
    seed: int = field(default=1, metadata={"range": (0, MAX_SEED)})
    router: str = field(default=ROUTERS[0], metadata={"choices": ROUTERS})


SYNTHESIS_SETTINGS = settings_of(SynthesisOptions)
