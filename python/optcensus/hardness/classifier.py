"""One row for each instance, hardest first."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, cast

import polars as pl

from .. import _checks
from ..census.settings import CountingOptions
from ..estimation.analysis import Analysis, analyse_and_warn
from ..estimation.inquiry import Inquiry, LogOptions
from ..estimation.schema import with_groups
from ..estimation.sources import open_log
from ..problems import Problem, load
from ..problems.objective import name_of
from . import evidence
from .scale import SCHEMA, Row, Scale

_NOT_INSTANCES = (".md", ".rst", ".py", ".png", ".pdf", ".html")


def classify(
    instances: Any,
    *,
    thresholds: Sequence[float] = (100, 10**4, 10**6),
    seconds: float | str | Literal[False] = 10.0,
    runs: int | None = None,
    sort: Literal["count", "effort"] = "count",
    effort_thresholds: Sequence[float] = (10, 1000, 10**5),
    confidence: float = 0.95,
    seed: int | None = None,
    workers: int | None = None,
    kind: str | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> pl.DataFrame:
    """Classes instances as easy, moderate, hard or extreme, by their number of local optima.

    `hardness` is the best guess, `at_least` is what a valid lower bound certifies, and `certain` says
    that the class is proven. `effort` guesses the mean runs to the best solution, which says more about
    the work, and `effort_class` is its class. An instance that fails gets a row with its `error`, and
    the rest still run.

    Args:
        instances: A problem, a file, a folder, a name such as "labs:16" or a function that makes one
            run; a list of those, or a dict from names to them; or a frame of logged runs.
        thresholds: The counts at which moderate, hard and extreme begin.
        seconds: The time for each instance. Sampling ends sooner once the class is settled. For a
            frame, the column of times, as in `estimate`.
        runs: The most restarts of each instance. By default a problem gets 10,000, and then more until
            its best value has ten hits or its time ends.
        sort: Which comes first: the instance with the largest "count", or the largest "effort".
        effort_thresholds: The efforts at which moderate, hard and extreme begin.
        confidence: Of the bounds and the intervals.
        seed: By default a fresh one.
        workers: Threads. By default all cores.
        progress: Called with a line of text before each instance.
        kind: The kind of problem in the files, as in `problems.load`.
        options: For a frame, the options of `estimate`; it is grouped by its column `instance` unless
            `by` says otherwise. For functions, `tolerance`, `key`, `match` and `maximize`.

    Returns:
        A row for each instance, hardest first, with these columns besides the classes.

        - `method`: "exact", "sample" or "runs". From runs alone the count is a guess, with no upper end.
        - `count`, `low`, `high`, `lower_bound`, `reliable`: as in a `Count`. Beyond 10^300 only `log10`
            is given.
        - `effort_at_least`: the best value has under ten hits, so `effort` is only a floor.
        - `runs`, `found`, `best_value`, and `estimate` and `seconds_to_best` with their `_low` and `_high`
            ends: from the restarts, as in `estimate`.
        - `best_share`, with `_low` and `_high`: the share of runs that hit the best value found, with an
            exact interval. For a log, that needs a number of runs fixed in advance. There is no interval if
            the best improved after the first 10,000 descents.
        - `runs_to_best`: the runs that hit it with a chance of 99%, at that share.

    Examples:
        >>> classify(["labs:8", "labs:16"], seed=1)["hardness"].to_list()
        ['moderate', 'easy']
    """
    scale = Scale.of(thresholds, confidence, effort_thresholds, sort)
    if isinstance(instances, pl.DataFrame | pl.LazyFrame) or hasattr(instances, "iterrows"):
        times = seconds if isinstance(seconds, str | bool) else None
        asked = LogOptions.passed_on(options | {"confidence": confidence, "seconds": times})
        # An explicit by=None asks for one group.
        inquiry = Inquiry.of(instances, asked) if "by" in options else inquiry_by_instance(instances, asked)
        return classify_log(analyse_and_warn(inquiry), scale)
    if unknown := options.keys() - {"tolerance", "key", "match", "maximize"}:
        raise TypeError(f"{min(unknown)}= is no option, or applies only to a frame of logged runs")
    threads = None if workers is None else _checks.workers(workers)
    budget = evidence.Budget(
        _checks.real("seconds", seconds, 0.01),
        None if runs is None else _checks.whole("runs", runs, 1),
        _checks.seed(seed),
        threads,
    )
    named, rows = list(_named(instances)), []
    for number, (name, instance) in enumerate(named, 1):
        if progress:
            progress(f"{number} of {len(named)}: {name}")
        try:
            if callable(instance):
                rows.append(evidence.of_function(instance, scale, budget, cast(CountingOptions, options)))
            else:
                problem = instance if isinstance(instance, Problem) else load(instance, kind)
                rows.append(evidence.of_problem(problem, scale, budget))
        except Exception as error:
            rows.append(Row(error=str(error) or type(error).__name__))
    return _table([pl.Series("instance", [name for name, _ in named], pl.String)], rows, scale)


def inquiry_by_instance(log: Any, options: LogOptions) -> Inquiry:
    """A column `instance` names the groups, unless the options name others."""
    if options.by is None and "instance" in open_log(log, [], options.of_files()).table.schema:
        options = replace(options, by="instance")
    return Inquiry.of(log, options)


def classify_log(analysis: Analysis, scale: Scale) -> pl.DataFrame:
    keys = analysis.groups.get_columns() or [pl.Series("instance", ["runs"])]
    rows = [evidence.of_runs(each.counter, scale, True, each.status.run_seconds) for each in analysis.judged]
    return _table(keys, rows, scale)


def _table(keys: list[pl.Series], rows: list[Row], scale: Scale) -> pl.DataFrame:
    figures = pl.DataFrame({name: [vars(row)[name] for row in rows] for name in SCHEMA}, schema=SCHEMA)
    return with_groups(pl.DataFrame(keys), figures).sort(
        "effort" if scale.sort == "effort" else "log10", descending=True, nulls_last=True, maintain_order=True
    )


def _named(instances: Any, name: str | None = None) -> Iterator[tuple[str, Any]]:
    if isinstance(instances, Mapping):
        for label, instance in instances.items():
            yield from _named(instance, str(label))
    elif isinstance(instances, str | os.PathLike) and os.path.isdir(instances):
        files = sorted(
            path
            for path in Path(instances).rglob("*")
            if path.is_file() and path.suffix.lower() not in _NOT_INSTANCES
        )
        inside = [(path.relative_to(instances).as_posix(), path) for path in files]
        visible = [(label, path) for label, path in inside if "/." not in f"/{label}"]
        # An empty folder is passed on, and so gets a row with an error.
        yield from visible or [(os.fspath(instances), Path(instances))]
    elif isinstance(instances, str | os.PathLike | Problem):
        yield name or str(instances), instances
    elif callable(instances):
        yield name or str(name_of(instances)), instances
    elif isinstance(instances, Iterable) and not hasattr(instances, "columns"):
        for instance in instances:
            yield from _named(instance, name)
    else:
        raise TypeError(f"cannot classify a {type(instances).__name__} among other instances")
