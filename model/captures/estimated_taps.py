"""From what `ipdec estimate` saved to the channel that a core with loadable taps is given."""

import json
import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..channels.channel import PartialResponse
from ..errors import IpdecError
from ..io.text_files import decode_text, naming, open_bytes, peek, read_whole, text_encoding, warn

FORMAT, VERSION, JSON_NAME = "ipdec estimate", 1, "estimate.json"

_LEAST_COUNTS = 4
"""An RMS level under this is not that of a converter's counts."""

_KEPT = 0.99
"""Of the energy that the core's taps could hold. A delay that costs more is not taken."""


@dataclass(frozen=True)
class SavedEstimate:
    """`delay` counts the symbols from the recording's start to tap 0 of the first bit."""

    channel: PartialResponse
    offset: float
    delay: int

    def input_scale(self) -> float:
        """1: a recording is taken to be of the core's own input."""
        if (rms := math.hypot(*self.channel.taps)) < _LEAST_COUNTS:
            raise IpdecError(
                f"its signal has an RMS of {rms:.3g}, too little for counts of the core's input; "
                "give the counts for a sample of 1 with --input-scale"
            )
        return 1.0

    def within(
        self, most: int, latest_main: int, delay: int | None = None
    ) -> tuple[PartialResponse, int]:
        """At most `most` taps, and the delay that they have: by default the recording's."""
        taps = np.array(self.channel.taps)
        energies = (taps / np.abs(taps).max()) ** 2

        def kept(delay: int) -> float:
            if energies.argmax() + delay > latest_main:
                return 0.0
            return float(energies[max(-delay, 0) : max(most - delay, 0)].sum() / energies.sum())

        best = max(range(0, -len(taps), -1), key=kept)
        chosen = self.delay if delay is None else delay
        if kept(chosen) < _KEPT * kept(best):
            why = f"a delay of {chosen:,} symbols does not fit the core's {most} taps"
            if delay is not None:
                raise IpdecError(f"{why}; give --delay {best}, or leave it out")
            warn(
                f"{why}, so frames must begin with tap 0 of their first bit, which for the bits "
                f"sent is at symbol {chosen - best:,} of the recording"
            )
            chosen = best
        if kept(chosen) < _KEPT:
            warn(f"{1 - kept(chosen):.0%} of the energy lies outside the core's {most} taps")
        delayed = np.pad(taps, (max(chosen, 0), 0))[max(-chosen, 0) :]
        return PartialResponse(tuple(delayed[:most])), chosen


def saved_estimate(name: str) -> SavedEstimate | None:
    """From estimate.json, its folder, or what --json printed. None if `name` is anything else."""
    path = Path(name, JSON_NAME) if os.path.isdir(name) else Path(name)
    if not os.path.exists(path):
        return None
    with naming(path), open_bytes(path) as stream:
        head = peek(stream)
        if not text_encoding(head) or not decode_text(head).lstrip().startswith("{"):
            return None
        text = decode_text(read_whole(stream))
        if f'"{FORMAT}"' not in text and '"main_tap"' not in text:
            return None
        try:
            found = json.loads(text)
            if (version := found.get("version", VERSION)) > VERSION:
                raise IpdecError(f"is an estimate of version {version}; upgrade ipdec to read it")
            delay = int(found["start"]) - int(found["main_tap"])
            return SavedEstimate(PartialResponse(found["taps"]), float(found["offset"]), delay)
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError):
            raise IpdecError("is a damaged estimate; run 'ipdec estimate' again") from None
