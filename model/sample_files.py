"""Taps and samples in files."""

from pathlib import Path

from ipdec.model.errors import IpdecError
from ipdec.model.text_files import read_text


def load_taps(path: str | Path) -> tuple[float, ...]:
    try:
        return tuple(map(float, read_text(path).replace(",", " ").split()))
    except ValueError:
        raise IpdecError(f"{path}: taps must be numbers") from None
