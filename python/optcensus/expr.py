"""Polars expressions, for use in `group_by(...).agg(...)` or `select`.

Each takes the column that says which optimum a run reached, or several. Identity is as in `estimate`,
which is much faster than these when the groups are many.
"""

from collections.abc import Sequence
from typing import Any

import polars as pl

from . import _checks
from .estimation import estimate as _estimate
from .estimation.schema import SCHEMA
from .readers.tables.fields import is_maximised
from .tolerance import ToleranceLike

__all__ = [
    "best_hits",
    "better_chance",
    "better_ratio",
    "effort",
    "estimate",
    "estimate_high",
    "estimate_low",
    "figure",
    "lower_bound",
    "unseen_mass",
]

_Column = str | pl.Expr
_Optimum = _Column | Sequence[_Column]
# These need the runs' values, and make sense with nothing else.
_OF_THE_BEST = {"effort", *(name for name in SCHEMA if name.startswith(("best_", "better_")))}
_VALUE = "\x1fvalue"


def figure(
    name: str,
    optimum: _Optimum,
    confidence: float = 0.95,
    *,
    tolerance: ToleranceLike = None,
    value: _Column | None = None,
    **options: Any,
) -> pl.Expr:
    """Any one column of `optcensus.estimate`.

    Args:
        name: The column, such as "chao1" or "best_run".
        optimum: What says which optimum a run reached: a column, or several.
        confidence: Of a bound.
        tolerance: How close two float solutions must be to be one optimum.
        value: The objective value. For a figure about the best, it is by default `optimum` itself.
        options: Others of `optcensus.estimate`, such as `maximize`, `window` and `stop`.

    Returns:
        An expression with one value for each group.

    Examples:
        >>> runs = pl.DataFrame({"fval": [2, 1, 1, 3]})
        >>> runs.select(figure("best_run", "fval")).item()
        2
    """
    _checks.choice("the figure", name, SCHEMA)
    _checks.confidence(confidence)
    parts = [optimum] if isinstance(optimum, str | pl.Expr) else list(optimum)
    if value is not None:
        parts.append((pl.col(value) if isinstance(value, str) else value).alias(_VALUE))
    if isinstance(value, str):
        options.setdefault("maximize", is_maximised(value))
    options = {"tolerance": tolerance, "confidence": confidence, "bootstrap": name == "bootstrap"} | options

    def compute(columns: pl.Series) -> pl.Series:
        rows = columns.struct.unnest()
        names = [column for column in rows.columns if column != _VALUE]
        if value is None and name in _OF_THE_BEST:
            if len(names) > 1 or not rows.dtypes[0].is_numeric():
                raise ValueError(f"{name} needs the objective value: name its column with value=")
            return _estimate(rows, names, value=names[0], **options)[name]
        return _estimate(rows, names, value=False if value is None else _VALUE, **options)[name]

    return pl.struct(parts).map_batches(compute, return_dtype=SCHEMA[name], returns_scalar=True).alias(name)


def best_hits(optimum: _Optimum, confidence: float = 0.95, **options: Any) -> pl.Expr:
    """The runs that reached the best value.

    Args:
        optimum: What says which optimum a run reached: a column, or several.
        confidence: Of a bound.
        options: As in `figure`, such as `value`, `maximize` and `tolerance`.

    Returns:
        An expression with one value for each group.
    """
    return figure("best_hits", optimum, confidence, **options)


def better_ratio(optimum: _Optimum, confidence: float = 0.95, **options: Any) -> pl.Expr:
    """All better results together are at most this many times as likely as the best found.

    Args:
        optimum: What says which optimum a run reached: a column, or several.
        confidence: Of a bound.
        options: As in `figure`, such as `value`, `maximize` and `tolerance`.

    Returns:
        An expression with one value for each group.
    """
    return figure("better_ratio", optimum, confidence, **options)


def better_chance(optimum: _Optimum, confidence: float = 0.95, **options: Any) -> pl.Expr:
    """One more run beats the best with at most this chance.

    Args:
        optimum: What says which optimum a run reached: a column, or several.
        confidence: Of a bound.
        options: As in `figure`, such as `value`, `maximize` and `tolerance`.

    Returns:
        An expression with one value for each group.
    """
    return figure("better_chance", optimum, confidence, **options)


def lower_bound(optimum: _Optimum, confidence: float = 0.95, **options: Any) -> pl.Expr:
    """The paper's lower bound on the number of optima, for a number of runs fixed in advance.

    Args:
        optimum: What says which optimum a run reached: a column, or several.
        confidence: Of a bound.
        options: As in `figure`, such as `value`, `maximize` and `tolerance`.

    Returns:
        An expression with one value for each group.
    """
    return figure("lower_bound", optimum, confidence, **options)


def unseen_mass(optimum: _Optimum, confidence: float = 0.95, **options: Any) -> pl.Expr:
    """One more run finds a new optimum with at most this chance.

    Args:
        optimum: What says which optimum a run reached: a column, or several.
        confidence: Of a bound.
        options: As in `figure`, such as `value`, `maximize` and `tolerance`.

    Returns:
        An expression with one value for each group.
    """
    return figure("unseen_mass", optimum, confidence, **options)


def estimate(optimum: _Optimum, confidence: float = 0.95, **options: Any) -> pl.Expr:
    """The recommended guess at the number of optima.

    Args:
        optimum: What says which optimum a run reached: a column, or several.
        confidence: Of a bound.
        options: As in `figure`, such as `value`, `maximize` and `tolerance`.

    Returns:
        An expression with one value for each group.
    """
    return figure("estimate", optimum, confidence, **options)


def estimate_low(optimum: _Optimum, confidence: float = 0.95, **options: Any) -> pl.Expr:
    """The lower end of the interval around `estimate`. It is as good as the model.

    Args:
        optimum: What says which optimum a run reached: a column, or several.
        confidence: Of the interval.
        options: As in `figure`, such as `value`, `maximize` and `tolerance`.

    Returns:
        An expression with one value for each group.
    """
    return figure("estimate_low", optimum, confidence, **options)


def estimate_high(optimum: _Optimum, confidence: float = 0.95, **options: Any) -> pl.Expr:
    """The upper end of the interval around `estimate`. It is as good as the model.

    Args:
        optimum: What says which optimum a run reached: a column, or several.
        confidence: Of the interval.
        options: As in `figure`, such as `value`, `maximize` and `tolerance`.

    Returns:
        An expression with one value for each group.
    """
    return figure("estimate_high", optimum, confidence, **options)


def effort(optimum: _Optimum, confidence: float = 0.95, **options: Any) -> pl.Expr:
    """A guess at the mean runs that it takes to reach the global optimum.

    Args:
        optimum: What says which optimum a run reached: a column, or several.
        confidence: Of the interval.
        options: As in `figure`, such as `value`, `maximize` and `tolerance`.

    Returns:
        An expression with one value for each group.
    """
    return figure("effort", optimum, confidence, **options)
