"""Which column of a log is the objective."""

import itertools
import re
from collections.abc import Callable

import numpy as np

from .._options import option
from ..readers.tables import fields
from ..readers.tables.table import Table
from .profile import Profile

Profiles = Callable[[str], Profile]

_EACH_WORD = r"([^\s,;]+)"


def question(table: Table, names: list[str]) -> ValueError:
    """The likeliest comes first."""
    choices = " or ".join(option("value", name) for name in names[:4])
    return table.error(
        f"it is not plain which column is the objective: say so, with {choices}; {table.listing()}"
    )


def by_name(table: Table, names: list[str], profile: Profiles, must_know: bool) -> str | None:
    """Of those that are named like an objective. A doubt is a question only if we `must_know`."""
    # A stray word among a file's values is an error, and no reason to pass the column over.
    is_lenient = len(table.names) > 1 and table.path is not None

    def holds_numbers(name: str) -> bool:
        column = profile(name)
        are_long_integers = all(re.fullmatch(r"-?[1-9]\d{15,20}", str(cell)) for cell in column.cells)
        return column.is_numeric or are_long_integers or (is_lenient and bool(column.numbers))

    named = list(filter(holds_numbers, fields.objectives(names)))
    usual = [name for name in named if fields.plain_name(name) in fields.VALUE]
    named = [name for name in named if name in usual or profile(name).cells]
    # An objective is not constant, unless every run reached the best. Nor does it only ever improve.
    doubtful = [name for name in named if profile(name).is_constant or profile(name).only_goes_one_way]
    doubtful += [name for name in named if any(_is_best_so_far(profile, name, other) for other in named)]
    named = [
        name for name in named if name not in doubtful or (name in usual and set(usual) <= set(doubtful))
    ] or named
    if not named:
        return None
    first, *others = named
    rivals = [name for name in others if not _have_same_best(profile, first, name)]
    if first in usual:
        # Of a cost and a profit that rises with it, only one can be what was sought.
        opposed = [name for name in rivals if _are_opposed(profile, first, name)]
        contenders = [*opposed, first]
    else:
        contenders = [first, *(name for name in rivals if fields.is_final(name) == fields.is_final(first))]
    if len(contenders) > 1 and must_know:
        raise question(table, contenders)
    if first not in usual and fields.has_a_subject(first):
        # A familiar word may be that of a side result, while the objective has a name of its own field.
        unnamed = (name for name in names if name not in named and name not in fields.solution(names))
        rivals += [
            name for name in itertools.islice(unnamed, 20) if _could_be_the_objective(name, profile(name))
        ]
    if rivals:
        table.notes.append(
            f"{first} was taken as the objective; if it is another, say so, as in "
            f"{option('value', rivals[0])}"
        )
    return first


def by_content(
    table: Table, results: list[str], others: list[str], profile: Profiles, must_know: bool
) -> str | None:
    """When no name tells. `results` could be the objective, and `others` are named like something else."""
    numeric = [name for name in results if profile(name).is_numeric]
    numeric = [name for name in numeric if not profile(name).is_constant] or numeric
    floats = [name for name in numeric if profile(name).is_float]
    # The objective repeats, and a clock does not.
    if not table.has_header and 1 < len(numeric) <= 3:
        rest = [name for name in numeric if not profile(name).could_be_seconds]
        numeric = (
            rest if len(rest) == 1 and rest[0] in floats and profile(rest[0]).mostly_repeats else numeric
        )
    times = [name for name in others if fields.is_time_of_something(name) and profile(name).is_numeric]
    times = [name for name in times if not profile(name).is_constant]
    if not must_know:
        is_alone = len(numeric) == 1 and numeric[0] in floats and set(results) <= {*numeric, *floats}
        return numeric[0] if is_alone and not table.has_header else None
    if not table.has_header and len(floats) == 1:
        return floats[0]
    if table.is_text and not table.has_header and _are_one_series(list(map(profile, table.names))):
        raise table.error(
            "its columns share their values. If each number is the value of a run, pass "
            f"{option('pattern', _EACH_WORD)}; or else name a column, as in {option('value', table.names[0])}"
        )
    if len(candidates := [*times, *numeric]) > 1:
        raise question(table, sorted(candidates, key=lambda name: not profile(name).mostly_repeats))
    return next(iter(candidates), None)


def _are_one_series(columns: list[Profile]) -> bool:
    """R's `write` puts five values on each line."""
    values = [set(column.numbers) for column in columns]
    return len(columns) > 2 and all(column.is_float for column in columns) and bool(set.intersection(*values))


def _scores(profile: Profiles, *names: str) -> list[np.ndarray]:
    """With lower as better, in the rows where all are known."""
    scores = np.array([-profile(n).values if fields.is_maximised(n) else profile(n).values for n in names])
    return list(scores[:, np.isfinite(scores).all(axis=0)])


def _is_best_so_far(profile: Profiles, name: str, other: str) -> bool:
    ours, theirs = _scores(profile, name, other)
    return np.array_equal(ours, np.minimum.accumulate(theirs)) and not np.array_equal(ours, theirs)


def _have_same_best(profile: Profiles, first: str, other: str) -> bool:
    ours, theirs = _scores(profile, first, other)
    return not len(ours) or bool(
        np.isclose(theirs[ours == ours.min()].min(), theirs.min(), rtol=1e-6, atol=0)
    )


def _could_be_the_objective(name: str, column: Profile) -> bool:
    is_about_the_run = fields.is_incidental(name) and not fields.is_time_of_something(name)
    return not is_about_the_run and column.is_float and not column.is_constant and column.mostly_repeats


def _are_opposed(profile: Profiles, first: str, other: str) -> bool:
    ours, theirs = _scores(profile, first, other)
    is_one_a_gain = fields.is_maximised(first) is False and fields.is_maximised(other) is True
    return is_one_a_gain and float((ours - ours.mean()) @ (theirs - theirs.mean())) < 0
