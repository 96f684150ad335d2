"""The figures of the experiments."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..rates.plot import literal
from . import measurements as ex

# A fixed-point curve lies on its float curve, which must show through it.
_OVER_FLOAT = {"marker": "s", "linestyle": "--", "fillstyle": "none", "ms": 8}
_STYLES: dict[str, dict[str, Any]] = {
    ex.GRADIENT_5: {"color": "C4", "marker": "v"},
    ex.GRADIENT_20: {"color": "C1", "marker": "^"},
    ex.GRADIENT_40: {"color": "C5", "marker": "<"},
    ex.NEWTON: {"color": "C0", "marker": "o"},
    ex.NEWTON_20: {"color": "C9", "marker": "x", "linestyle": ":"},
    ex.JACOBI: {"color": "C3", "marker": "+", "linestyle": "--"},
    ex.JOINT_MPD: {"color": "C2", "marker": "D"},
    ex.FLOAT: {"color": "C0", "marker": "o"},
    ex.FIXED: {"color": "C1", **_OVER_FLOAT},
    ex.FEEDBACK_FLOAT: {"color": "C2", "marker": "o"},
    ex.FEEDBACK: {"color": "C3", **_OVER_FLOAT},
    ex.TURBO: {"color": "0.25", "marker": "D", "linestyle": "-."},
}
_TITLES = {
    "dicode": "dicode: 1, -1",
    "longtail": "longtail: 17 taps",
    "epr4": "epr4: 1, 1, -1, -1",
    "deg3": "deg3: 1, 1, 1, -1",
}


def figures(results: ex.Measurements) -> dict[str, Figure]:
    """File name -> figure."""
    return {
        "headline.png": _headline(results),
        "objective.png": _objective(results),
        "inner-loops.png": _inner_loops(results),
        "channels.png": _channels(results),
    }


def _draw_rates(axes: Axes, results: ex.Measurements, channel: str, labels: Sequence[str]) -> None:
    axes.set(yscale="log", xlabel="SNR = Σh² / σ²  (dB)", ylabel="bit error rate")
    rates = []
    for label in labels:
        seen = [point for point in results.curves[channel, label] if point.bit_errors]
        snrs, style = [point.snr_db for point in seen], {"ms": 4.5, **_STYLES[label]}
        rates += [point.ber for point in seen]
        axes.plot(snrs, [point.ber for point in seen], label=label, **style)
        for point in seen:
            axes.vlines(point.snr_db, *point.ber_interval, color=style["color"], lw=1, alpha=0.5)
    axes.set_ylim(min(rates, default=1e-3) / 2.5, max(rates, default=0.1) * 2)
    axes.grid(which="major", alpha=0.5)
    axes.grid(which="minor", alpha=0.15)
    axes.legend(fontsize="small")


def _headline(results: ex.Measurements) -> Figure:
    figure, code = Figure(figsize=(7, 4.6), layout="constrained"), results.code
    axes = figure.subplots()
    _draw_rates(axes, results, "dicode", ex.HEADLINE_CURVES)
    axes.set_title(literal(f"Dicode channel, {code.name:.40} ({code.n},{code.k}) code"))
    return figure


def _inner_loops(results: ex.Measurements) -> Figure:
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.subplots()
    labels = [label for label in ex.PAPER_CURVES["dicode"] if label != ex.JOINT_MPD]
    _draw_rates(axes, results, "dicode", labels)
    axes.set_title("Inner loops on the dicode channel")
    return figure


def _channels(results: ex.Measurements) -> Figure:
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    for axes, (channel, title) in zip(figure.subplots(2, 2).flat, _TITLES.items(), strict=True):
        labels = [label for label in ex.PAPER_CURVES["epr4"] if (channel, label) in results.curves]
        _draw_rates(axes, results, channel, labels)
        axes.set_title(title)
    return figure


def _objective(results: ex.Measurements) -> Figure:
    panels = {
        "Method": {"gradient descent": ex.Descent("gradient"), "Newton": ex.Descent()},
        "Newton's (inner, outer) steps": {
            "({},{})".format(*split): ex.Descent(split=split) for split in ex.SPLITS
        },
        "Newton's growth of t": {f"α = {a:g}": ex.Descent(alpha=a) for a in ex.ALPHAS},
    }
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    row = figure.subplots(1, 3, sharey=True)
    for axes, (title, runs) in zip(row, panels.items(), strict=True):
        for label, run in runs.items():
            axes.plot(results.objectives[run], label=label, marker=".", ms=4)
        axes.set(title=title, xlabel="steps of the inner loop")
        axes.grid(alpha=0.4)
        axes.legend(fontsize="small")
    # The start at x = 1/2 is far above the rest, and would flatten every difference.
    lowest = min(values.min() for values in results.objectives.values())
    row[0].set(ylabel="mean of |r - Cs|²", ylim=(0.9 * lowest, 4 * lowest))
    return figure
