"""Every decoder by name."""

from typing import Any, Protocol

from .baselines.equalizers import Dfe, Linear
from .baselines.turbo import JointMpd, ShortBcjr, ShortTurbo, Turbo
from .channels.channel import require_taps
from .decoded import Decoded
from .design.config import Config
from .errors import IpdecError
from .floating.decoder import FloatDecoder

_BASELINES = {kind.name: kind for kind in (Linear, Dfe, ShortBcjr, ShortTurbo, JointMpd, Turbo)}
DECODERS = ("fixed", "float", "cholesky", "gradient", *_BASELINES, "relaxed-ml")


class Decoder(Protocol):
    def __call__(self, samples: Any, flips: Any = None, /) -> Decoded:
        """`flips` takes the place of the line scrambler's own sequence."""


def make_decoder(name: str, config: Config, snr_db: float | None = None) -> Decoder:
    """A function from samples, one row for each frame in the user's units, to decisions.

    Only the baselines, from `linear` to `turbo`, use `snr_db`, and they need it.
    """
    if name in _BASELINES:
        return _BASELINES[name](config, snr_db)
    match name:
        case "fixed":
            require_taps(config.channel, "the fixed-point decoder")
            from .fixed.decoder import FixedDecoder

            return FixedDecoder(config)
        case "float":
            return FloatDecoder(config, "jacobi")
        case "cholesky" | "gradient":
            return FloatDecoder(config, name)
        case "relaxed-ml":
            from .floating.relaxed_ml import RelaxedMl

            return RelaxedMl(config)
    raise IpdecError(f"unknown decoder {name!r}; choose from {', '.join(DECODERS)}")
