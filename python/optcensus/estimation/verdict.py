"""One row of an estimate, as a verdict that needs no statistics."""

from collections.abc import Mapping
from typing import Any

from .._text import aligned, counted, number, percent, roughly, safe
from ..census.wording import chance_of_new, explain
from .schema import SCHEMA


def describe(row: Mapping[str, Any]) -> str:
    runs = row["runs"]
    lines = [
        ("Runs", f"{runs:,}" + (f", and {row['failed']:,} failed" if row["failed"] else "")),
        ("Optima found", f"{row['found']:,}"),
    ]
    if row["best_value"] is not None:
        lines.append(
            ("Best value", f"{number(row['best_value'])}, reached by {counted(row['best_hits'], 'run')}")
        )
    if runs:
        bound = f"at least {row['anytime_lower_bound']:,} ({percent(row['confidence'])} confidence)"
        if row["lower_bound"] > row["anytime_lower_bound"]:
            bound += f", or {row['lower_bound']:,} if the number of runs was fixed in advance"
        guess = number(round(row["estimate"])) if row["estimate"] < 1000 else roughly(row["estimate"])
        lines += [("Optima in all", bound), ("Best guess", f"about {guess}; such guesses tend to run low")]
        lines.append(("Chance of a new one", chance_of_new(row)))
    # A note on a single column belongs with the whole table.
    notes = [
        note
        for note in (row["notes"] or "").split("\n")
        if note and note.partition(":")[0].partition(",")[0] not in SCHEMA
    ]
    return "\n".join([aligned(lines), _advice(row), *(f"Note: {safe(note)}." for note in notes)])


def _advice(row: Mapping[str, Any]) -> str:
    if not row["runs"]:
        return "Nothing can be said without a run that succeeded."
    if row["should_stop"]:
        when = "" if row["stop_run"] is None else f" It first held at run {row['stop_run']:,}."
        return f"Enough runs: {explain(row['reason'])}.{when} Optima with small basins may remain."
    if row["runs_needed"] is None or row["found"] == row["runs"]:
        return "Not enough runs, and too few repeats to say how many more it would take."
    needed = roughly(max(1, row["runs_needed"]))
    return f"Not enough runs: the rule needs roughly {needed} more, perhaps many more."
