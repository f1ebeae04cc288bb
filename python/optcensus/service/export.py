"""A study's results as a log that `estimate` reads."""

import itertools
from collections.abc import Iterable
from typing import Any

import polars as pl

from ..readers.numbers import missing_cells

_SCHEMA = {
    "id": pl.String,
    "run": pl.Int64,
    "optimum": pl.String,
    "value": pl.Float64,
    "success": pl.Int8,
    "solution": pl.String,
    "repeats": pl.Int64,
    "seconds": pl.Float64,
}


def as_log(rows: Iterable[Any], by_value: bool) -> pl.DataFrame:
    """In the order in which they were counted. Those that wait, and second answers, come last."""
    rows, parts = iter(rows), [pl.DataFrame(schema=_SCHEMA)]
    # In small pieces, since building one holds the interpreter lock.
    while part := list(itertools.islice(rows, 5000)):
        parts.append(pl.DataFrame(part, _SCHEMA, orient="row"))
    run, arrival = pl.col("run"), pl.col("arrival")
    log = (
        pl.concat(parts)
        .with_row_index("arrival")
        .sort("run", nulls_last=True)
        # A numbered result is counted when it and all before it have arrived.
        .with_columns(
            waiting=(run != pl.int_range(1, pl.len() + 1)).fill_null(pl.col("repeats").is_not_null()),
            run=pl.coalesce(run, "repeats"),
            counted=pl.when(run.is_null()).then(arrival).otherwise(arrival.cum_max()),
            success=pl.col("success").cast(pl.Boolean),
            optimum=pl.col("optimum").replace("null", None),
        )
        .sort("waiting", "counted", "run")
    )
    order = pl.when(~pl.col("waiting")).then(pl.int_range(1, pl.len() + 1)).alias("order")
    optimum = pl.col("value").alias("optimum") if by_value else _spelling(log)
    solution = pl.coalesce("solution", "optimum") if by_value else pl.col("solution")
    return log.select(order, "id", "run", optimum, "value", "success", "waiting", solution, "seconds")


def _spelling(log: pl.DataFrame) -> pl.Expr:
    """Bare text where no reader could take it for anything else, numbers where all are, and else JSON."""
    text = pl.col("optimum")
    bare, counted = text.str.strip_chars('"'), log.filter("success")
    if counted.select(
        (
            text.str.contains(r'^"[A-Za-z0-9_]+"$')
            & ~missing_cells(bare)
            & ~bare.str.contains(r"^\d+[eEdD]\d+$")
        ).all()
    ).item():
        return bare
    if counted.select(text.str.contains(r"^-?\d{1,15}(\.\d+)?(e[+-]?\d+)?$").all()).item():
        return text.cast(pl.Float64, strict=False)
    return text
