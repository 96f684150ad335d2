"""The performance page, written from measurements."""

import platform
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
from designs import FRAME_SEED
from hardware import Measured
from software import ITPP_ROUNDS, ITPP_SWEEPS, MOST_STATES, Timed, trellis_states
from targets import judge

from ipdec.hdl.synthesis.report import Resources
from ipdec.model.channels.channel import NAMED_TAPS, require_taps
from ipdec.model.design.config import Config
from ipdec.model.markdown import markdown_table

_NONE = "–"
_SPEED_HEADINGS = (
    "SNR, dB",
    "clocks a frame",
    "Mb/s",
    "mean latency",
    "longest seen",
    "worst case",
    "FER",
)
_PUBLISHED = (
    (
        "ADMM LP decoder, Wasson et al., 2017",
        "n = 1002",
        "Stratix V, 14,315 ALMs, 224 MHz",
        "8.5 at 60 iterations",
    ),
    ("ADMM LP decoder, Debbabi et al., 2018", "n = 2640", "48,795 LUTs", "11"),
    ("min-sum, dshekhalev/FEC", "quasi-cyclic", "Artix-7, 4,600 LUTs, 250 MHz", "90"),
)


@dataclass(frozen=True)
class Comparison:
    """Hardware and software on one code, channel and SNR."""

    snr_db: float
    hardware: Sequence[Measured]
    software: Sequence[Timed]


def _paragraph(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False)


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    listed = list(rows)
    return markdown_table(headings, listed) if listed else "Not measured."


def _taps(config: Config) -> tuple[float, ...]:
    return require_taps(config.channel, "the benchmark").taps


def _channel(config: Config) -> str:
    names = {taps: name for name, taps in NAMED_TAPS.items()}
    return names.get(_taps(config), f"{len(_taps(config))} taps")


def _code(config: Config) -> str:
    return f"({config.code.n},{config.code.k})"


def _fer(errors: int, frames: int) -> str:
    return f"{errors / frames:.1e} ({errors:,}/{frames:,})" if errors else f"0/{frames:,}"


def _name(result: Measured) -> str:
    return f"`{result.design.name}`"


def _fmax(result: Measured) -> str:
    if result.report.fmax_mhz is None:
        return "packed only" if result.report.fits else "does not fit"
    return f"{result.report.fmax_mhz:.1f}"


def _mbps(result: Measured, snr_db: float) -> str:
    mbps = result.mbps(snr_db)
    return _NONE if mbps is None else f"{mbps:.1f}"


def _speed(result: Measured, snr_db: float) -> list[str]:
    point, fmax = result.points[snr_db], result.report.fmax_mhz
    latencies = (point.mean_latency, point.longest_latency, result.latency_bound)
    return [
        f"{snr_db:g}",
        f"{result.clocks_per_frame(snr_db):,.1f}" + (" †" if result.is_simulated(snr_db) else ""),
        _mbps(result, snr_db),
        *(
            f"{clocks:,.0f}" + (f" ({clocks / fmax:,.1f} µs)" if fmax else "")
            for clocks in latencies
        ),
        _fer(point.frame_errors, point.frames),
    ]


def _counts(resources: Resources) -> list[str]:
    return [f"{count:,}" for count in astuple(resources)]


def _series(
    results: Sequence[Measured], table: str, heading: str, value: Callable[[Config], int]
) -> str:
    chosen = [result for result in results if table in result.design.tables]
    chosen.sort(key=lambda result: (result.config.schedule, value(result.config)))
    return _table(
        [heading, "design", *Resources.LABELS.values(), "Fmax, MHz", *_SPEED_HEADINGS],
        (
            [
                value(result.config),
                _name(result),
                *_counts(result.report.used),
                _fmax(result),
                *_speed(result, result.design.snr),
            ]
            for result in chosen
        ),
    )


def _designs(results: Sequence[Measured], missing: Mapping[str, str]) -> list[str]:
    def source(result: Measured) -> str:
        design = result.design
        changes = [f"{key} = {value}" for key, value in design.settings.items()]
        parts = [part for part in (design.config, design.code, *changes) if part]
        return ", ".join(f"`{part}`" for part in parts) or "the defaults"

    def build(result: Measured) -> str:
        report = result.report
        if report.fmax_mhz is None:
            return _fmax(result)
        verdict = "met" if report.meets_timing else "missed"
        return (
            f"routed for {report.clock_mhz:g} MHz ({verdict}), seed {report.seed}, {report.router}"
        )

    rows = (
        [
            *(_name(result), source(result), result.config.schedule, result.config.lanes),
            *(_code(result.config), _channel(result.config), f"{result.design.snr:g}"),
            *(result.report.board, build(result)),
        ]
        for result in results
    )
    headings = ["design", "made from", "schedule", "lanes", "code", "channel", "SNR, dB"]
    notes = [f"- `{name}` is not measured: {why}." for name, why in missing.items()]
    return [_table([*headings, "board", "build"], rows), "\n".join(notes)]


def _simulations(results: Sequence[Measured]) -> str:
    return _table(
        ["design", "frames simulated", "clocks a frame", "frames modelled", "clocks a frame"],
        (
            [
                _name(result),
                *(
                    cell
                    for run in (result.simulation, result.points[result.design.snr])
                    for cell in (f"{run.frames:,}", f"{run.clocks_per_frame:,.1f}")
                ),
            ]
            for result in results
            if result.simulation and result.is_simulated(result.design.snr)
        ),
    )


