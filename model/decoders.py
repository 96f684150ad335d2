"""Every decoder by name."""

from collections.abc import Callable
from typing import Any, TypeAlias

from .baselines.turbo import JointMpd, Turbo
from .channels.channel import require_taps
from .decoded import Decoded
from .design.config import Config
from .errors import IpdecError
from .floating.decoder import FloatDecoder

DECODERS = ("fixed", "float", "cholesky", "gradient", "joint-mpd", "turbo", "relaxed-ml")

Decoder: TypeAlias = Callable[[Any], Decoded]


def make_decoder(name: str, config: Config, snr_db: float | None = None) -> Decoder:
    """A function from samples, one row for each frame in the user's units, to decisions.

    Only `joint-mpd` and `turbo` use `snr_db`, and they need it.
    """
    match name:
        case "fixed":
            require_taps(config.channel, "the fixed-point decoder")
            from .fixed.decoder import FixedDecoder

            return FixedDecoder(config)
        case "float":
            return FloatDecoder(config, "jacobi")
        case "cholesky" | "gradient":
            return FloatDecoder(config, name)
        case "joint-mpd":
            return JointMpd(config, snr_db)
        case "turbo":
            return Turbo(config, snr_db)
        case "relaxed-ml":
            from .floating.relaxed_ml import RelaxedMl

            return RelaxedMl(config)
    raise IpdecError(f"unknown decoder {name!r}; choose from {', '.join(DECODERS)}")
