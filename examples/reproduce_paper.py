"""Rebuilds the figures and Table 1 of Eremeev & Reeves (2017), and adds the true counts.

    python reproduce_paper.py [DIMACS_FOLDER] [--output FOLDER] [--quick]

Without a folder, Table 1 has only the Johnson graphs, which are generated.
"""

import argparse
import itertools
import math
import re
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure

import optcensus as oc

# As printed: runs, found, L, L', the bootstrap, and the equal-basin interval.
PRINTED = {
    "johnson8-4-4": (10_000, "4,509", "572", "5,260", "7,145", "5,248 to 5,398"),
    "brock200_2": (1000, "972", "346", "13,263", "33,761", "12,214 to 26,212"),
    "MANN_a9": (10_000, "9,406", "7,824", "7.6e4", "1.5e5", "74,808 to 87,445"),
    "keller4": (10_000, "9,805", "1.4e5", "2.3e5", "4.9e5", "2.2e5 to 2.9e5"),
    "brock200_4": (1000, "999", "8.1e5", "1.1e5", "8.3e5", "9.0e4 to 2.0e7"),
    "johnson16-2-4": (10_000, "9,939", "1.6e5", "6.6e5", "1.6e6", "6.4e5 to 1.1e6"),
    "san200_0.7_2": (10_000, "9,945", "1.2e6", "7.2e5", "1.8e6", "7.0e5 to 1.2e6"),
    "san200_0.9_2": (10_000, "9,995", "4.1e6", "4.8e6", "1.2e7", "4.3e6 to 3.1e7"),
    "C125.9": (10_000, "9,999", "1.5e7", "1.1e7", "1e8", "9.0e6 to 1.1e9"),
    "gen200_p0.9_55": (10_000, "9,999", "1.1e6", "1.1e7", "1e8", "9.0e6 to 1.1e9"),
}
CURVES = {
    "true": ("true count", "black", "-", ""),
    "sampled": ("sampled count", "#b3261e", "", "x"),
    "rough": ("sampled count, unreliable", "#e39a95", "", "x"),
    "bootstrap": ("bootstrap", "#2f8f5b", "-", "."),
    "estimate": ("recommended estimate", "#8c56b8", ":", "."),
    "equal_basin_mle": ("equal-basin estimate, 95% interval", "#1f5fa8", "-", "."),
    "lower_bound": ("L', the census bound", "#d9731a", "-", "."),
    "first_repeat_bound": ("L, the first-repeat bound", "#d9731a", ":", "1"),
    "found": ("optima found", "grey", "--", ""),
}


def johnson(n, weight, distance):
    words = [set(word) for word in itertools.combinations(range(n), weight)]
    words.sort(key=lambda word: sorted(word, reverse=True))
    edges = [
        (i, j)
        for i, j in itertools.combinations(range(len(words)), 2)
        if len(words[i] ^ words[j]) >= distance
    ]
    return oc.problems.VertexCover(edges, complement=True)


def measure(name, problem, runs, exact_seconds, sample_seconds):
    """The paper's figures for one instance, with the true count if it is in reach, and a sampled one."""
    optima = oc.solve(problem, oc.stop.MaxRuns(runs), seed=1, ties="first").optima
    row = oc.estimate(optima.select("hits")).row(0, named=True)
    first_repeat = int((optima["first_run"] == np.arange(1, len(optima) + 1)).sum()) + 1
    try:
        true = oc.count_optima(problem, "exact", seconds=exact_seconds).count
    except ValueError:
        true = None
    sampled = oc.count_optima(problem, "sample", seconds=sample_seconds, precision=0.05, seed=1)
    print(f"{name}: found {row['found']}, true {true}, sampled {sampled.count}", flush=True)
    row |= {
        "first_repeat_bound": oc.first_repeat_bound(first_repeat),
        "true": true,
        "sampled": sampled.count if sampled.reliable else None,
        "rough": None if sampled.reliable else sampled.count,
    }
    figures = {key: float(row[key] or math.nan) for key in (*CURVES, "equal_basin_low", "equal_basin_high")}
    return {"name": name, "runs": runs, **figures}


def draw_counts(rows, title, across, path):
    table, figure = pl.DataFrame(rows), Figure(figsize=(9, 4.4), layout="constrained")
    axes, at = figure.subplots(), np.arange(len(rows))
    for key, (label, colour, line, marker) in CURVES.items():
        if table[key].is_nan().all():
            continue
        # Instances with names, rather than sizes, form no curve.
        style = (
            {"linestyle": line, "marker": marker} if across else {"linestyle": "", "marker": marker or "_"}
        )
        axes.plot(
            at if across else at + 0.05 * list(CURVES).index(key) - 0.25,
            table[key],
            label=label,
            color=colour,
            markersize=7,
            **style,
        )
    axes.vlines(at, table["equal_basin_low"], table["equal_basin_high"], color="#1f5fa8", alpha=0.5)
    axes.set(
        yscale="log", title=title, xlabel=across, ylabel="local optima", xticks=at, xticklabels=table["name"]
    )
    axes.tick_params("x", labelrotation=0 if across else 15)
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    figure.savefig(path, dpi=100)


