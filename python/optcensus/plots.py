"""Pictures of results, comparisons and classes. They need the `plot` extra, and never open a window."""

import textwrap
from typing import Any

import numpy as np
import polars as pl

from . import _checks
from ._text import percent, safe
from .census.history import history
from .census.result import Result, counts_of
from .comparison import Comparison
from .planning import doubt_of, expected_best, outlook, table_of

with _checks.extra("plot"):
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter
    from matplotlib.transforms import ScaledTranslation

__all__ = [
    "basins",
    "best_by_run",
    "comparison",
    "discovery",
    "hardness",
    "overview",
    "restarts",
    "unseen_mass",
    "waterfall",
]

_BLUE, _ORANGE, _GREY = "#1f5fa8", "#d9731a", "#6b6b6b"
# The room that the ticks and the name of the lower axis take.
_LABEL_INCHES = 0.42
# About as many as fit across a panel. The key of an entry takes the room of eight.
_LEGEND_LETTERS = 70
_MARKERS = "os^x"
_CLASS_COLOURS = {"easy": "#2f8f5b", "moderate": "#1f5fa8", "hard": "#d9731a", "extreme": "#b3261e"}


def _panel(axes: Axes | None, title: str, across: str, up: str) -> Axes:
    axes = axes or Figure(figsize=(5.5, 4), layout="constrained").subplots()
    axes.set(xlabel=across, ylabel=up)
    axes.set_title(title, loc="left", fontweight="bold", fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    return axes


def _counts_on(axis: Axis) -> None:
    """Whole ticks. On a log scale they depend on the range, so this comes after the drawing."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and low < 0.5:
        # A single count is drawn in the middle of two decades.
        low, high = 0.9, 2.2
        axis.set_view_interval(low, high, ignore=True)
    if axis.get_scale() == "log" and high > 5 * max(low, 1):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    else:
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    shorten = EngFormatter(sep="")
    axis.set_major_formatter(lambda count, _: shorten(count) if high > 10_000 else f"{count:,.0f}")
    axis.set_minor_formatter(NullFormatter())


def _legend(axes: Axes) -> None:
    """Below the panel, where it can hide nothing."""
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        below = axes.transAxes + ScaledTranslation(0, -_LABEL_INCHES, axes.figure.dpi_scale_trans)
        columns = max(_LEGEND_LETTERS // (max(map(len, labels)) + 8), 1)
        legend = axes.legend(handles, labels, loc="upper center", ncols=columns, frameon=False, fontsize=9)
        legend.set_bbox_to_anchor((0.5, 0), below)


def _without_values(axes: Axes) -> Axes:
    axes.text(0.5, 0.5, "no values were given", ha="center", color=_GREY, transform=axes.transAxes)
    return axes


def _thinned(length: int) -> Any:
    """Positions that are enough to draw a monotone curve on either scale."""
    spread = np.concatenate([np.linspace(1, length, 1000), np.geomspace(1, max(length, 1), 1000)])
    return np.unique(spread.astype(int))[-length:] - 1 if length else np.zeros(0, dtype=int)


def _mark_stop(axes: Axes, result: Result) -> None:
    if result.stop_run:
        axes.axvline(result.stop_run, color=_GREY, linewidth=1, label=f"stop, at run {result.stop_run:,}")


def _mark_merged_values(axes: Axes, result: Result) -> None:
    if doubt_of(counts_of(result)):
        axes.set_title("too good: the tolerance merges values", loc="right", color=_ORANGE, fontsize=7)


def discovery(result: Result, axes: Axes | None = None) -> Axes:
    """Optima found against runs, with the anytime lower bound, the stop and an extrapolation.

    Args:
        result: What to draw.
        axes: Where to draw it. By default on a new figure.

    Returns:
        The axes.
    """
    axes, counter = _panel(axes, "Optima found", "runs", "optima"), counts_of(result)
    if counter.runs:
        past = history(result)
        runs, found, bounds = past["runs"], past["found"], past["anytime_lower_bound"]
        axes.plot(
            runs,
            np.array(bounds, dtype=float),
            color=_ORANGE,
            linewidth=4,
            alpha=0.6,
            label=f"lower bound ({percent(result.confidence)})",
        )
        axes.plot(runs, found, color=_BLUE, label="found")
        ahead = np.linspace(counter.runs, 2 * counter.runs, 50)
        expected = [found for found, _ in counter.curve(ahead.tolist())]
        axes.plot(ahead, expected, color=_BLUE, linestyle="--", label="extrapolated")
        _mark_stop(axes, result)
        if max(bounds) > 20 * counter.found:
            axes.set(yscale="log")
        else:
            axes.set_ylim(bottom=0)
        _counts_on(axes.xaxis)
        _counts_on(axes.yaxis)
        _legend(axes)
    return axes


def unseen_mass(result: Result, axes: Axes | None = None) -> Axes:
    """The upper bound on the chance of a new optimum, against runs.

    Args:
        result: What to draw.
        axes: Where to draw it. By default on a new figure.

    Returns:
        The axes.
    """
    axes = _panel(
        axes, "Chance of a new optimum", "runs", f"upper bound ({percent(result.confidence)} confidence)"
    )
    if counts_of(result).runs:
        past = history(result)
        axes.step(past["runs"], past["unseen_mass"], where="post", color=_BLUE)
        axes.set(xscale="log", yscale="log", ylim=(0.8 * min(past["unseen_mass"]), 1.05))
        percentages = FuncFormatter(lambda share, _: f"{100 * share:g}%")
        axes.yaxis.set_major_formatter(percentages)
        # Over less than a decade only the minor ticks can show the scale.
        axes.yaxis.set_minor_formatter(percentages if axes.get_ylim()[0] > 0.1 else "")
        _mark_stop(axes, result)
        _counts_on(axes.xaxis)
    return axes


def basins(result: Result, axes: Axes | None = None) -> Axes:
    """Each optimum's share of the runs, largest first.

    Args:
        result: What to draw.
        axes: Where to draw it. By default on a new figure.

    Returns:
        The axes.
    """
    axes = _panel(axes, "Basin sizes", "rank", "share of runs")
    hits = np.sort(counts_of(result).hits())[::-1]
    if len(hits):
        at = _thinned(len(hits))
        axes.loglog(at + 1, hits[at] / hits.sum(), color=_BLUE, marker="." if len(hits) < 100 else "")
        axes.set_ylim(top=min(axes.get_ylim()[1], 1.05))
        _counts_on(axes.xaxis)
    return axes


def waterfall(result: Result, axes: Axes | None = None) -> Axes:
    """The value of every run, best first. Each plateau is an optimum that was found again and again.

    Args:
        result: What to draw.
        axes: Where to draw it. By default on a new figure.

    Returns:
        The axes.
    """
    axes, counter = _panel(axes, "Objective values", "runs, best first", "value"), counts_of(result)
    values, hits = counter.values(), counter.hits()
    order = np.argsort(-values if counter.maximize else values)[: np.count_nonzero(~np.isnan(values))]
    if len(order):
        at = _thinned(len(order))
        axes.stairs(
            values[order][at], [0, *np.cumsum(hits[order])[at]], baseline=None, color=_BLUE, linewidth=1.5
        )
        _counts_on(axes.xaxis)
        _mark_merged_values(axes, result)
    else:
        _without_values(axes)
    return axes


def best_by_run(result: Result, axes: Axes | None = None) -> Axes:
    """The best value so far, against runs, and the outlook while it is not confirmed.

    Args:
        result: What to draw.
        axes: Where to draw it. By default on a new figure.

    Returns:
        The axes.
    """
    axes, past = _panel(axes, "Best value so far", "runs", "value"), history(result)
    if not past["best_runs"]:
        return _without_values(axes)
    runs, values = [*past["best_runs"], result.runs], [*past["best_values"], past["best_values"][-1]]
    axes.step(
        runs,
        values,
        where="post",
        color=_BLUE,
        label=f"reached by {result.best_hits:,} of {result.runs:,} runs",
    )
    axes.plot(runs[:-1], values[:-1], ".", color=_BLUE)
    if result.gain_high and not result.best_confirmed:
        _draw_outlook(axes, result, values[-1])
    axes.set(xscale="log")
    _mark_stop(axes, result)
    _counts_on(axes.xaxis)
    _legend(axes)
    return axes


def _draw_outlook(axes: Axes, result: Result, best: float) -> None:
    ahead = outlook(result, np.unique(np.geomspace(1, 9 * result.runs, 60).round()))
    runs, sign = result.runs + ahead["more"], 1 if result.maximize else -1
    axes.plot(runs, best + sign * ahead["gain"], color=_ORANGE, linestyle="--", label="more runs (a guess)")
    axes.fill_between(
        runs,
        best,
        best + sign * ahead["gain_high"],
        color=_ORANGE,
        alpha=0.15,
        linewidth=0,
        label="probably within",
    )


def restarts(result: Result, axes: Axes | None = None) -> Axes:
    """What a number of restarts would give next time: the chance of today's best, and the expected best.

    Args:
        result: What to draw.
        axes: Where to draw it. By default on a new figure.

    Returns:
        The axes.
    """
    axes = _panel(axes, "Restarts next time", "restarts", "")
    if result.best_hits is None:
        return _without_values(axes)
    counts = np.unique(np.geomspace(1, result.runs, 60).round()).astype(int).tolist()
    table = table_of(counts_of(result), counts)
    axes.plot(table["restarts"], table["chance_of_best"], color=_BLUE, marker="." if len(counts) < 10 else "")
    axes.set(xscale="log", ylim=(0, 1.02))
    axes.set_ylabel("chance of today's best", color=_BLUE)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    _counts_on(axes.xaxis)
    _mark_merged_values(axes, result)
    other = axes.twinx()
    other.plot(table["restarts"], table["expected_best"], color=_ORANGE)
    other.set_ylabel("expected best value", color=_ORANGE)
    other.spines["top"].set_visible(False)
    return axes


def overview(result: Result) -> Figure:
    """All six panels, or the three that need no values.

    Args:
        result: What to draw.

    Returns:
        A figure, which `savefig` writes to a file.
    """
    of_values, of_optima = (best_by_run, waterfall, restarts), (discovery, unseen_mass, basins)
    rows = [of_optima] if counts_of(result).best_hits is None else [of_values, of_optima]
    figure = Figure(figsize=(13, 3.8 * len(rows)), layout="constrained")
    for panels, places in zip(rows, figure.subplots(len(rows), 3, squeeze=False), strict=True):
        for draw, axes in zip(panels, places, strict=True):
            draw(result, axes)
    return figure


def comparison(race: Comparison) -> Figure:
    """The best value to expect of each solver against time, if its runs go as these did.

    Args:
        race: What `compare` returns.

    Returns:
        A matplotlib figure.
    """
    figure = Figure(figsize=(5.5, 4 + 0.15 * len(race.table)), layout="constrained")
    is_timed = "seconds" in race.log.columns
    axes = _panel(figure.subplots(), "Expected best value", "seconds" if is_timed else "runs", "value")
    if race.best_value is None:
        _without_values(axes)
        return figure
    for at, ((name,), runs) in enumerate(race.log.group_by("solver", maintain_order=True)):
        values = runs["value"].drop_nulls()
        if len(values):
            counts = np.unique(np.geomspace(1, len(values), 60).round())
            each = (runs["seconds"].sum() if is_timed else len(runs)) / len(values)
            expected = expected_best(values, counts.astype(int).tolist(), race.maximize)
            # There are ten colours. Matplotlib hides a label that begins with _, and takes $ for a formula.
            marker = _MARKERS[at // 10 % len(_MARKERS)]
            label = " " + textwrap.fill(safe(name, 200), 50).replace("$", r"\$")
            axes.plot(counts * float(each), expected, marker=marker, markersize=3, label=label)
    if race.round_seconds:
        axes.axvline(race.round_seconds, color=_GREY, linewidth=1, label="a round")
    axes.set(xscale="log")
    if not is_timed:
        _counts_on(axes.xaxis)
    _legend(axes)
    return figure


def hardness(table: pl.DataFrame) -> Figure:
    """Each instance's count with its interval, from `classify`. An arrow marks an open upper end.

    Args:
        table: The frame that `classify` returns.

    Returns:
        A matplotlib figure.
    """
    rows = table.drop_nulls("log10").reverse().to_dicts()
    figure = Figure(figsize=(8, min(1.6 + 0.26 * len(rows), 200)), layout="constrained")
    axes = _panel(figure.subplots(), "Local optima", "number of optima", "")
    for at, row in enumerate(rows):
        colour, centre = _CLASS_COLOURS[row["hardness"]], row["log10"]
        low = centre if row["low"] >= 1e300 else np.log10(max(row["low"], 1))
        axes.plot([low, np.log10(row["high"]) if row["high"] else centre], [at, at], color=colour)
        axes.plot(centre, at, marker="o" if row["high"] else ">", color=colour, markersize=5)
    present = set(table["hardness"])
    for name, colour in _CLASS_COLOURS.items():
        if name in present:
            axes.plot([], [], "o", color=colour, markersize=5, label=name)
    axes.set_yticks(range(len(rows)), [safe(row[table.columns[0]], 50) for row in rows], parse_math=False)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.xaxis.set_major_formatter(FuncFormatter(lambda power, _: f"$10^{{{power:g}}}$"))
    _legend(axes)
    return figure
