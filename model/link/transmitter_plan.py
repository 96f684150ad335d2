"""The sizes of a transmitter, and the refusal of a line that its encoder cannot keep full."""

from functools import cached_property

import numpy as np

from ..design.config import Config
from ..errors import IpdecError
from ..integers import ceil_div
from ..plan.encoders import EncoderPlan, plan_encoder
from ..plan.regrouping import Lanes, Regrouping
from .line_format import HEADER_BYTES, LineFormat

_USUAL_LINE_WIDTH = 8
_LEAST_WORD = 8 * HEADER_BYTES
_WORDS_AHEAD_OF_LINE = 4
"""A word is this many times as wide as the line, which leaves the encoder time to work."""
_FRAMING_CLOCKS = 4
"""The most that a frame's header, and its short last word, keep the encoder waiting."""
_SPARE_WORDS = 4


class TransmitterPlan:
    """Bytes come in, and move inside, in words of `word` bits. `line_width` bits leave a clock."""

    def __init__(self, config: Config) -> None:
        self.config, self.code, self.format = config, config.code, LineFormat(config)
        self.line_width = width = config.line_width or _USUAL_LINE_WIDTH
        if width & width - 1:
            raise IpdecError(f"line_width (--line-width) must be a power of two, not {width}")
        while not (encoder := self._encoder_for(self.line_width)):
            self.line_width //= 2
            if not self.line_width:
                raise IpdecError(
                    f"{self.code.name}: the encoder cannot give even one bit a clock, so the line "
                    "would have gaps; use a quasi-cyclic code or a shorter one, or --top encoder"
                )
        if config.line_width not in (None, self.line_width):
            raise IpdecError(
                f"{self.code.name}: the encoder cannot fill a line of {width} bits a clock; use "
                f"line_width (--line-width) {self.line_width} or less"
            )
        self.encoder, self.word = encoder, encoder.width

    def _encoder_for(self, line_width: int) -> EncoderPlan | None:
        clocks = self.code.n_sent // line_width - _FRAMING_CLOCKS
        plan = plan_encoder(self.code, max(_LEAST_WORD, _WORDS_AHEAD_OF_LINE * line_width), clocks)
        return plan if plan.period <= clocks else None

    @property
    def word_bytes(self) -> int:
        return self.word // 8

    @property
    def payload_words(self) -> int:
        return ceil_div(self.format.capacity, self.word_bytes)

    @property
    def frame_clocks(self) -> float:
        return self.code.n_sent / self.line_width

    @property
    def line_queue_words(self) -> int:
        """A frame, since the encoder gives any frame's worth within the time that one lasts."""
        return self.encoder.beats_out + _SPARE_WORDS

    @property
    def most_start_clocks(self) -> int:
        """From reset to the line's first beat."""
        frames = ceil_div(
            self.line_queue_words + self.line.capacity // self.word + 1, self.encoder.beats_out
        )
        return self.encoder.latency + frames * (self.encoder.period + _FRAMING_CLOCKS)

    @property
    def frames_ahead(self) -> int:
        """The most fillers that end on the line after a frame's bytes are in, and before it."""
        registers = self.message.capacity + self.line.capacity
        registers += self.encoder.input.capacity + self.encoder.output.capacity
        whole_words = self.line_queue_words / self.encoder.beats_out
        # One in the framer, two in the parity unit, and one under way on the line.
        return 4 + int(whole_words) + registers // (self.encoder.beats_in * self.word)

    @cached_property
    def message(self) -> Regrouping:
        """From the header and the words after it to the message, with a hole for the sync word."""
        sync, bits = self.format.sync_bytes, self.encoder.beats_in * self.word
        body = np.delete(np.arange(bits), slice(8 * sync.start, 8 * sync.stop))
        after_header = Lanes.first(self.word, len(body) - 8 * HEADER_BYTES).masks
        masks = Lanes.at(self.word, body).masks
        return Regrouping(
            Lanes(self.word, ((1 << 8 * HEADER_BYTES) - 1, *after_header)),
            Lanes(self.word, masks + (0,) * (self.encoder.beats_in - len(masks))),
        )

    @cached_property
    def line(self) -> Regrouping:
        """Frames follow each other with no gap, so one may begin at any lane."""
        width = self.line_width
        return Regrouping(
            Lanes.first(self.word, self.code.n_sent), Lanes.first(width, width), width
        )
