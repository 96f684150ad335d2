"""The settings that the explorer turns: every number format and every iteration limit."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from ..design.config import FORMAT_SETTINGS, SETTINGS, Config
from ..design.formats import Formats
from ..design.schedule import plan_rounds
from ..errors import IpdecError
from ..plan.plan import fixed_point_plan

LIMITS = ("rounds", "newton_steps", "sweeps", "first_sweeps", "halvings", "jacobi_sweeps")
KNOBS = (*FORMAT_SETTINGS, *LIMITS)


def knob_values(config: Config) -> dict[str, int]:
    """The value of each knob that this design uses, given or derived."""
    values = asdict(config.formats)
    for name in LIMITS:
        planned = SETTINGS[name].default is None
        values[name] = _planned_value(config, name) if planned else getattr(config, name)
    return {name: value for name, value in values.items() if value is not None}


def _planned_value(config: Config, name: str) -> int | None:
    """The one value of a limit that plans the same rounds. If any does, the limit is unused."""
    plan = plan_rounds(config)
    counts = {count for round_ in plan for count in (round_.newton_steps, round_.sweeps)}
    designs = {value: turned(config, {name: value}) for value in {*counts, *range(len(plan) + 2)}}
    same = [value for value, design in designs.items() if design and plan_rounds(design) == plan]
    return same[0] if len(same) == 1 else None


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
        design = replace(config, formats=Formats(**formats), **limits)
        if formats != before:
            fixed_point_plan(design)  # Refuses words that are too narrow for the channel.
    except IpdecError:
        return None
    return design


def notch_below(name: str, value: int) -> int:
    """One bit less, or about a quarter off a limit."""
    return value - (max(1, round(value / 4)) if name in LIMITS else 1)


def widened(config: Config, names: list[str]) -> Config:
    """One more bit in each of these formats that can take it."""
    for name in names:
        if name in FORMAT_SETTINGS:
            config = turned(config, {name: getattr(config.formats, name) + 1}) or config
    return config