def draw_intervals(path):
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    runs = np.arange(100, 2001, 20)
    for share, axes in zip((0.7, 0.8, 0.95), figure.subplots(1, 3), strict=True):
        counts = [(r, round(share * r)) for r in runs]
        for bound, style, label in [
            (oc.equal_basin_mle, {"color": "black"}, "most likely"),
            (oc.equal_basin_interval, {"color": "#1f5fa8"}, ["exact 95%", None]),
            (oc.darroch_interval, {"color": "#d9731a", "linestyle": "--"}, ["Darroch's 95%", None]),
        ]:
            axes.loglog(runs, [bound(*pair) for pair in counts], label=label, **style)
        axes.set(title=f"found / runs = {share}", xlabel="runs")
    figure.axes[0].set(ylabel="local optima")
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=100)


def shown(count):
    return (
        "-"
        if math.isnan(count)
        else f"{count:,.0f}"
        if count < 1e8
        else f"{count:.1e}".replace("e+0", "e").replace("e+", "e")
    )


def table_1(rows):
    yield (
        "| graph | | runs | found | L | L' | bootstrap | equal-basin interval | true | sampled |\n"
        + "|---" * 10
        + "|"
    )
    for row in rows:
        runs, *printed = PRINTED[row["name"]]
        yield f"| {row['name']} | paper | {runs:,} | {' | '.join(printed)} | | |"
        ours = [shown(row[key]) for key in ("found", "first_repeat_bound", "lower_bound", "bootstrap")]
        ours += [
            f"{shown(row['equal_basin_low'])} to {shown(row['equal_basin_high']).replace('-', 'infinity')}"
        ]
        ours += [shown(row["true"]), shown(row["sampled"])]
        yield f"| | ours | | {' | '.join(ours)} |"


def errors(families):
    """Where the truth is known: the median of each estimate over it, and how often the interval holds it."""
    keys = ["first_repeat_bound", "lower_bound", "equal_basin_mle", "bootstrap", "estimate", "sampled"]
    yield f"| family | {' | '.join(keys)} | equal-basin interval covers |\n" + "|---" * 8 + "|"
    for family, rows in families.items():
        if len(known := pl.DataFrame(rows).fill_nan(None).drop_nulls("true")):
            ratios = known.select((pl.col(keys) / pl.col("true")).median()).row(0)
            covers = known["true"].is_between(
                known["equal_basin_low"], known["equal_basin_high"].fill_null(math.inf)
            )
            cells = " | ".join(f"{ratio:.2f}" if ratio else "-" for ratio in ratios)
            yield f"| {family} | {cells} | {covers.sum()} of {len(known)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--output", type=Path, default=Path("paper"))
    parser.add_argument("--quick", action="store_true", help="fewer instances and less time")
    arguments = parser.parse_args()
    out, step, effort = arguments.output, 8 if arguments.quick else 1, 0.02 if arguments.quick else 1
    out.mkdir(parents=True, exist_ok=True)

    graphs = {"johnson8-4-4": johnson(8, 4, 4), "johnson16-2-4": johnson(16, 2, 4)}
    for path in sorted(arguments.folder.iterdir()) if arguments.folder else []:
        if (name := re.sub(r"\.clq.*", "", path.name)) in PRINTED:
            graphs[name] = oc.problems.VertexCover.read(path, complement=True)
    lines = sorted((Path(__file__).parent / "lines").glob("*.toml"), key=lambda path: path.stat().st_size)[
        ::step
    ]
    cases = {
        "NK": [(str(k), oc.problems.NK(15, k, seed=1), 1000, 5, 1) for k in range(2, 13, step)],
        "LABS": [(str(n), oc.problems.LABS(n), 1000, 30, 1.5) for n in range(7, 30, step)],
        "vertex cover": [(name, graphs[name], PRINTED[name][0], 4, 6) for name in PRINTED if name in graphs],
        "lines": [(path.stem, oc.problems.Line.read(path), 500, 10, 15) for path in lines],
    }
    families = {
        family: [
            measure(name, problem, runs, effort * exact, effort * sample)
            for name, problem, runs, exact, sample in each
        ]
        for family, each in cases.items()
    }
    draw_intervals(out / "figure1.png")
    draw_counts(families["NK"], "NK landscapes, n = 15, 1,000 runs", "K", out / "figure2.png")
    draw_counts(families["LABS"], "LABS, 1,000 runs", "length", out / "figure3.png")
    draw_counts(families["lines"], "Synthetic production lines, 500 runs", "", out / "figure4.png")
    text = "\n".join([*table_1(families["vertex cover"]), "", *errors(families)]) + "\n"
    (out / "tables.md").write_text(text)
    print(text)


if __name__ == "__main__":
    main()
