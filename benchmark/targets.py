"""The project's speed and size targets, each judged against what was measured."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from hardware import Measured

FMAX_MHZ = 80
MBPS = {"paper": (15, 50), "feedback": (60, 250)}
"""The floor and the aim."""
LUT_SHARE = 0.6
GENERATION_SECONDS = 120

Finding = tuple[str, bool | None]
"""What was measured, and whether that meets the target. None: it does not settle it."""


@dataclass(frozen=True)
class Verdict:
    subject: str
    target: str
    measured: str
    met: bool | None


def _unrouted(result: Measured) -> Finding:
    return ("packed only", None) if result.report.fits else ("does not fit", False)


def _fmax(result: Measured) -> Finding:
    fmax = result.report.fmax_mhz
    return _unrouted(result) if fmax is None else (f"{fmax:.1f} MHz", fmax >= FMAX_MHZ)


def _throughput(result: Measured) -> Finding:
    mbps = result.mbps(result.design.snr)
    if mbps is None:
        return _unrouted(result)
    return f"{mbps:.1f} Mb/s", mbps >= MBPS[str(result.design.target)][0]


def _fit(result: Measured, lut_share: float = 1.0) -> Finding:
    report = result.report
    used, available = report.used, report.available
    text = (
        f"{used.luts / available.luts:.1%} of the LUTs, {used.multipliers} of "
        f"{available.multipliers} multipliers, {used.block_rams} of {available.block_rams} "
        f"block RAMs on {report.device}"
    )
    if report.fmax_mhz is None:
        text += " (packed only)"
    return text, report.fits and used.luts <= lut_share * available.luts


def _longtail(result: Measured, results: Sequence[Measured]) -> Finding:
    """Against the dicode design that answers the target of the same schedule."""
    mbps, (size, fits) = result.mbps(result.design.snr), _fit(result)
    if mbps is None:
        return size, None if fits else False
    for dicode in results:
        if dicode.design.target == result.config.schedule and (
            reference := dicode.mbps(dicode.design.snr)
        ):
            share = mbps / reference
            return f"{mbps:.1f} Mb/s, {share:.0%} of `{dicode.design.name}`; {size}", share >= 0.5
    return f"{mbps:.1f} Mb/s, with no dicode build to compare; {size}", None


def _long_code(result: Measured) -> Finding:
    size, fits = _fit(result)
    seconds = result.generation_seconds
    assert seconds is not None
    met = fits and seconds < GENERATION_SECONDS
    simulated = result.simulation
    exact = f"{simulated.frames} frames bit-exact" if simulated else "not simulated"
    text = f"n = {result.config.code.n}, Verilog in {seconds:.0f} CPU s, {exact}, {size}"
    return text, None if met and not simulated else met


def judge(results: Sequence[Measured]) -> Iterator[Verdict]:
    rows: list[tuple[str, str, Sequence[str], Callable[[Measured], Finding]]] = [
        ("Fmax", f"{FMAX_MHZ} MHz or more", list(MBPS), _fmax),
        *(
            (f"`{name}` throughput", f"{floor} Mb/s or more; the aim is {aim}", [name], _throughput)
            for name, (floor, aim) in MBPS.items()
        ),
        (
            "size",
            f"at most {LUT_SHARE:.0%} of the LUTs, and the multipliers fit",
            list(MBPS),
            lambda result: _fit(result, LUT_SHARE),
        ),
        ("a small build", "fits an ECP5-25F", ["small"], _fit),
        (
            "longtail, 17 taps",
            "fits the 85F, at half the dicode throughput or better",
            ["longtail"],
            lambda result: _longtail(result, results),
        ),
        (
            "long codes",
            "generate in under 2 minutes, are bit-exact in simulation, and fit the 85F",
            ["long"],
            _long_code,
        ),
    ]
    for subject, target, answering, find in rows:
        chosen = [result for result in results if result.design.target in answering]
        for result in chosen:
            text, met = find(result)
            yield Verdict(subject, target, f"`{result.design.name}`: {text}", met)
        if not chosen:
            yield Verdict(subject, target, "not measured", None)
