"""The list of designs to measure."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ipdec.hdl.board.boards import DEFAULT_BOARD
from ipdec.hdl.tops import DEFAULT_TOP
from ipdec.model.channels.channel import PartialResponse
from ipdec.model.design.config import FORMAT_SETTINGS, SETTINGS, Config
from ipdec.model.design.config_file import build_config, code_of, read_settings, synthesis_options
from ipdec.model.design.synthesis_options import SynthesisOptions
from ipdec.model.errors import IpdecError
from ipdec.model.io.text_files import read_text

CHECKOUT = Path(__file__).resolve().parents[1]
TABLES = ("designs", "lanes", "blocks", "software", "density")


@dataclass(frozen=True, kw_only=True)
class Design:
    """One entry of designs.toml, which explains the fields."""

    name: str
    config: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    code: str | None = None
    board: str = DEFAULT_BOARD
    top: str = DEFAULT_TOP
    route: bool = True
    snr: float = 6
    simulate: int = 0
    tables: Sequence[str] = ("designs",)
    sweep: Sequence[float] = ()

    def __post_init__(self) -> None:
        for given, known in (
            (self.tables, TABLES),
            (self.settings, ("channel", *SETTINGS, *FORMAT_SETTINGS)),
        ):
            if unknown := set(given) - set(known):
                raise ValueError(f"{unknown.pop()!r} is none of {', '.join(known)}")

    def _stored(self) -> dict[str, Any]:
        return read_settings(CHECKOUT / self.config) if self.config else {}

    @property
    def options(self) -> SynthesisOptions:
        """Only the file's, so that the plain `ipdec synth` builds what was measured."""
        return synthesis_options(self._stored())

    def load(self, codes: Path | None) -> Config | None:
        """None if it needs a code file that is not at hand."""
        settings = self._stored() | dict(self.settings)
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
