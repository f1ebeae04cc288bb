"""The exports of common tools, whose columns do not mean what their names alone suggest."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import polars as pl

from .._options import option
from ..readers import numbers
from ..readers.tables import fields
from ..readers.tables.table import Table
from .profile import Profile

Hints = dict[str, Sequence[str] | Literal[False]]
"""For each role that is known, its column or columns, or `False` if it has none."""

_TAXA = ("otu_id", "otu", "species", "taxon", "feature_id", "asv", "asv_id")


def recognise(table: Table, counts: list[str]) -> tuple[Table, Hints]:
    """The table in a form that can be read, and the roles that are known for it."""
    if len(counts) > 1:
        return _stacked(table, counts)
    if samples := _sample_columns(table):
        table.notes.append(
            f"each of the columns {', '.join(samples[:10])} was read as the counts of one sample"
        )
        return _stacked(table, samples)
    for tool in (_one_row, _airss, _crest, _pypesto, _dimod, _optuna, _mlflow, _traces):
        if found := tool(table):
            return found
    return table, {}


def _has(table: Table, *names: str) -> bool:
    return all(map(table.find, names))


def _sample_columns(table: Table) -> list[str]:
    label, *others = list(table.schema) or [""]
    others = [name for name in others if fields.plain_name(name) != "taxonomy"]
    is_named_so = fields.plain_name(label) in _TAXA or all(
        re.fullmatch(r"(s|sample|site|rep|replicate|batch|counts?|hits)_?\w{1,3}", fields.plain_name(name))
        and fields.plain_name(name) not in fields.KNOWN
        for name in others
    )
    fewest = 1 if fields.plain_name(label) in _TAXA else 2
    if len(others) < fewest or not is_named_so or fields.first_of(fields.KNOWN, others):
        return []
    labels, profiles = Profile(table, label), [Profile(table, name) for name in others]
    is_table_of_counts = all(
        profile.is_whole and min(profile.numbers, default=0) >= 0 for profile in profiles
    )
    return (
        others
        if is_table_of_counts
        and labels.distinct == labels.rows
        and (not labels.is_numeric or fields.plain_name(label) in _TAXA)
        else []
    )


def _stacked(table: Table, samples: list[str]) -> tuple[Table, Hints]:
    """A column of counts for each sample becomes a group for each."""
    kept = [name for name in table.schema if name not in samples and name not in ("sample", "count")]
    counts = [
        table.frame.select(*kept, sample=pl.lit(name), count=table.numbers(name).fill_null(0))
        for name in samples
    ]
    return replace(table, frame=pl.concat(counts)), {"optimum": kept[:1], "by": ["sample"], "count": "count"}


def _one_row(table: Table) -> tuple[Table, Hints] | None:
    """One run is no log, so a row of numbers by itself is the values of many."""
    if table.has_header or len(table.schema) < 5 or len(table.sample[table.names[0]]) != 1:
        return None
    cells = [column[0] for column in table.sample.values()]
    if not all(
        cell is None or numbers.is_number(str(cell)) or numbers.is_missing(str(cell)) for cell in cells
    ):
        return None
    table.notes.append("the file has one row, so each of its cells was read as a run")
    return replace(table, frame=pl.LazyFrame({"column_1": cells})), {}


def _airss(table: Table) -> tuple[Table, Hints] | None:
    """A ranking: name, pressure, volume, enthalpy, units, formula, space group and repeats."""
    if table.has_header or len(table.schema) != 8:
        return None
    name, pressure, volume, enthalpy, units, formula, group, repeats = (
        Profile(table, n) for n in table.schema
    )
    is_numeric = all(p.is_float for p in (pressure, volume, enthalpy)) and units.is_whole and repeats.is_whole
    if (
        not is_numeric
        or name.is_numeric
        or formula.is_numeric
        or not group.cells
        or min(enthalpy.numbers[1:], default=0) < 0
    ):
        return None
    listed = table.numbers("column_4")
    frame = table.frame.with_columns(
        enthalpy=pl.when(pl.int_range(pl.len()) == 0).then(listed).otherwise(listed + listed.first())
    )
    table.caveats.append(
        "this was read as an AIRSS ranking, in which enthalpies after the first are relative to it"
    )
    is_united = max(repeats.numbers, default=0) > 1
    return replace(table, frame=frame), {
        "value": "enthalpy",
        "optimum": ["column_1" if is_united else "enthalpy"],
        "count": "column_8",
    }


def _crest(table: Table) -> tuple[Table, Hints] | None:
    if (
        table.has_header
        or len(table.schema) != 2
        or not os.fspath(table.path or "").lower().endswith(".energies")
    ):
        return None
    table.notes.append(
        "CREST lists each conformer once, and its search is not a set of independent runs, so the bounds say "
        "nothing here. To judge a search, give the lowest energy of each of several separate ones"
    )
    return table, {"value": "column_2", "optimum": ["column_2"]}


def _pypesto(table: Table) -> tuple[Table, Hints] | None:
    """Its exitflag is the optimiser's own, and its rows are sorted by value."""
    if not _has(table, "fval", "exitflag", "n_fval"):
        return None
    flag, optimizer = table.column("exitflag"), table.find("optimizer")
    described = str(next(iter(Profile(table, optimizer).cells), "")) if optimizer else ""
    hints: Hints = {}
    if (number := table.find("id")) and Profile(table, number).is_whole:
        hints["order"] = number
    if "ScipyOptimizer" in described and "method=ls_" not in described:
        # TNC says 1 or 2 when it has converged.
        return table, hints | {"success": f"{flag}=0,1,2" if "TNC" in described else f"{flag}=0"}
    if re.search("Fides|method=ls_|NLopt", described):
        return table, hints | {"success": flag}
    table.notes.append(
        f"what {flag} means depends on the optimiser, so it was not used; name "
        f"its good codes, as in {option('success', f'{flag}=0')}"
    )
    return table, hints | {"success": False}


