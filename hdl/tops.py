"""The tops, by name."""

from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError

from .decoder_top import DecoderTop
from .encoder_top import EncoderTop
from .receiver_top import ReceiverTop
from .tester_top import TesterTop
from .top import Top
from .transmitter_top import TransmitterTop

_KINDS: tuple[type[Top], ...] = (DecoderTop, EncoderTop, TransmitterTop, ReceiverTop, TesterTop)
TOPS = {kind.name: kind for kind in _KINDS}
DEFAULT_TOP = DecoderTop.name


def top_of(config: Config, name: str = DEFAULT_TOP) -> Top:
    if name not in TOPS:
        raise IpdecError(f"--top {name}: choose from {', '.join(TOPS)}")
    return TOPS[name](config)
