"""A design and the conditions under which its errors are counted."""

import math
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..channels.channel import Channel, Convolutional, LinearChannel, require_stream
from ..decoders import COMPILED_DECODERS, Decoder, make_decoder
from ..design.config import Config
from ..errors import IpdecError
from .own_decoders import OwnDecoder
from .trial_frames import Frames, block_of, long_block_of, make_frames, newest_generator


@dataclass(frozen=True)
class Trial:
    """All that a point's counts follow from, beside its decoder's name and its SNR.

    The frames pass through `true_channel`, if there is one, and the SNR is then of that channel.
    The `engine` changes nothing but the rounding of `float`.
    """

    config: Config
    seed: int = 0
    sweep_limit: int = 0
    true_channel: Channel | None = None
    frame_generator: str = field(default_factory=newest_generator)
    own_decoders: Mapping[str, OwnDecoder] = field(default_factory=dict)
    engine: str = "auto"

    def __post_init__(self) -> None:
        if self.true_channel is not None:
            _check_true_channel(self.config, self.true_channel)
        if self.true_channel == self.config.channel:
            object.__setattr__(self, "true_channel", None)

    @property
    def true_channel_name(self) -> str | None:
        """Text that no other channel has. Of taps, `parse_channel` reads it."""
        channel = self.true_channel
        if isinstance(channel, LinearChannel):
            return f"{channel.name} {channel.digest[:16]}"
        return None if channel is None else channel.name

    @property
    def gain_db(self) -> float:
        """How much stronger the samples are than the decoders assume."""
        assumed = self.config.channel
        return 20 * (math.log10(assumed.scale) - math.log10((self.true_channel or assumed).scale))

    def assumed_snr_db(self, snr_db: float) -> float:
        """What gives the true noise variance to a decoder that assumes the design's channel."""
        return snr_db - self.gain_db

    def block_of(self, frame: int, decoder: str) -> range:
        """The frames that are decoded along with this one."""
        is_compiled = self.engine != "numpy" and decoder in COMPILED_DECODERS
        return (long_block_of if is_compiled else block_of)(frame, self.config.code.n)

    def frames(self, snr_db: float, numbers: Sequence[int]) -> Frames:
        return make_frames(
            self.config,
            snr_db,
            self.seed,
            numbers,
            true_channel=self.true_channel,
            generator=self.frame_generator,
            engine=self.engine,
        )

    def decoder(self, name: str, snr_db: float) -> Decoder:
        """One of the library's."""
        assumed = self.assumed_snr_db(snr_db)
        return make_decoder(
            name, self.config, assumed, sweep_limit=self.sweep_limit, engine=self.engine
        )

    @cached_property
    def pickled(self) -> bytes:
        """Without the user's decoders, which need not pickle to run in this process."""
        return pickle.dumps(replace(self, own_decoders={}))


def _check_true_channel(config: Config, channel: object) -> None:
    flag, bits = "true_channel (--true-channel)", config.code.n_sent
    if not isinstance(channel, Channel):
        raise IpdecError(
            f"true_channel cannot be a {type(channel).__name__}; use parse_channel(name), "
            "load_channel(path) or PartialResponse(taps)"
        )
    try:
        samples = channel.samples_per_frame(bits)
    except IpdecError as error:
        raise IpdecError(f"{flag}: {error}") from None
    if samples != config.samples_per_frame:
        raise IpdecError(
            f"{flag} gives {samples} samples a frame, and the design's channel "
            f"{config.samples_per_frame}; give two channels of one size"
        )
    if not config.continuous:
        return
    most = bits // require_stream(config.channel).blocks.shape[2]
    if not isinstance(channel, Convolutional) or channel.tail >= samples:
        raise IpdecError(
            f"{flag} of a continuous design is a list of up to {most} taps, one frame's length"
        )