def _dimod(table: Table) -> tuple[Table, Hints] | None:
    if not _has(table, "energy", "num_occurrences"):
        return None
    extras = "energy num_occurrences chain_break_fraction num_steps num_restarts is_feasible is_satisfied"
    variables = [name for name in table.names if fields.plain_name(name) not in extras.split()]
    return table, {"optimum": variables, "count": table.column("num_occurrences")}


def _optuna(table: Table) -> tuple[Table, Hints] | None:
    """A trial's parameters are where it was put, not where a search ended."""
    if not _has(table, "number", "state") or not any(map(fields.is_setting, table.schema)):
        return None
    table.caveats.append(
        "Optuna's trials are independent runs only under its RandomSampler; under "
        "its default sampler the bounds do not hold"
    )
    return table, {}


def _traces(table: Table) -> tuple[Table, Hints] | None:
    """Iterations with no number for their run. A run begins where the count of steps starts again."""
    step, values = table.first_of(fields.STEP), fields.objectives(table.names)
    if step is None or not values or table.first_of((*fields.RUN_NUMBER, "seed")):
        return None
    steps, changes = np.diff(Profile(table, step).values), np.diff(Profile(table, values[0]).values)
    is_inside = steps > 0
    falls, rises = (changes[is_inside] < 0).sum(), (changes[is_inside] > 0).sum()
    if is_inside.all() or 2 * is_inside.sum() < len(steps) or 10 * min(falls, rises) >= max(falls, rises):
        return None
    begins = (table.numbers(step).diff() <= 0).fill_null(True)
    return replace(table, frame=table.frame.with_columns(run=begins.cum_sum())), {}


def _mlflow(table: Table) -> tuple[Table, Hints] | None:
    """Its rows come newest first, and its run ids have no order."""
    start = table.find("start_time")
    if not (start and _has(table, "run_id", "status")):
        return None
    if not (Profile(table, start).is_numeric or Profile(table, start).is_date):
        return None
    metrics = [name for name in table.names if name.startswith("metrics.") and not fields.is_incidental(name)]
    return table, {"order": start, "value": metrics[0]} if len(metrics) == 1 else {"order": start}
