"""Puts the rows in the order of their runs, and settles what rows that share a run number or seed are."""

from typing import NamedTuple

import polars as pl
import polars.selectors as cs

from .._options import option
from ..readers.tables import fields
from ..readers.tables.table import Table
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
    seed = next((column for column, name in names.items() if fields.plain_name(name) == "seed"), None)
    ids, scope = list(names), [*by, *(["file"] if "file" in rows.columns else [])]
    if seed and per_run is None and _seed_names_a_run(rows, _comparable(rows), by, seed):
        ids, scope = [seed], by
    keys, label = [*scope, *ids], " and ".join(names[column] for column in ids)
    # With no other name for a run, a file of a program's output is one, as it is to `optcensus run`.
    is_file_a_run = not ids and "file" in rows.columns and (table.is_picked or per_run is not None)
    if per_run is not None:
        if not (ids or is_file_a_run):
            raise table.error(
                f"{option('per_run')} needs the column that names a run: "
                f"give it with {option('run_id')}; {table.listing()}"
            )
        return Tidied(_in_order(rows.filter(_chosen_rows(table, rows, keys, per_run, maximize)), by).lazy())
    is_kept = _is_first_copy(rows, keys, ids) if ids else None
    if (ids and is_kept is None) or is_file_a_run:
        if _are_iterations(table, rows, keys, by_file=is_file_a_run):
            raise table.error(
                f"several rows share each {label or 'file'} but differ, as iterations or poses do, "
                "and a run has one "
                f"result. Say which row that is, with {option('per_run', 'best')} or "
                f"{option('per_run', 'last')}; "
                f"or, if each row is a run, pass {option('run_id', False)}"
            )
        if ids and rows.select(keys).n_unique() > 1:
            table.notes.append(
                f"some rows share their {label} but differ, so each was counted as a run of its own"
            )
    if roles.order in roles.run_id and "order" in rows.columns and (is_kept is None or is_kept.all()):
        is_kept, label = _is_first_batch(rows, by, scope), "batch"
    if is_kept is None:
        return Tidied(_in_order(rows, by).lazy())
    return Tidied(_in_order(rows.filter(is_kept), by).lazy(), rows.filter(~is_kept), label)


def _is_first_copy(rows: pl.DataFrame, keys: list[str], ids: list[str]) -> pl.Series | None:
    """`None` if rows that share their keys differ, so that those name no run."""
    is_new = rows.select(
        pl.struct(keys).is_first_distinct() | pl.any_horizontal(pl.col(ids).is_null())
    ).to_series()
    if is_new.all():
        return is_new
    whole = _comparable(rows).with_columns(rows.select(keys))
    is_new_result = whole.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    return None if (is_new_result & ~is_new).any() else is_new


def _is_first_batch(rows: pl.DataFrame, by: list[str], scope: list[str]) -> pl.Series | None:
    """Batches are numbered from their start. One that equals an earlier one, row for row, was sent again."""
    results = _comparable(rows).select(pl.struct(pl.all()).hash()).to_series()
    restarts = (pl.col("order") <= pl.col("order").shift()) | (
        pl.struct(scope).rle_id().diff() > 0 if scope else False
    )
    parts = rows.select(*by, "order", result=results, batch=restarts.fill_null(False).cum_sum())
    if not len(parts) or not parts["batch"][-1]:
        return None
    batches = parts.group_by(*by, "batch", maintain_order=True).agg("order", "result")
    # With few results, batches may be equal by chance.
    is_copy = ~pl.struct(*by, "order", "result").is_first_distinct() & (pl.col("result").list.n_unique() > 3)
    return ~parts["batch"].is_in(batches.filter(is_copy)["batch"].to_list())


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


def _are_iterations(table: Table, rows: pl.DataFrame, keys: list[str], by_file: bool) -> bool:
    """Whether the rows of a run lie together, and count their steps or mostly go one way."""
    runs = rows.select(keys).n_unique()
    are_together = rows.select(keys).select(pl.struct(keys).rle_id().n_unique()).item() == runs
    has_steps = table.first_of(fields.STEP) is not None
    if runs == len(rows) or not (has_steps or (are_together and runs > 1)):
        return False
    if "value" not in rows.columns:
        return has_steps
    steps = rows.select(pl.col("value").diff().over(keys)).to_series().drop_nans()
    falls, rises = int((steps < 0).sum()), int((steps > 0).sum())
    is_one_way = max(falls, rises) >= 3 and min(falls, rises) <= 0.1 * max(falls, rises)
    # A seed or a file may well serve a whole job of runs, but a run number does not.
    is_numbered = not by_file and not table.find("seed") and 2 * runs <= len(rows)
    return is_one_way or (are_together and (has_steps or is_numbered))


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
