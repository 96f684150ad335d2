"""Every decoder by name."""

from collections.abc import Callable
from typing import Any, TypeAlias

from ipdec.model.baselines import JointMpd, Turbo
from ipdec.model.channel import require_taps
from ipdec.model.config import Config
from ipdec.model.decoded import Decoded
from ipdec.model.errors import IpdecError
from ipdec.model.floating import FloatDecoder

DECODERS = ("fixed", "float", "cholesky", "gradient", "joint-mpd", "turbo", "relaxed-ml")

Decoder: TypeAlias = Callable[[Any], Decoded]


def make_decoder(name: str, config: Config, snr_db: float | None = None) -> Decoder:
    """A function from samples, one row for each frame in the user's units, to decisions.

    Only `joint-mpd` and `turbo` use `snr_db`, and they need it.
    """
    match name:
        case "fixed":
            require_taps(config.channel, "the fixed-point decoder")
            from ipdec.model.fixed import FixedDecoder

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
            from ipdec.model.relaxed_ml import RelaxedMl

            return RelaxedMl(config)
    raise IpdecError(f"unknown decoder {name!r}; choose from {', '.join(DECODERS)}")
