"""The fastest design that fits a device, by bisection over the estimates."""

from dataclasses import astuple, dataclass, replace
from functools import lru_cache

from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.plan.graph_choice import Build, build_of, builds_for
from ipdec.model.plan.plan import plan_for
from ipdec.model.plan.timing import Timing

from ..lib.resources import Resources
from .estimate import estimate_resources, fullness, hopeless, least_block_rams

_SURELY_TOO_LARGE = 1.3
_MOST_GROWTH = 1.6
"""Of the size at which a design's logic would fill the device, if it grew in proportion."""


@dataclass(frozen=True)
class Suggestion:
    lanes: int
    edges_per_lane: int | None
    used: Resources
    slot: int

    @property
    def flags(self) -> str:
        edges = f" --edges-per-lane {self.edges_per_lane}" if self.edges_per_lane else ""
        return f"--lanes {self.lanes}{edges}"


def suggest_design(config: Config, used: Resources, device: Resources) -> Suggestion | None:
    """Of the lanes and edges a lane that were found to fit, the fastest. `config` takes `used`."""
    own, best = build_of(config), None
    if fullness(used, device) <= 1:
        best = Suggestion(own.lanes, own.edges_per_lane, used, Timing(config).slot)
    largest = _MOST_GROWTH * own.size / fullness(replace(used, block_rams=0), device)
    builds = [each for each in builds_for(config) if each.size <= largest and each != own]
    circulant = [each for each in builds if each.edges_per_lane]
    others = [each for each in builds if not each.edges_per_lane]
    if not best and not own.edges_per_lane:
        others = [each for each in others if each.size < own.size]

    # Size says little of block RAM across lanes, so each number of them has a search of its own.
    for lanes in sorted({each.lanes for each in circulant}, reverse=True):
        same = [each for each in circulant if each.lanes == lanes]
        best = _bisect(config, same, device, best, smallest_first=True)
    # The other graphs store every message. Their smallest build shows if they can do better.
    if (circulant and not best) or least_block_rams(config, circulant=False) > device.block_rams:
        return best
    return _bisect(config, others, device, best, smallest_first=bool(circulant))


def _bisect(
    config: Config,
    builds: list[Build],
    device: Resources,
    best: Suggestion | None,
    smallest_first: bool = False,
) -> Suggestion | None:
    ladder = [each for each in _worthwhile(builds) if not best or each.clocks < best.slot]
    probe = 0 if smallest_first else len(ladder) // 2
    while ladder:
        if found := _if_it_fits(config, ladder[probe], device):
            best = best if best and best.slot <= found.slot else found
        ladder = ladder[probe + 1 :] if found else ladder[:probe]
        probe = len(ladder) // 2
    return best


def _worthwhile(builds: list[Build]) -> list[Build]:
    """By rising size, each faster than all that are smaller."""
    ladder: list[Build] = []
    for build in sorted(builds, key=lambda each: (each.size, each.clocks)):
        if not ladder or build.clocks < ladder[-1].clocks:
            ladder.append(build)
    return ladder


@lru_cache(maxsize=16)
def _if_it_fits(config: Config, build: Build, device: Resources) -> Suggestion | None:
    try:
        config = replace(config, lanes=build.lanes, edges_per_lane=build.edges_per_lane)
        used = estimate_resources(config, device=device)
    except IpdecError:  # The channel may not allow these lanes.
        return None
    if fullness(used, device) > 1:
        return None
    return Suggestion(build.lanes, build.edges_per_lane, used, Timing(config).slot)


def refuse_if_far_too_large(config: Config, board: str, device: Resources) -> None:
    """Spares the minutes that synthesis takes to say so. A near miss is left to it."""
    if problem := hopeless(config, device):
        raise IpdecError(f"the design does not fit {board}: {problem}")
    used = estimate_resources(config, device=device)
    if excess := used.beyond(Resources(*(int(_SURELY_TOO_LARGE * n) for n in astuple(device)))):
        needs = " and ".join(
            f"{getattr(used, kind):,} {Resources.LABELS[kind]} of {getattr(device, kind):,}"
            for kind in excess
        )
        best = suggest_design(config, used, device)
        cure = best.flags if best else how_to_shrink(config)
        raise IpdecError(
            f"the design does not fit {board}: it needs about {needs}. Try {cure}; "
            "--no-route counts its resources all the same"
        )


def how_to_shrink(config: Config) -> str:
    """What is left to change when no number of lanes fits."""
    if plan_for(config).has_newton:
        return "--schedule feedback --newton-steps 0, or narrower words"
    return "narrower words, or a shorter code"