def _blocks(results: Sequence[Measured]) -> str:
    chosen = [result for result in results if result.design.target in ("paper", "feedback")]
    shares = [result.report.blocks for result in chosen]
    names = dict.fromkeys(name for blocks in shares for name in blocks)
    return _table(
        ["block", *map(_name, chosen)],
        (
            [name, *(" / ".join(_counts(blocks.get(name, Resources()))) for blocks in shares)]
            for name in names
        ),
    )


def _comparison(comparison: Comparison) -> list[str]:
    snr_db, config = comparison.snr_db, comparison.hardware[0].config
    rows = [
        [
            f"FPGA, {_name(result)}",
            _mbps(result, snr_db) if result.report.fmax_mhz else _fmax(result),
            _fer(result.points[snr_db].frame_errors, result.points[snr_db].frames),
        ]
        for result in comparison.hardware
    ]
    for timed in comparison.software:
        mbps = timed.frames * config.code.n / timed.seconds / 1e6
        rows.append([timed.decoder, f"{mbps:.2f}", _fer(timed.frame_errors, timed.frames)])
    parts = [
        f"### {_code(config)} code, {_channel(config)}, {snr_db:g} dB",
        _table(["decoder", "Mb/s", "FER"], rows),
    ]
    if (states := trellis_states(config)) > MOST_STATES:
        parts.append(f"No turbo equaliser was run: its trellis would have {states:,} states.")
    return parts


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    found = cpuinfo.is_file() and re.search(r"model name\s*: (.+)", cpuinfo.read_text("utf-8"))
    return found[1] if found else platform.processor() or platform.machine()


def _method(results: Sequence[Measured]) -> str:
    tools = "; ".join(sorted({result.report.tools for result in results}))
    points = [
        "**Throughput** is n × Fmax / mean clocks a frame, in coded Mb/s, with frames back to back "
        "and failed frames included. It is the core's; the boards' serial link is far slower.",
        f"**Fmax and resources** are those of the whole board design, from {tools}. LUTs include "
        "carry chains and distributed RAM. A design marked *packed only* was synthesised and "
        "packed but not placed or routed, so it has no Fmax and no Mb/s.",
        "**Clock counts** marked † come from simulating the Verilog. The others come from the "
        "timing model, which every simulation checks clock for clock.",
        "**Latency** is in clocks, from a frame's first input beat to its last output beat, with "
        "the core full. *Worst case* is the bound for any samples, with no sweep limit and an "
        "output that never stalls.",
        "**FER** is frame errors over frames, for random codewords: the frames of "
        f"`ipdec ber --seed {FRAME_SEED}`. The FPGA's is that of the bit-exact model. SNR is "
        "sum(h²)/σ². [Number formats](formats.md) has the loss of fixed point against float.",
    ]
    return "\n".join("- " + textwrap.indent(_paragraph(point), "  ").lstrip() for point in points)


def render(
    results: Sequence[Measured], comparisons: Sequence[Comparison], missing: Mapping[str, str]
) -> str:
    """`missing` says, for each design that has no result, why not."""
    verdicts = {True: "yes", False: "**no**", None: _NONE}
    parts = [
        "# Performance",
        _paragraph("""`python benchmark/run.py` writes this page, from the designs in
            `benchmark/designs.toml`; [Boards](boards.md#the-benchmark) has its options. Hardware
            figures come from place and route and from simulation. Nothing here has run on a
            physical board."""),
        "## Targets",
        "For the default code on dicode at 6 dB, on an ECP5-85F of speed grade 6, unless stated.",
        _table(
            ["", "target", "measured", "met"],
            ([v.subject, v.target, v.measured, verdicts[v.met]] for v in judge(results)),
        ),
        "## Beside software",
        _paragraph(f"""Each software decoder ran on one core of {_processor()}, with numpy
            {np.__version__}, timed in CPU seconds. All get the same frames, as many as they decode
            in a few seconds. The IT++ rows join its SISO equaliser and its LDPC decoder, know the
            noise variance, and stop at the first codeword, or else after {ITPP_ROUNDS} rounds of
            {ITPP_SWEEPS} sweeps."""),
        *(part for comparison in comparisons for part in _comparison(comparison)),
        "## Against lanes",
        _series(results, "lanes", "lanes", lambda config: config.lanes),
        "## Against SNR",
        _table(
            ["design", *_SPEED_HEADINGS],
            (
                [_name(result), *_speed(result, snr_db)]
                for result in results
                for snr_db in result.design.sweep
            ),
        ),
        "## Against channel length",
        _series(results, "channel", "taps", lambda config: len(_taps(config))),
        "## Against code length",
        _series(results, "length", "n", lambda config: config.code.n),
        "## Each block's share",
        " / ".join(Resources.LABELS.values()) + ". `packing` is what nextpnr adds to the netlist.",
        _blocks(results),
        "## Published decoders",
        _paragraph("""Reported figures, not measured here: for other codes and devices, and channels
            with no interference. They show the scale, and are no like-for-like comparison."""),
        _table(["design", "code", "device and size", "Mb/s"], _PUBLISHED),
        "## The designs",
        *_designs(results, missing),
        "## Method",
        _method(results),
        "The simulated clock counts, beside the timing model's over many more frames:",
        _simulations(results),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"
