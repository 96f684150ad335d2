"""A file as the messages that a transmitter would make of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..errors import IpdecError
from ..integers import ceil_div
from ..io.samples.bit_files import open_messages
from ..link.line_format import EMPTY_EVERY, NUMBER_BITS, Frame, LineFormat, filler
from .received import Bits

IDLE_FRAMES = 16


@contextmanager
def packet_messages(
    layout: LineFormat, source: str | Path, idle_frames: int, step: int
) -> Iterator[tuple[int, Iterator[Bits]]]:
    """The number of frames, and their messages in blocks of `step`.

    Fillers follow the packet until one past an empty frame, which shows a loss at its end.
    """
    if idle_frames < 0:
        raise IpdecError(f"idle_frames (--idle-frames) must be 0 or more, not {idle_frames}")
    with open_messages(source, None, as_bytes=True) as bits:
        size = 8 * layout.capacity
        full = ceil_div(bits.size, size)
        count = ceil_div(idle_frames + full + 1, EMPTY_EVERY) * EMPTY_EVERY + 1

        def with_bytes(number: int) -> Frame:
            payload = np.packbits(bits.symbols(number * size, (number + 1) * size).astype(np.uint8))
            ends = number == 0, number == full - 1
            return Frame(number % (1 << NUMBER_BITS), payload.tobytes(), *ends)

        def blocks() -> Iterator[Bits]:
            frames = chain(
                (filler(place, 0) for place in range(idle_frames)),
                map(with_bytes, range(full)),
                (filler(place, full) for place in range(idle_frames + full, count)),
            )
            while block := list(islice(frames, step)):
                yield np.array([layout.message(frame) for frame in block])

        yield count, blocks()
