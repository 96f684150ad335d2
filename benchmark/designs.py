"""The list of designs to measure, and the frames that every decoder gets."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipdec.hdl.board.boards import DEFAULT_BOARD
from ipdec.hdl.synthesis.flow import DEFAULT_CLOCK_MHZ, ROUTERS
from ipdec.model.channels.channel import PartialResponse
from ipdec.model.design.config import FORMAT_SETTINGS, SETTINGS, Config
from ipdec.model.design.config_file import build_config, code_of, read_settings
from ipdec.model.errors import IpdecError
from ipdec.model.io.text_files import read_text
from ipdec.model.rates.trial_frames import block_of, make_frames

CHECKOUT = Path(__file__).resolve().parents[1]
TARGETS = ("paper", "feedback", "small", "longtail", "long")
TABLES = ("lanes", "channel", "length")
FRAME_SEED = 1


@dataclass(frozen=True, kw_only=True)
class Design:
    """One entry of designs.toml, which explains the fields."""

    name: str
    config: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    code: str | None = None
    board: str = DEFAULT_BOARD
    clock: float = DEFAULT_CLOCK_MHZ
    seed: int = 1
    router: str = ROUTERS[0]
    route: bool = True
    snr: float = 6
    simulate: int = 0
    target: str | None = None
    tables: Sequence[str] = ()
    sweep: Sequence[float] = ()
    compare: Sequence[float] = ()

    def __post_init__(self) -> None:
        for given, known in (
            ({self.target} - {None}, TARGETS),
            (self.tables, TABLES),
            (self.settings, ("channel", *SETTINGS, *FORMAT_SETTINGS)),
        ):
            if unknown := set(given) - set(known):
                raise ValueError(f"{unknown.pop()!r} is none of {', '.join(known)}")

    def load(self, codes: Path | None) -> Config | None:
        """None if it needs a code file that is not at hand."""
        settings = read_settings(CHECKOUT / self.config) if self.config else {}
        settings |= self.settings
        if isinstance(settings.get("channel"), list):
            settings["channel"] = PartialResponse(tuple(settings["channel"]))
        if self.code:
            if codes is None or not (codes / self.code).is_file():
                return None
            settings["code"] = codes / self.code
        return build_config(settings, code_of(settings))


def load_designs(path: Path) -> list[Design]:
    try:
        designs = [Design(**entry) for entry in tomllib.loads(read_text(path)).get("design", [])]
    except (TypeError, ValueError) as error:
        raise IpdecError(f"{path}: {error}") from None
    if len({design.name for design in designs}) < len(designs):
        raise IpdecError(f"{path}: two designs have one name; give each its own")
    return designs


Frames = tuple[NDArray[np.uint8], NDArray[np.float64]]


def frame_blocks(config: Config, snr_db: float, count: int) -> Iterator[Frames]:
    """Codewords and samples: the first `count` frames that `ipdec ber --seed 1` would use."""
    start = 0
    while start < count:
        stop = min(count, block_of(start, config.code.n).stop)
        yield make_frames(config, snr_db, FRAME_SEED, range(start, stop))
        start = stop


def first_frames(config: Config, snr_db: float, count: int) -> Frames:
    words, samples = zip(*frame_blocks(config, snr_db, count), strict=True)
    return np.concatenate(words), np.concatenate(samples)
