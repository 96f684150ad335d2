"""The part of `ipdec info` that says how fast and how large a design's core will be."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from ipdec.hdl.board.boards import BOARDS
from ipdec.hdl.lib.resources import Resources
from ipdec.hdl.synthesis.estimate import estimate_resources, fullness, hopeless
from ipdec.hdl.synthesis.suggest import how_to_shrink, suggest_design
from ipdec.hdl.tops import top_of
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.plan.plan import fixed_point_plan
from ipdec.model.plan.timing import Timing
from ipdec.model.rates.workload import measure_workload, working_snr

_MODELLED_BITS = 40_000


def _device(board: str) -> Resources:
    device = BOARDS[board].capacity
    if device is None:
        known = ", ".join(name for name, each in BOARDS.items() if each.capacity)
        raise IpdecError(
            f"--board {board}: the estimate is for ECP5 boards ({known}); "
            f"'ipdec synth --board {board}' counts this one's resources"
        )
    return device


def describe_top(config: Config, board: str, name: str) -> dict[str, Any]:
    """Of any top but the decoder."""
    device = _device(board)
    used = estimate_resources(config, name, device)
    return {"top": name, **_fit(board, used, device), **top_of(config, name).figures()}


def _fit(board: str, used: Resources, device: Resources) -> dict[str, Any]:
    return {
        "board": board,
        "fits": not used.beyond(device),
        "problem": None,
        "crowded": fullness(used, device) > 1,
        **asdict(used),
        "available": asdict(device),
    }


def describe_core(
    config: Config, board: str, snr_db: float | None, engine: str = "auto"
) -> dict[str, Any]:
    """`problem` says why there is no estimate, if there is none."""
    device = _device(board)
    try:
        fixed_point_plan(config)
    except IpdecError as error:
        return {"board": board, "fits": False, "problem": str(error)}
    if problem := hopeless(config, device):
        return {"board": board, "fits": False, "problem": problem}
    try:
        timing, used = Timing(config), estimate_resources(config, device=device)
    except IpdecError as error:
        return {"board": board, "fits": False, "problem": str(error)}
    snr_db = working_snr(config, engine) if snr_db is None else snr_db
    work = measure_workload(config, snr_db, max(2, _MODELLED_BITS // config.code.n), engine)
    suggestion = suggest_design(config, used, device)
    return {
        **_fit(board, used, device),
        "graph": timing.routing.name,
        "lanes": config.lanes,
        "slot": timing.slot,
        "snr_db": snr_db,
        "clocks_per_frame": work.clocks_per_frame,
        "mbps_at_100_mhz": 100 * config.code.n_sent / work.clocks_per_frame,
        "mean_latency": work.mean_latency,
        "suggested": suggestion
        and {
            "lanes": suggestion.lanes,
            "edges_per_lane": suggestion.edges_per_lane,
            "flags": suggestion.flags,
            "slot": suggestion.slot,
            **asdict(suggestion.used),
        },
    }


def _fit_rows(core: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for kind, label in Resources.LABELS.items():
        yield label, f"about {core[kind]:,} of {core['available'][kind]:,}"
    verdict = "too full to route well" if core["crowded"] else "fits"
    yield core["board"], verdict if core["fits"] else "does not fit"


def top_rows(config: Config, core: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield core["top"], top_of(config, core["top"]).describe_figures()
    yield from _fit_rows(core)


def core_rows(config: Config, core: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if core["problem"]:
        yield "core", f"none for {core['board']}: {core['problem']}"
        return
    yield "core", "{lanes} lanes, {graph} graph, {slot} clocks a pass".format(**core)
    yield (
        "clocks a frame",
        "about {clocks_per_frame:,.0f} at {snr_db:g} dB (--snr): {mbps_at_100_mhz:,.0f} Mb/s at "
        "100 MHz, with a mean latency of {mean_latency:,.0f} clocks".format(**core),
    )
    yield from _fit_rows(core)
    if best := core["suggested"]:
        used = Resources(*(best[kind] for kind in Resources.LABELS))
        yield "fastest that fits", f"{best['flags']}: {best['slot']} clocks a pass, about {used}"
    else:
        yield "fastest that fits", f"none; try {how_to_shrink(config)}"
