"""Puts the rows in the order of their runs, and settles what rows that share a run number or seed are."""

from typing import NamedTuple

import polars as pl
import polars.selectors as cs

from .._options import option
from ..readers import fields
from ..readers.tables import Table
from .roles import Roles


class Tidied(NamedTuple):
    frame: pl.LazyFrame
    dropped: pl.DataFrame | None = None
    """The groups of the rows that only repeated an earlier one."""
    ids: str = ""
    """What they repeated."""


def tidy(table: Table, roles: Roles, frame: pl.LazyFrame, per_run: str | None, maximize: bool) -> Tidied:
    rows = frame.collect(engine="in-memory")
    by = rows.select(cs.starts_with("by")).columns
    names = {f"id{at}": name for at, name in enumerate(roles.run_id)}
    results = _comparable(rows)
    seed = next((column for column, name in names.items() if fields.plain_name(name) == "seed"), None)
    ids, scope = list(names), [*by, *(["file"] if "file" in rows.columns else [])]
    if seed and per_run is None and _seed_names_a_run(rows, results, by, seed):
        ids, scope = [seed], by
    elif (
        seed
        and per_run is None
        and len(ids) == 1
        and rows.select(*scope, seed).n_unique() * 3 < len(rows)
        and not _are_iterations(table, rows, [*scope, seed])
    ):
        ids = []
    keys, label, dropped = [*scope, *ids], " and ".join(names[column] for column in ids), None
    if per_run is not None:
        if not ids:
            raise table.error(
                f"{option('per_run')} needs the column that names a run: "
                f"give it with {option('run_id')}; {table.listing()}"
            )
        rows = rows.filter(_chosen_rows(table, rows, keys, per_run, maximize))
    elif ids:
        is_new = (
            rows.select(*keys)
            .select(pl.struct(keys).is_first_distinct() | pl.any_horizontal(pl.col(ids).is_null()))
            .to_series()
        )
        is_new_result = (
            results.with_columns(rows.select(keys))
            .select(pl.struct(pl.all()).is_first_distinct())
            .to_series()
        )
        if not (is_new_result & ~is_new).any():
            rows, dropped = rows.filter(is_new), rows.select(*keys).filter(~is_new)
        elif _are_iterations(table, rows, keys):
            raise table.error(
                f"several rows in a row share each {label} but differ, as in a log of "
                "iterations, and only where a run ends "
                f"counts. Say which row that is, with {option('per_run', 'last')} or "
                f"{option('per_run', 'best')}; or, "
                f"if each row is a run, pass {option('run_id', False)}"
            )
        elif seed is None or ids != [seed] or rows.select(*keys).n_unique() > 1:
            table.notes.append(
                f"some rows share their {label} but differ, so every row was counted as a run of its own"
            )
    return Tidied(_in_order(rows, by).lazy(), dropped, label)


def _comparable(rows: pl.DataFrame) -> pl.DataFrame:
    """Each row's result, in types that can be compared."""
    results = rows.select(cs.starts_with("optimum") | cs.by_name("value", "success", require_all=False))
    return results.with_columns(
        pl.Series(c.name, list(map(repr, c.to_list())), pl.String) for c in results if c.dtype == pl.Object
    )


def _seed_names_a_run(rows: pl.DataFrame, results: pl.DataFrame, by: list[str], seed: str) -> bool:
    """A seed that always gives the same result names a run. One that serves many runs is a whole job's."""
    seeds = rows.select(*by, seed).n_unique()
    decides = seeds == results.with_columns(rows.select(*by, seed)).n_unique()
    groups = rows.select(by).n_unique() if by else 1
    results_differ = results.with_columns(rows.select(by)).n_unique() > groups
    return decides and seeds > groups and (results_differ or 3 * seeds >= len(rows))


def _are_iterations(table: Table, rows: pl.DataFrame, keys: list[str]) -> bool:
    """Whether the rows of a run lie together, and count their steps or mostly go one way."""
    runs = rows.select(keys).n_unique()
    blocks = rows.select(keys).select(pl.struct(keys).rle_id().max()).item() + 1
    has_steps = table.first_of(("iter", "iteration", "step", "epoch", "generation", "sweep")) is not None
    if runs == len(rows) or (runs == 1 and not has_steps) or not (has_steps or blocks == runs):
        return False
    if "value" not in rows.columns:
        return has_steps
    steps = (
        rows.select(*keys, "value")
        .select(pl.col("value").diff().over(keys))
        .to_series()
        .drop_nulls()
        .drop_nans()
    )
    falls, rises = int((steps < 0).sum()), int((steps > 0).sum())
    is_one_way = max(falls, rises) >= 3 and min(falls, rises) <= 0.1 * max(falls, rises)
    return (
        is_one_way
        or (has_steps and blocks == runs)
        or (
            runs > 1
            and blocks == runs
            and 2 * runs <= len(rows)
            and not any(name.casefold() == "seed" for name in table.schema)
        )
    )


def _chosen_rows(
    table: Table, rows: pl.DataFrame, keys: list[str], per_run: str, maximize: bool
) -> pl.Series:
    if per_run == "last":
        return rows.select(keys).select(pl.struct(keys).is_last_distinct()).to_series()
    if "value" not in rows.columns:
        raise table.error(
            f"{option('per_run', 'best')} needs the objective: name it with {option('value')}; "
            f"{table.listing()}"
        )
    value = pl.col("value")
    score = pl.when(value.is_finite()).then(-value if maximize else value).otherwise(float("inf"))
    return rows.select(*keys, "value").select(score.rank("ordinal").over(keys) == 1).to_series()


def _in_order(rows: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """By the order column if it gives one order. Otherwise file follows file, so a new one comes last."""
    places = rows.select(cs.by_name("order", "file", *by, require_all=False)).with_row_index("row")
    has_order = "order" in rows.columns
    if "file" in rows.columns and not (has_order and places.select(*by, "order").n_unique() == len(rows)):
        turns = ["file", "order"] if has_order else ["file"]
        return rows[places.sort(turns, nulls_last=True, maintain_order=True)["row"]]
    # Batches that were appended, each numbered from the start, are already in order.
    is_batches = (
        has_order
        and rows["order"].dtype.is_numeric()
        and 4 * places.select(*by, "order").drop_nulls().n_unique() < 3 * rows["order"].count()
    )
    return (
        rows[places.sort("order", nulls_last=True, maintain_order=True)["row"]]
        if has_order and not is_batches
        else rows
    )
