"""The columns of an estimate."""

import polars as pl

from ..census.cost import TimeToBest

ESTIMATORS = ("chao1", "chao1_bc", "ichao1", "ace", "ace1", "chao_bunge", "jackknife1", "jackknife2")

SCHEMA: dict[str, pl.DataType | type[pl.DataType]] = {
    "runs": pl.Int64,
    "found": pl.Int64,
    "failed": pl.Int64,
    "duplicates": pl.Int64,
    "best_value": pl.Float64,
    "best_confirmed": pl.Boolean,
    "best_margin": pl.Float64,
    "best_record": pl.Float64,
    "best_hits": pl.Int64,
    "best_run": pl.Int64,
    "better_ratio": pl.Float64,
    "better_chance": pl.Float64,
    "gain": pl.Float64,
    "gain_high": pl.Float64,
    "run_seconds": pl.Float64,
    **dict.fromkeys(TimeToBest._fields, pl.Float64),
    "maximize": pl.Boolean,
    "distinct_values": pl.Int64,
    "window": pl.Float64,
    "found_in_window": pl.Int64,
    "lower_bound": pl.Int64,
    "anytime_lower_bound": pl.Int64,
    "first_repeat_bound": pl.Int64,
    "unseen_mass": pl.Float64,
    "estimate": pl.Float64,
    "estimate_low": pl.Float64,
    "estimate_high": pl.Float64,
    "effort": pl.Float64,
    "effort_at_least": pl.Boolean,
    "should_stop": pl.Boolean,
    "reason": pl.String,
    "stop_run": pl.Int64,
    "runs_needed": pl.Int64,
    "is_ordered": pl.Boolean,
    "confidence": pl.Float64,
    "coverage": pl.Float64,
    "equal_basin_mle": pl.Int64,
    "equal_basin_low": pl.Int64,
    "equal_basin_high": pl.Int64,
    "equal_basin_p_value": pl.Float64,
    "bootstrap": pl.Float64,
    **{name + part: pl.Float64 for name in ESTIMATORS for part in ("", "_se", "_low", "_high")},
    "reading": pl.String,
    "notes": pl.String,
}

# With fewer hits of the best value than this, the effort is marked as "at least".
ENOUGH_HITS = 10
LARGEST = 2**63 - 1


def with_groups(groups: pl.DataFrame, figures: pl.DataFrame) -> pl.DataFrame:
    """The groups' own columns come first. A figure of the same name as one gets an underscore."""
    clashes = {name: f"{name}_" for name in groups.columns if name in figures.columns}
    return figures.rename(clashes).select(*groups, pl.all())
