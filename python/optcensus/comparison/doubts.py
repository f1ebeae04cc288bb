"""What could make a log an unfair race. A doubt that could name a wrong winner is a question."""

import polars as pl

from .._options import option
from .._text import counted, safe
from ..estimation.doubts import title_of_a_selection
from ..estimation.inquiry import Inquiry
from ..estimation.profile import Profile
from ..readers.tables import fields
from ..readers.tables.table import FILE

_TIME = r"(run|wall|cpu)?time|wall ?clock|elapsed|duration|sec|second|minute|hour|ms"
_MOMENT = r"start\w*|end\w*|finish\w*|date\w*|stamp|created|limit|out|max"
_MOST_MISSING_TIMES = 0.1
# Whole times below this may have lost more than a tenth to rounding.
_COARSE_SECONDS = 5
_ROWS_OF_A_CLOCK = 10
_MOST_COLUMNS, _ROWS_OF_A_LEVEL = 20, 5


def check_rows(inquiry: Inquiry) -> None:
    """Refuses a log that does not have all the runs on one problem."""
    table, roles = inquiry.source.table, inquiry.roles
    if roles.count or not roles.value:
        raise table.error(f"a comparison needs a row for each run, with its value; {table.listing()}")
    with table.reading():
        rows = table.frame.select(pl.len()).collect().item()
    if title := title_of_a_selection(table, rows):
        raise table.error(f"a comparison needs all the runs, but the log says {safe(title)!r}")
    for name in [*roles.unused(table), *(roles.by if len(roles.by) > 1 else [])]:
        if fields.plain_name(name).partition("_")[0] in fields.PROBLEM and Profile(table, name).distinct > 1:
            raise table.error(f"the column {name} names several problems; compare on one of them at a time")


def column_of_times(inquiry: Inquiry) -> str | None:
    """A column that may hold times is used or asked about, since run for run favours the slower solver."""
    table = inquiry.source.table
    names = [name for name in inquiry.roles.unused(table) if fields.has_word(name, _TIME)]
    names = [name for name in names if not fields.has_word(name, _MOMENT)]
    if len(names) > 1 or (names and fields.is_time_of_something(names[0])):
        raise table.error(
            f"if {names[0]} is how long each run took, pass {option('seconds', names[0])}; or, to compare "
            f"run for run, pass {option('seconds', False)}"
        )
    return names[0] if names else None


def with_all_times(inquiry: Inquiry, rows: pl.DataFrame, found: list[str]) -> pl.DataFrame:
    seconds, column = pl.col("seconds"), inquiry.roles.seconds
    usual = seconds.mean().over("solver")
    is_unusable = (usual == 0) | (seconds.is_null().mean().over("solver") > _MOST_MISSING_TIMES)
    if len(untimed := rows.filter(is_unusable)):
        raise inquiry.source.table.error(
            f"too many runs of {safe(untimed['solver'][0])} have no number above 0 in {column}; to compare "
            f"run for run, pass {option('seconds', False)}"
        )
    if missing := rows["seconds"].null_count():
        found.append(f"{counted(missing, 'run')} had no time, and took the mean of their solver's")
    if rows.select((seconds == seconds.round()).all() & (usual.min() < _COARSE_SECONDS)).item():
        found.append(
            f"the times in {column} are small whole numbers; if they were rounded, the solvers did not get "
            "equal time, and the answer may be wrong"
        )
    return rows.with_columns(seconds.fill_null(usual))


def times_only_rise(rows: pl.DataFrame) -> bool:
    """As those of a running clock do, or of rows that are sorted by them."""
    seconds = pl.col("seconds")
    rises = (seconds.diff() >= 0).all() & (seconds.n_unique() >= _ROWS_OF_A_CLOCK)
    return bool(rows.group_by("solver").agg(rises)["seconds"].any())


def possible_problems(inquiry: Inquiry) -> list[str]:
    """The columns that might name the problem of each run, under a name that does not say so."""
    table = inquiry.source.table
    names = [name for name in inquiry.roles.unused(table) if not fields.may_mark_failure(name)]
    names = [
        name for name in names if not (table.schema[name].is_nested() or table.schema[name] == pl.Object)
    ]
    return [*names[:_MOST_COLUMNS], *([FILE] if FILE in table.schema else [])]


def check_one_problem(inquiry: Inquiry, rows: pl.DataFrame, names: list[str], found: list[str]) -> None:
    """A column that decides most of the values is suspect. The rows hold `names` as `other0`, and so on."""
    rank, level = pl.col("value").rank().over("solver"), pl.col("level")
    for at, name in enumerate(names):
        runs = rows.filter(pl.col("value").is_finite()).select("solver", rank, level=f"other{at}")
        runs = runs.with_columns(mean=pl.col("value").mean().over("solver", "level"))
        counts = level.unique_counts()
        solvers = runs.group_by("solver").agg(
            decides=(pl.col("mean").var() > pl.col("value").var() / 2)
            & (_ROWS_OF_A_LEVEL * level.n_unique() <= pl.len()),
            # An outcome comes in no pattern, whereas problems come in blocks or in turn.
            is_planned=(level.rle_id().n_unique() == level.n_unique()) | (counts.max() - counts.min() <= 1),
        )
        label = "the file" if name == FILE else f"the column {name}"
        if (solvers["decides"] & solvers["is_planned"]).all() and solvers["decides"].any():
            raise inquiry.source.table.error(
                f"the values depend on {label}, which seems to name several problems; compare on one of "
                "them at a time"
            )
        if solvers["decides"].any():
            found.append(f"the values depend on {label}; if it names several problems, the answer is void")
