"""The parity unit of each kind of plan."""

from collections.abc import Callable
from typing import Any

from ipdec.model.codes.code import Code
from ipdec.model.plan.encoders import CirculantPlan, EncoderPlan, MatrixPlan, plan_encoder

from .circulant import CirculantParity
from .encoder import Encoder
from .matrix import MatrixParity
from .parity_unit import ParityUnit

_UNITS: dict[type[EncoderPlan], Callable[[Any], ParityUnit]] = {
    MatrixPlan: MatrixParity,
    CirculantPlan: CirculantParity,
}


def encoder_of(plan: EncoderPlan) -> Encoder:
    return Encoder(plan, _UNITS[type(plan)](plan))


def encoder_for(code: Code, width: int, clocks: int = 0) -> Encoder:
    """The smallest that takes at most `clocks` a frame, or else the fastest."""
    return encoder_of(plan_encoder(code, width, clocks))
