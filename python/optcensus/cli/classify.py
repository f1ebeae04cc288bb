import sys
from typing import Annotated, Any, Literal

from typer import Argument, Exit, Option

import optcensus as oc

from .._text import magnitude, number, power_of_ten, safe
from . import options, output


def classify(
    sources: Annotated[
        list[str], Argument(metavar="PROBLEM...", help="Names such as labs:16, files and folders.")
    ],
    kind: options.Kind = None,
    log: Annotated[bool, Option("--log", help="The one file is a log of runs, as for estimate.")] = False,
    by: Annotated[list[str] | None, Option(metavar="COLUMN", help="In a log, the instance.")] = None,
    optimum: Annotated[list[str] | None, Option(metavar="COLUMN", help="In a log, the optimum.")] = None,
    value: Annotated[str | None, options.column("In a log, the objective value.")] = None,
    maximize: options.Better = None,
    thresholds: Annotated[str, Option(help="Where moderate, hard and extreme begin.")] = "100,1e4,1e6",
    seconds: Annotated[
        str | None,
        Option(
            metavar="LIMIT|COLUMN",
            help="The time for each instance. In a log, the column of times.  [default: 10]",
        ),
    ] = None,
    runs: Annotated[
        int | None,
        Option(help="The most restarts of each.  [default: 10000, and on until the best has ten hits]"),
    ] = None,
    sort: Annotated[Literal["count", "effort"], Option(help="What the hardest has most of.")] = "count",
    effort_thresholds: Annotated[str, Option(help="Where the classes of effort begin.")] = "10,1e3,1e5",
    confidence: options.Confidence = 0.95,
    seed: options.Seed = None,
    workers: options.Workers = None,
    table: options.Output = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Class instances as easy, moderate, hard or extreme, by their number of optima.

    Example: optcensus classify labs:8 labs:16 nk:24,6 --output hardness.csv
    """
    from ..estimation.analysis import analyse
    from ..estimation.inquiry import LogOptions
    from ..hardness.classifier import classify_log, inquiry_by_instance
    from ..hardness.scale import Scale
    from ..readers.numbers import is_number

    output.check_destinations(table, plot)
    limits, efforts = _numbers(thresholds), _numbers(effort_thresholds)
    if log or by or optimum or value:
        if len(sources) != 1:
            raise ValueError("give one log of runs")
        # A time limit means nothing for a log.
        times = None if seconds is None or is_number(seconds) else options.as_column(seconds)
        asked = LogOptions(
            by=by,
            optimum=optimum,
            value=options.as_column(value),
            maximize=maximize,
            seconds=times,
            confidence=confidence,
            bootstrap=False,
        )
        inquiry = inquiry_by_instance(sources[0], asked)
        frame = classify_log(analyse(inquiry), Scale.of(limits, confidence, efforts, sort))
        for note in dict.fromkeys(inquiry.source.table.notes):
            print(f"Note: {safe(note)}.", file=sys.stderr)
    elif maximize is not None:
        raise ValueError("--maximize and --minimize apply only to a log")
    else:
        with output.live() as say:
            frame = oc.classify(
                sources,
                thresholds=limits,
                seconds=10.0 if seconds is None else options.time_limit(seconds, "for problems"),
                runs=runs,
                sort=sort,
                effort_thresholds=efforts,
                confidence=confidence,
                seed=seed,
                workers=workers,
                kind=kind,
                progress=say,
            )
    if as_json:
        output.print_json(frame.to_dicts())
    else:
        from ..census.cost import TimeToBest

        heading = [
            "instance",
            "hardness",
            "at least",
            "certain",
            "optima",
            "best value",
            "best share",
            "runs to best",
            "effort (a guess)",
        ]
        rows = [heading, *(_cells(str(row[frame.columns[0]]), row) for row in frame.iter_rows(named=True))]
        if frame["seconds_to_best_low"].count():
            waits = [TimeToBest.of(row).words() or "" for row in frame.iter_rows(named=True)]
            rows = [[*cells, wait] for cells, wait in zip(rows, ["time to best", *waits], strict=True)]
        output.print_table(rows)
    output.save_table(lambda: frame, table)
    output.save_plot("hardness", frame, plot)
    for row in frame.drop_nulls("error").iter_rows(named=True):
        name = row[frame.columns[0]]
        if kind is None and name in sources and options.is_a_log(name):
            output.complain(f"{name} is a log of runs, and not a problem: give it alone, with --log")
        else:
            output.complain(row["error"])
    raise Exit(2 if frame["error"].count() else 0)


def _cells(name: str, row: dict[str, Any]) -> list[str]:
    if row["error"]:
        return [name, "error", *[""] * 7]
    if row["method"] == "exact":
        count = number(row["count"]) if row["log10"] < 15 else magnitude(power_of_ten(row["log10"]))
        optima = f"{count} (exact)"
    elif row["reliable"]:
        optima = f"about {magnitude(power_of_ten(row['log10']))}"
    else:
        optima = f"at least {magnitude(max(row['lower_bound'], 1), -1)}"
    best = [""] * 3
    if row["best_share"]:
        best = [number(row["best_value"]), f"{100 * row['best_share']:.3g}%", number(row["runs_to_best"])]
    effort = ""
    if row["effort"]:
        size = "at least " if row["effort_at_least"] else ""
        effort = f"{size}{number(round(row['effort']))} ({row['effort_class']})"
    return [name, row["hardness"], row["at_least"], "yes" if row["certain"] else "no", optima, *best, effort]


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise ValueError(f"thresholds must be three numbers with commas between, not {text!r}") from None
