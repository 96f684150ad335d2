"""The settings that the explorer turns: every number format and every iteration limit."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from ipdec.model.config import FORMAT_SETTINGS, Config
from ipdec.model.errors import IpdecError
from ipdec.model.formats import Formats
from ipdec.model.schedule import plan_rounds

LIMITS = ("rounds", "newton_steps", "sweeps", "first_sweeps", "halvings", "jacobi_sweeps")
KNOBS = (*FORMAT_SETTINGS, *LIMITS)


def knob_values(config: Config) -> dict[str, int]:
    """Each knob that this design uses, with derived limits read from the planned schedule."""
    plan = plan_rounds(config)
    newton = [round_ for round_ in plan if round_.newton_steps]
    derived = {
        "rounds": len(newton),
        "newton_steps": max((round_.newton_steps for round_ in newton), default=None),
        "sweeps": max((round_.sweeps for round_ in newton), default=None),
    }
    values = asdict(config.formats)
    for name in LIMITS:
        given = getattr(config, name)
        values[name] = derived.get(name) if given is None else given
    values["first_sweeps"] = None if plan[0].newton_steps else plan[0].sweeps
    return {name: value for name, value in values.items() if value is not None}


def turned(config: Config, choices: Mapping[str, int]) -> Config | None:
    """`config` with knobs set, or None if that is no valid design.

    A word keeps its range when its `_fraction` moves, so its `_bits` moves too: that is what saves
    a bit. Its `_bits` alone changes the range and keeps the step.
    """
    before = asdict(config.formats)
    formats = before | {name: value for name, value in choices.items() if name in before}
    for name in before:
        whole = name.removesuffix("_fraction") + "_bits"
        if whole in before:
            formats[whole] += formats[name] - before[name]
    limits: dict[str, Any] = {name: value for name, value in choices.items() if name in LIMITS}
    try:
        return replace(config, formats=Formats(**formats), **limits)
    except IpdecError:
        return None


def notch_below(name: str, value: int) -> int:
    """One bit less, or about a quarter off a limit."""
    return value - (max(1, round(value / 4)) if name in LIMITS else 1)


def widened(config: Config, names: list[str]) -> Config:
    """One more bit in each of these formats that can take it."""
    for name in names:
        if name in FORMAT_SETTINGS:
            config = turned(config, {name: getattr(config.formats, name) + 1}) or config
    return config
