"""Polars expressions, for use in `group_by(...).agg(...)` or `select`.

Each takes the column that says which optimum a run reached, or several. Identity is as in `estimate`,
which is much faster than these when the groups are many.
"""

from collections.abc import Sequence

import polars as pl

from . import _checks
from .census.identity import ToleranceLike
from .estimation import estimate as _estimate
from .estimation.schema import SCHEMA

__all__ = ["estimate", "figure", "lower_bound", "unseen_mass"]

_Optimum = str | pl.Expr | Sequence[str | pl.Expr]


def figure(
    name: str, optimum: _Optimum, confidence: float = 0.95, *, tolerance: ToleranceLike = None
) -> pl.Expr:
    """Any one column of `estimate`, such as "chao1"."""
    _checks.choice("the figure", name, SCHEMA)
    _checks.confidence(confidence)

    def compute(columns: pl.Series) -> pl.Series:
        rows = columns.struct.unnest()
        return _estimate(
            rows,
            rows.columns,
            value=False,
            tolerance=tolerance,
            confidence=confidence,
            bootstrap=name == "bootstrap",
        )[name]

    return pl.struct(optimum).map_batches(compute, return_dtype=SCHEMA[name], returns_scalar=True).alias(name)


def lower_bound(optimum: _Optimum, confidence: float = 0.95, *, tolerance: ToleranceLike = None) -> pl.Expr:
    """The paper's lower bound on the number of optima, for a number of runs fixed in advance."""
    return figure("lower_bound", optimum, confidence, tolerance=tolerance)


def unseen_mass(optimum: _Optimum, confidence: float = 0.95, *, tolerance: ToleranceLike = None) -> pl.Expr:
    """An upper bound on the chance that one more run finds a new optimum."""
    return figure("unseen_mass", optimum, confidence, tolerance=tolerance)


def estimate(optimum: _Optimum, confidence: float = 0.95, *, tolerance: ToleranceLike = None) -> pl.Expr:
    """The recommended estimate of the number of optima."""
    return figure("estimate", optimum, confidence, tolerance=tolerance)
