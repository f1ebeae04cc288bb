"""Pictures of a result or a classification. They need the `plot` extra, and never open a window.

Each panel takes a `Result` and optionally the axes to draw on, and returns the axes.
"""

from typing import Any

import numpy as np
import polars as pl

from . import _checks
from ._text import percent, safe
from .census import Result
from .census.history import history

with _checks.extra("plot"):
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, FuncFormatter

__all__ = ["basins", "discovery", "hardness", "overview", "unseen_mass", "waterfall"]

_BLUE, _ORANGE, _GREY = "#1f5fa8", "#d9731a", "#6b6b6b"
_CLASS_COLOURS = {"easy": "#2f8f5b", "moderate": "#1f5fa8", "hard": "#d9731a", "extreme": "#b3261e"}


def _panel(axes: Axes | None, title: str, across: str, up: str) -> Axes:
    axes = axes or Figure(figsize=(5.5, 4), layout="constrained").subplots()
    axes.set(xlabel=across, ylabel=up)
    axes.set_title(title, loc="left", fontweight="bold", fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    return axes


def _thinned(length: int) -> Any:
    """Positions that are enough to draw a monotone curve on either scale."""
    spread = np.concatenate([np.linspace(1, length, 1000), np.geomspace(1, max(length, 1), 1000)])
    return np.unique(spread.astype(int))[-length:] - 1 if length else np.zeros(0, dtype=int)


def _mark_stop(axes: Axes, result: Result) -> None:
    if result.stop_run:
        axes.axvline(result.stop_run, color=_GREY, linewidth=1, label=f"stop, at run {result.stop_run:,}")


def discovery(result: Result, axes: Axes | None = None) -> Axes:
    """Optima found against runs, with the anytime lower bound, the stop and an extrapolation."""
    axes, counts = _panel(axes, "Optima found", "runs", "optima"), result._counts
    if counts.runs:
        past = history(result)
        runs, found, bounds = past["runs"], past["found"], past["anytime_lower_bound"]
        axes.plot(
            runs,
            np.array(bounds, dtype=float),
            color=_ORANGE,
            label=f"lower bound on the total ({percent(result.confidence)})",
        )
        axes.plot(runs, found, color=_BLUE, label="found")
        ahead = np.linspace(counts.runs, 2 * counts.runs, 50)
        expected = [found for found, _ in counts.curve(ahead.tolist())]
        axes.plot(ahead, expected, color=_BLUE, linestyle="--", label="extrapolated")
        _mark_stop(axes, result)
        axes.set(yscale="log") if max(bounds) > 20 * counts.found else axes.set_ylim(bottom=0)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.legend(framealpha=1, edgecolor="white", fontsize=9, loc="lower right")
    return axes


def unseen_mass(result: Result, axes: Axes | None = None) -> Axes:
    """The upper bound on the chance of a new optimum, against runs."""
    axes = _panel(
        axes, "Chance of a new optimum", "runs", f"upper bound ({percent(result.confidence)} confidence)"
    )
    if result._counts.runs:
        past = history(result)
        axes.step(past["runs"], past["unseen_mass"], where="post", color=_BLUE)
        axes.set(xscale="log", yscale="log")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
        _mark_stop(axes, result)
    return axes


def basins(result: Result, axes: Axes | None = None) -> Axes:
    """Each optimum's share of the runs, largest first."""
    axes, hits = _panel(axes, "Basin sizes", "rank", "share of runs"), np.sort(result._counts.hits())[::-1]
    if len(hits):
        at = _thinned(len(hits))
        axes.loglog(at + 1, hits[at] / hits.sum(), color=_BLUE, marker="." if len(hits) < 100 else "")
    return axes


def waterfall(result: Result, axes: Axes | None = None) -> Axes:
    """The value of every run, best first. Each plateau is an optimum that was found again and again."""
    axes, counts = _panel(axes, "Objective values", "runs, best first", "value"), result._counts
    values, hits = counts.values(), counts.hits()
    order = np.argsort(-values if counts.maximize else values)[: np.count_nonzero(~np.isnan(values))]
    if len(order):
        at = _thinned(len(order))
        axes.stairs(
            values[order][at], [0, *np.cumsum(hits[order])[at]], baseline=None, color=_BLUE, linewidth=1.5
        )
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    else:
        axes.text(0.5, 0.5, "no values were given", ha="center", color=_GREY, transform=axes.transAxes)
    return axes


def overview(result: Result) -> Figure:
    """All four panels."""
    figure = Figure(figsize=(10, 6.6), layout="constrained")
    for draw, axes in zip(
        (discovery, unseen_mass, basins, waterfall), figure.subplots(2, 2).flat, strict=True
    ):
        draw(result, axes)
    return figure


def hardness(table: pl.DataFrame) -> Figure:
    """Each instance's count with its interval, from `classify`. An arrow marks an open upper end."""
    rows = table.drop_nulls("log10").reverse().to_dicts()
    figure = Figure(figsize=(8, min(1.6 + 0.26 * len(rows), 200)), layout="constrained")
    axes = _panel(figure.subplots(), "Local optima", "number of optima", "")
    for at, row in enumerate(rows):
        colour, centre = _CLASS_COLOURS[row["hardness"]], row["log10"]
        low = centre if row["low"] >= 1e300 else np.log10(max(row["low"], 1))
        axes.plot([low, np.log10(row["high"]) if row["high"] else centre], [at, at], color=colour)
        axes.plot(
            centre, at, marker="o" if row["high"] else ">", color=colour, markersize=5, label=row["hardness"]
        )
    axes.set_yticks(range(len(rows)), [safe(row[table.columns[0]], 50) for row in rows], parse_math=False)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.xaxis.set_major_formatter(FuncFormatter(lambda power, _: f"$10^{{{power:g}}}$"))
    legend = {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    if legend:
        axes.legend(legend.values(), legend, frameon=False, loc="lower right")
    return figure
