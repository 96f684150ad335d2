"""FER and BER against SNR, from one run or several."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..errors import IpdecError
from ..files import atomic_path
from .error_counts import Point
from .results import ErrorRates

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_MARKERS = "osD^Ph*X"


def plot_error_rates(results: ErrorRates | Mapping[str, ErrorRates], path: str | Path) -> None:
    """Plot one run, or several by label, with 95% intervals, as PNG, SVG or PDF."""
    save_figure(error_rate_figure(results), path)


def error_rate_figure(results: ErrorRates | Mapping[str, ErrorRates]) -> Figure:
    runs = {"": results} if isinstance(results, ErrorRates) else results
    curves = [
        (f"{label}: {decoder}" if label else decoder, decoder, run.curve(decoder))
        for label, run in runs.items()
        for decoder in run.decoders
    ]
    if not curves:
        raise IpdecError("there are no points to plot; run `ipdec ber -o FOLDER` first")
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    frame_axes, bit_axes = figure.subplots(1, 2, sharex=True)
    handles = []
    for index, (_, decoder, curve) in enumerate(curves):
        # Fixed point lies almost on top of float, and must leave it visible.
        style: dict[str, Any] = {
            "color": f"C{index % 10}",
            "marker": _MARKERS[index % len(_MARKERS)],
            "linestyle": "--" if decoder == "fixed" else "-",
            "markerfacecolor": "none" if decoder == "fixed" else f"C{index % 10}",
            "markersize": 7 if decoder == "fixed" else 4,
        }
        _draw(frame_axes, curve, "fer", style)
        _draw(bit_axes, curve, "ber", style)
        handles.append(Line2D([], [], **style))
    labels = [literal(label) for label, _, _ in curves]
    if any(not point.frame_errors for _, _, curve in curves for point in curve):
        handles.append(Line2D([], [], color="grey", marker="v", linestyle="none"))
        labels.append("no errors: FER is below")
    for axes, name in ((frame_axes, "frame error rate"), (bit_axes, "bit error rate (all n bits)")):
        axes.set(xlabel="SNR = Σh² / σ²  (dB)", ylabel=name)
        axes.grid(which="major", alpha=0.5)
        axes.grid(which="minor", alpha=0.15)
    add_legend(figure, handles, labels)
    figure.suptitle(literal(design_title([run.design for run in runs.values()])))
    return figure


def add_legend(figure: Figure, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """Below the panels, in as many columns as the longest label leaves room for."""
    columns = max(1, int(12 * figure.get_figwidth()) // (max(map(len, labels)) + 8))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def save_figure(figure: Figure, path: str | Path) -> None:
    if Path(path).suffix.lower() not in PLOT_SUFFIXES:
        raise IpdecError(f"{path}: a plot's name must end in one of {', '.join(PLOT_SUFFIXES)}")
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=130)


def design_title(designs: Sequence[Mapping[str, Any]]) -> str:
    """What the designs have in common."""
    parts: list[str] = []
    for template in (
        "{code!s:.40} ({n},{k}) code",
        "channel {channel!s:.40}",
        "{schedule} schedule",
    ):
        texts = {template.format_map(design) for design in designs}
        parts += texts if len(texts) == 1 else []
    return ", ".join(parts)


def literal(text: str) -> str:
    """Matplotlib reads `$` as mathematics, and hides a label that starts with `_`."""
    text = text.encode(errors="replace").decode().replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def _draw(axes: Axes, curve: Sequence[Point], rate: str, style: Mapping[str, Any]) -> None:
    axes.set_yscale("log")
    if seen := [point for point in curve if point.frame_errors]:
        snrs = [point.snr_db for point in seen]
        rates = [getattr(point, rate) for point in seen]
        lows, highs = np.transpose([getattr(point, f"{rate}_interval") for point in seen])
        axes.plot(snrs, rates, **style)
        axes.vlines(snrs, lows, highs, color=style["color"], linewidth=1, alpha=0.6)
    if rate == "fer":
        for point in (point for point in curve if not point.frame_errors):
            axes.plot(point.snr_db, point.fer_interval[1], "v", color=style["color"], alpha=0.7)
