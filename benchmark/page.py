"""The performance page, written from measurements."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple

from hardware import Measured
from software import ITPP_ROUNDS, ITPP_SWEEPS, SNRS_DB, Software

from ipdec.hdl.board.boards import BOARDS
from ipdec.hdl.lib.resources import Resources
from ipdec.hdl.synthesis.estimate import estimate_resources
from ipdec.model.channels.channel import NAMED_TAPS, PartialResponse
from ipdec.model.design.config import Config
from ipdec.model.markdown import markdown_table
from ipdec.model.plan.timing import Timing

_NONE = "–"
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

Results = Sequence[Measured]


def _paragraph(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False)


def _section(
    title: str, text: str, headings: Sequence[str], rows: Iterable[Sequence[object]]
) -> list[str]:
    """Nothing, if there is no row."""
    listed = list(rows)
    return [f"## {title}", _paragraph(text), markdown_table(headings, listed)] if listed else []


def _channel(config: Config) -> str:
    if not isinstance(config.channel, PartialResponse):
        return config.channel.description
    taps = config.channel.taps
    return next((name for name, each in NAMED_TAPS.items() if each == taps), f"{len(taps)} taps")


def _fer(errors: int, frames: int) -> str:
    return f"{errors:,}/{frames:,}"


def _name(result: Measured) -> str:
    return f"`{result.design.name}`"


def _number(value: float | None, decimals: int = 0) -> str:
    return _NONE if value is None else f"{value:,.{decimals}f}"


def _clocks(result: Measured, snr_db: float) -> str:
    simulated = result.simulation and snr_db == result.design.snr
    return _number(result.clocks_per_frame(snr_db), 1) + ("" if simulated else " †")


def _microseconds(result: Measured, clocks: float) -> str:
    fmax = result.report.fmax_mhz
    return _number(fmax and clocks / fmax, 1)


def _counts(resources: Resources) -> list[str]:
    return [f"{count:,}" for count in astuple(resources)]


def _speed(results: Results) -> list[str]:
    def row(result: Measured) -> list[str]:
        code, snr_db = result.config.code, result.design.snr
        return [
            *(_name(result), f"({code.n_sent},{code.k})", _channel(result.config), f"{snr_db:g}"),
            _clocks(result, snr_db),
            *(_number(result.report.fmax_mhz, 1), _number(result.mbps())),
            _microseconds(result, result.points[snr_db].mean_latency),
        ]

    return _section(
        "Speed",
        "Each design is the file of its name in `configs/`; `paper` is the defaults. One with no "
        "Fmax was synthesised and packed, but not routed.",
        ["design", "code", "channel", "SNR, dB", "clocks a frame", "MHz", "Mb/s", "latency, µs"],
        map(row, results),
    )


def _size(results: Results) -> list[str]:
    def row(result: Measured) -> list[object]:
        graph, device = Timing(result.config).routing.name, result.report.device.split("-")[1]
        return [_name(result), result.config.lanes, graph, device, *_counts(result.report.used)]

    return _section(
        "Size",
        "The whole board design, with its serial link. An ECP5-85F has 83,640 LUTs, 156 "
        "multipliers and 208 block RAMs.",
        ["design", "lanes", "graph", "ECP5", *Resources.LABELS.values()],
        map(row, results),
    )


def _against_snr(result: Measured) -> list[str]:
    def row(snr_db: float) -> list[str]:
        point = result.points[snr_db]
        return [
            *(f"{snr_db:g}", f"{point.mean_sweeps:.2f}", _clocks(result, snr_db)),
            *(_number(result.mbps(snr_db)), _microseconds(result, point.mean_latency)),
            _fer(point.frame_errors, point.frames),
        ]

    return _section(
        f"{_name(result)} against SNR",
        "A frame that fails runs the whole schedule, and those behind it wait.",
        ["SNR, dB", "mean sweeps", "clocks a frame", "Mb/s", "latency, µs", "frame errors"],
        map(row, result.design.sweep),
    )


def _against_lanes(results: Results) -> list[str]:
    def row(result: Measured) -> list[object]:
        clocks = _clocks(result, result.design.snr)
        graph = Timing(result.config).routing.name
        return [result.config.lanes, graph, clocks, *_counts(result.report.used)]

    return _section(
        "Against lanes",
        f"`{results[0].design.config}`, with only `lanes` changed." if results else "",
        ["lanes", "graph", "clocks a frame", *Resources.LABELS.values()],
        map(row, sorted(results, key=lambda result: result.config.lanes)),
    )


def _blocks(results: Results) -> list[str]:
    shares = [result.report.blocks for result in results]
    names = dict.fromkeys(name for each in shares for name in each)
    return _section(
        "Each block's LUTs",
        "The graph holds the check units of min-sum and of the feasibility checker. `packing` is "
        "what nextpnr adds to the netlist.",
        ["block", *map(_name, results)],
        (
            [name, *(_number(each[name].luts if name in each else None) for each in shares)]
            for name in sorted(names, key=lambda name: name in ("link", "board", "packing"))
        ),
    )


def _density(results: Results) -> list[str]:
    def row(result: Measured) -> list[str]:
        blocks, point = result.report.blocks, result.points[result.design.snr]
        luts = result.report.used.luts - sum(
            blocks[name].luts for name in ("link", "board") if name in blocks
        )
        per_sweep = result.config.code.n_sent * point.mean_sweeps / point.clocks_per_frame
        cells = (_name(result), _channel(result.config), f"{result.design.snr:g}", f"{luts:,}")
        return [*cells, f"{per_sweep:.1f}", f"{1000 * per_sweep / luts:.2f}"]

    return _section(
        "Work for the logic",
        """The core alone on an Artix-7, counted by Yosys's `synth_xilinx`. The work is coded
        bits × mean sweeps / clocks a frame, so the pass that starts a frame counts against it.
        The open min-sum decoders of dshekhalev/FEC report 0.8 to 1.35 for 1,000 LUT6, with no
        interference.""",
        ["design", "channel", "SNR, dB", "LUT6", "bits a clock and sweep", "for 1,000 LUT6"],
        map(row, results),
    )


def _estimates(results: Results) -> list[str]:
    def error(result: Measured, guess: Resources, kind: str) -> float:
        return (getattr(guess, kind) - (built := getattr(result.report.used, kind))) / max(1, built)

    guesses = [
        (each, estimate_resources(each.config, each.design.top, each.report.available))
        for each in results
    ]
    errors = {kind: [error(*pair, kind) for pair in guesses] for kind in Resources.LABELS}
    return _section(
        "The estimate of `ipdec info`",
        f"""Its error over the {len(results)} ECP5 designs of this page. Its prices for LUTs were
        fitted to most of them, so it may be further off on others. Its clocks come from the timing
        model, on a few frames.""",
        ["", "lowest", "highest"],
        (
            [label, f"{min(errors[kind]):+.0%}", f"{max(errors[kind]):+.0%}"]
            for kind, label in Resources.LABELS.items()
            if results
        ),
    )


def _beside_software(results: Results, software: Software | None) -> list[str]:
    if software is None:
        return []
    rows: dict[str, list[str]] = {}
    for snr_db in SNRS_DB:
        for result in results:
            point = result.points[snr_db]
            cells = [_number(result.mbps(snr_db)), _fer(point.frame_errors, point.frames)]
            rows.setdefault(f"FPGA, {_name(result)}", []).extend(cells)
        for timed in software.timings[snr_db]:
            cells = [f"{timed.mbps:.2f}", _fer(timed.frame_errors, timed.frames)]
            rows.setdefault(timed.decoder, []).extend(cells)
    return _section(
        "Beside software",
        f"""The default code on dicode. Each software decoder ran on one core of
        {software.machine}, on the same frames, for a few CPU seconds at most.
        The IT++ rows join its SISO equaliser and its LDPC decoder, know the
        noise variance, and stop at the first codeword, or else after {ITPP_ROUNDS} rounds of
        {ITPP_SWEEPS} sweeps.""",
        ["decoder", *(f"{what} at {snr:g} dB" for snr in SNRS_DB for what in ("Mb/s", "errors"))],
        ([name, *cells] for name, cells in rows.items()),
    )


def _engines(software: Software | None) -> list[str]:
    return _section(
        "The engines",
        """Coded Mb/s of `ipdec ber` on that core, frames and counting included.""",
        ["job", "numpy", "compiled", "speed-up"],
        (
            [
                row.job,
                f"{row.numpy_mbps:.2f}",
                _number(row.compiled_mbps),
                f"{row.compiled_mbps / row.numpy_mbps:.0f}×",
            ]
            for row in (software.engines if software else ())
        ),
    )


def _method(results: Results) -> str:
    tools = " or ".join(sorted({result.report.tools for result in results if result.report.router}))
    points = [
        """**Mb/s** is the coded bits sent × Fmax / mean clocks a frame, with frames back to
        back and failed frames included. It is the core's; the boards' serial link is far
        slower.""",
        f"""**Fmax and resources** are from {tools}, for speed grade 6, with the clock, seed and
        router of each configuration. LUTs include carry chains and distributed RAM. Those of
        `wifi-r56`, `paper-fast`, `mimo`, `page`, `nr-long` and `pon` are of this release's
        hardware. The others are of earlier hardware, which takes the same clocks.""",
        """**Clock counts** come from simulating the Verilog, filling and draining included. Those
        marked † come from the timing model, which every simulation checks clock for clock.""",
        """**Latency** is the timing model's mean, from a frame's first input beat to its last
        output beat, with the core full. [Interface](interface.md#sweep-limit) gives the worst
        case.""",
        """**Frames** are random codewords. An FPGA's errors are those of the bit-exact model.""",
        """**To measure again**, run `python benchmark/run.py`, which takes hours, or give it
        `--only NAME`. It keeps each design's result in `benchmark/results`, and writes this
        page from those. The software rows need a C++ compiler and IT++ (Debian's
        `libitpp-dev`).""",
    ]
    return "\n".join("- " + textwrap.indent(_paragraph(point), "  ").lstrip() for point in points)


def render(results: Results, software: Software | None) -> str:
    def table(name: str, write: Callable[[Results], list[str]]) -> list[str]:
        return write([result for result in results if name in result.design.tables])

    parts = [
        "# Performance",
        _paragraph("""Hardware figures come from place and route and from simulation. Nothing
            here has run on a physical board."""),
        *table("designs", _speed),
        *table("designs", _size),
        *(part for result in results for part in _against_snr(result)),
        *table("lanes", _against_lanes),
        *table("blocks", _blocks),
        *table("density", _density),
        *_estimates([result for result in results if BOARDS[result.report.board].capacity]),
        *table("software", lambda chosen: _beside_software(chosen, software)),
        *_engines(software),
        *_section(
            "Published decoders",
            """Reported figures, not measured here: for other codes and devices, and channels with
            no interference. They show the scale, and are no like-for-like comparison.""",
            ["design", "code", "device and size", "Mb/s"],
            _PUBLISHED,
        ),
        "## Method",
        _method(results),
    ]
    return "\n\n".join(parts) + "\n"
