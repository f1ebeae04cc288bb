"""A program's own output, in which the runs are lines of one shape among others.

Such lines are read if it is plain which they are. Otherwise the user is shown a pattern for the likeliest.
"""

import re
from collections.abc import Sequence

import polars as pl

from ..._options import option
from ..._text import counted
from ..text import File, FormatError
from . import fields, patterns, summaries
from .shapes import Shape, shapes_of
from .table import FILE, Table

# The shapes are learnt from this many lines at each end.
_SAMPLE = 3000
_SERIES = 3


def read(path: File, texts: Sequence[str]) -> Table:
    by_file = pl.Series("line", texts).str.split("\n").to_frame().with_row_index(FILE)
    lines = by_file.explode("line").filter(pl.col("line").str.strip_chars() != "").with_row_index("place")
    best, kin = _results(path, lines["line"], len(texts))
    rows = pl.concat([_rows(lines, shape, best) for shape in (best, *kin)], how="diagonal")
    places, rows = rows["place"], rows.unique("place", keep="first").sort("place").drop("place")
    if rows["remark"].is_null().all():
        rows = rows.drop("remark")
    table = Table((rows if len(texts) > 1 else rows.drop(FILE)).lazy(), path, is_text=True, is_picked=True)
    table.caveats += patterns.caveats_of(texts)
    if kin or len(rows) < len(lines):
        examples = " and ".join(repr(shape.lines[0].strip()[:80]) for shape in (best, *kin[:2]))
        table.notes.append(
            f"the lines like {examples} were read as the runs, and "
            f"{counted(len(lines) - len(rows), 'other line')} passed over; pick others with "
            f"{option('pattern')}"
        )
    others = lines.filter(~pl.col("place").is_in(places.implode()))["line"]
    if len(failures := others.filter(others.str.contains(fields.SPEAKS_OF_FAILURE))):
        table.notes.append(
            f"{counted(len(failures), 'other line')} spoke of a failure, such as "
            f"{failures[0].strip()[:80]!r}. If those runs are among the results, leave them out "
            f"with {option('pattern')}"
        )
    return table


def _results(path: File, lines: pl.Series, files: int) -> tuple[Shape, list[Shape]]:
    """The shape of most results, and those that give further results in other words."""
    sample = lines if len(lines) <= 2 * _SAMPLE else pl.concat([lines.head(_SAMPLE), lines.tail(_SAMPLE)])
    shapes = sorted(shapes_of(sample.to_list()), key=lambda shape: shape.merit(files), reverse=True)
    if not shapes:
        cause = "it is no table, and no line of it looks like a result"
        raise FormatError(path, None, f"{cause}; pick the results out with {option('pattern')}")
    # A line or two of one shape are a report's summary, unless each file has one.
    series = [shape for shape in shapes if len(shape.lines) >= _SERIES or len(shape.lines) == files > 1]
    best = (series or shapes)[0]
    is_alone = 10 * len(best.lines) >= 9 * len(sample)
    others = [shape for shape in shapes if not re.match(best.pattern({}), shape.lines[0])]
    kin = [shape for shape in others if _has_further_runs(shape, best, is_alone)]
    rivals = [shape for shape in others if shape in series and shape not in kin]
    kind = best.merit(files)[:2]
    is_named = bool(series and best.objectives) and (any(kind) or not rivals)
    if not (is_alone or (is_named and all(shape.merit(files)[:2] < kind for shape in rivals))):
        raise _question(path, best, others)
    return best, kin


def _has_further_runs(shape: Shape, best: Shape, is_best_alone: bool) -> bool:
    """It names its value alike, and has run numbers, or else values, that the usual lines lack."""
    if not (shape.objectives and best.objectives) or shape.has(fields.STEP):
        return False
    name, usual = (each.objectives[0].lower() for each in (shape, best))
    if name.split()[-1] != usual.split()[-1] or re.search(rf"\b{summaries.LABEL}", name):
        return False
    if best.run is not None:
        return shape.run is not None and shape.cells(shape.run).isdisjoint(best.cells(best.run))
    return is_best_alone and shape.values.isdisjoint(best.values)


def _rows(lines: pl.DataFrame, shape: Shape, best: Shape) -> pl.DataFrame:
    """Under the names of the usual lines. Words that speak of a failure are kept as a remark."""
    pairs = {shape.value: best.value, shape.run: best.run}.items()
    names = {at: best.names[usual] for at, usual in pairs if at is not None and usual is not None}
    names = shape.names if shape is best else names
    pattern = shape.pattern({at: f"c{at}" for at in shape.names})
    cells = pl.col("line").str.extract_groups(pattern).struct.unnest()
    remark = pl.col("line").str.extract(fields.SPEAKS_OF_FAILURE, 0)
    rows = lines.select("place", FILE, cells, remark=remark).drop_nulls(f"c{shape.value}")
    return rows.select("place", FILE, *(pl.col(f"c{at}").alias(name) for at, name in names.items()), "remark")


def _question(path: File, best: Shape, others: list[Shape]) -> FormatError:
    assert best.value is not None
    pattern = best.pattern({best.value: "value"})
    # If its name does not say which way is better, its heading may, or another line with the same numbers.
    echoes = (shape for shape in others if shape.values & best.values)
    names = [*best.objectives[:1], *(name for shape in echoes for name in shape.objectives), best.heading]
    is_maximised = next((said for said in map(fields.is_maximised, names) if said is not None), False)
    direction = f" {option('maximize', True)}" if is_maximised else ""
    return FormatError(
        path,
        None,
        "it is no table, and it is not plain which lines are the results. If they are those like "
        f"{best.lines[-1].strip()[:80]!r}, pass {option('pattern', pattern)}{direction}",
    )
