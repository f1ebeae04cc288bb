from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Exit, Option

from .._text import number, safe
from . import options, output

if TYPE_CHECKING:
    from ..estimation.analysis import Analysis
    from ..estimation.inquiry import Inquiry

_SWEEP = (1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1)
# Each tolerance of the sweep reads the log again, so only small ones get it.
_SWEEP_RUNS = 20_000


def estimate(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...",
            help="Text, Parquet, JSON or Excel with a run to a row; or globs or folders of them.",
        ),
    ],
    optimum: Annotated[
        list[str] | None, options.column("Which optimum a run reached. Repeat it for several columns.")
    ] = None,
    by: Annotated[list[str] | None, options.column("Separate problems.")] = None,
    value: Annotated[str | None, options.column("The objective value.")] = None,
    success: options.Success = None,
    count: Annotated[
        str | None, options.column("How many runs a row stands for. a,b,c are the counts of three samples.")
    ] = None,
    order: options.Order = None,
    run_id: options.RunId = None,
    per_run: Annotated[
        Literal["last", "best"] | None, Option(help="In a log of iterations, which row is a run's result.")
    ] = None,
    seconds: Annotated[str | None, Option(metavar="COLUMN", help="How long each run took.")] = None,
    pattern: Annotated[
        str | None,
        Option(
            "--pattern",
            "--regex",
            metavar="REGEX",
            help="Each match is a run. One group is the value; or name them, as in (?P<value>...).",
        ),
    ] = None,
    header: Annotated[bool | None, Option(help="Whether the file has a header.  [default: guess]")] = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: Annotated[str | None, Option(help='Of a workbook. "*" reads all.')] = None,
    absolute: options.Absolute = None,
    relative: options.Relative = None,
    key: options.Key = None,
    match: options.Match = "solution",
    maximize: options.Better = None,
    confidence: options.RuleConfidence = None,
    unseen_mass: options.UnseenMass = None,
    stop: options.Stop = None,
    within: options.Within = None,
    window: options.Window = None,
    check: Annotated[
        bool,
        Option(
            "--check",
            help="Exit with status 1 until the rule holds. The files may still be growing, so it "
            "counts only up to the first run that is missing.",
        ),
    ] = False,
    missing: Annotated[
        Literal["failed"] | None,
        Option(help="Absent run numbers and files will never come, so --check need not wait for them."),
    ] = None,
    restarts: options.Restarts = False,
    bootstrap: Annotated[
        bool | None, Option(help="The paper's bootstrap.  [default: up to 100,000 runs]")
    ] = None,
    seed: Annotated[int, Option(help="For the bootstrap, and for shuffling sorted rows.")] = 0,
    full: Annotated[bool, Option("--full", help="Print every figure.")] = False,
    table: options.Output = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Say, from a log of runs, what they prove and whether they were enough.

    Example: optcensus estimate runs.csv --stop best
    """
    from ..estimation.analysis import analyse
    from ..estimation.inquiry import Inquiry, LogOptions

    output.check_destinations(table, plot)
    output.check_not_a_log(table, files)
    asked = LogOptions(
        optimum=False if optimum == [""] else optimum,
        by=by,
        count=options.as_column(count),
        value=options.as_column(value),
        success=options.as_column(success),
        order=options.as_column(order),
        run_id=options.as_column(run_id),
        seconds=options.as_column(seconds),
        header=header,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        pattern=pattern,
        tolerance=options.tolerance(absolute, relative),
        key=key,
        match=match,
        maximize=maximize,
        window=window,
        stop=options.rule(stop, confidence, unseen_mass, within=within),
        confidence=confidence,
        bootstrap=bootstrap if full or as_json or table else False,
        seed=seed,
        per_run=per_run,
        missing=missing,
    )
    inquiry = Inquiry.of(files, asked, is_growing=check)
    analysis = analyse(inquiry)
    if as_json:
        output.print_json(analysis.frame().to_dicts())
    else:
        _print(analysis, _sweep(inquiry, analysis), restarts, full)
    output.save_table(analysis.frame, table)
    if plot:
        _draw(analysis, plot)
    if check and not (analysis.judged and all(judged.status.should_stop for judged in analysis.judged)):
        raise Exit(1)


def _sweep(inquiry: "Inquiry", analysis: "Analysis") -> list[list[int]]:
    """The optima found in each group, at each tolerance."""
    from ..estimation.analysis import analyse
    from ..tolerance import Tolerance

    is_small = sum(judged.status.runs for judged in analysis.judged) <= _SWEEP_RUNS
    if not (analysis.is_continuous and is_small) or inquiry.settings.policy.asks_only_for_best:
        return []
    inquiry = replace(inquiry, options=replace(inquiry.options, bootstrap=False))
    trials = (replace(inquiry, settings=replace(inquiry.settings, tolerance=Tolerance(t))) for t in _SWEEP)
    return [[judged.status.found for judged in analyse(trial, analysis.columns).judged] for trial in trials]


def _print(analysis: "Analysis", sweep: list[list[int]], restarts: bool, full: bool) -> None:
    from ..estimation.judged import describe, describe_reading
    from ..estimation.schema import SCHEMA

    if not analysis.judged:
        print("The log has no runs.")
    elif analysis.reading:
        print(describe_reading(analysis.reading))
    for at, judged in enumerate(analysis.judged):
        print()
        if analysis.groups.width:
            print(
                safe(
                    ", ".join(
                        f"{name} = {label}" for name, label in analysis.groups.row(at, named=True).items()
                    )
                )
            )
        print(describe(judged))
        if restarts and judged.status.best_hits:
            output.print_restarts(judged.counter)
        if len({found[at] for found in sweep}) > 1:
            print("The count depends on the --tolerance. Pick one where it levels off:")
            output.print_table(
                [
                    ["  tolerance", *map("{:g}".format, _SWEEP)],
                    ["  optima found", *(f"{found[at]:,}" for found in sweep)],
                ]
            )
        if full:
            row = judged.row(analysis.reading)
            output.print_table([[f"  {name}", _cell(row[name])] for name in SCHEMA if name != "notes"])
            print(*(f"  {gap}" for gap in judged.gaps), sep="\n")


def _draw(analysis: "Analysis", plot: Path) -> None:
    import polars as pl

    from ..census.result import Result

    for at, judged in enumerate(analysis.judged, 1):
        path = plot if len(analysis.judged) == 1 else plot.with_stem(f"{plot.stem}-{at}")
        output.save_plot("overview", Result.build(judged.status, judged.counter, pl.Series), path)


def _cell(figure: Any) -> str:
    if figure is None:
        return "-"
    return number(figure) if type(figure) in (int, float) else str(figure)
