"""The second step in reading a log: which column is which. A name suggests it, and the data decide."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal, TypeAlias

from .._options import option
from ..census.settings import Settings
from ..readers.tables import fields
from ..readers.tables.table import Table
from . import doubts, objective
from .profile import Profile
from .tools import Hints, recognise

Columns: TypeAlias = str | Sequence[str] | None
Column: TypeAlias = str | Literal[False] | None

_LISTED = 12
# So many columns are the coordinates of one vector, and are not looked at one by one.
_MANY_COLUMNS = 50
_ROWS_OF_A_LOG = 10
_SPEAKS_OF_A_GAIN = r"(?i)maximi[sz]|(higher|larger) is better|likelihood"


@dataclass(frozen=True)
class Request:
    """The options that name columns. `None` asks for a guess, and `False` for no such column."""

    optimum: Columns | Literal[False] = None
    by: Columns = None
    value: Column = None
    success: Column = None
    count: Column | Sequence[str] = None
    order: Column = None
    run_id: Columns | Literal[False] = None
    seconds: Column = None

    def names(self) -> list[str]:
        given = (
            name for columns in vars(self).values() for name in _listed(columns) if isinstance(name, str)
        )
        return [part for name in given for part in {name, *re.split("[,=]", name)}]


@dataclass
class Roles:
    optimum: list[str] = field(default_factory=list)
    """Empty when each row of counts is an optimum of its own."""
    by: list[str] = field(default_factory=list)
    value: str | None = None
    success: str | None = None
    feasible: str | None = None
    count: str | None = None
    order: str | None = None
    run_id: list[str] = field(default_factory=list)
    seconds: str | None = None
    good_statuses: list[str] | None = None
    """The cells of `success` that mean success, if they were named."""
    is_order_guessed: bool = True

    def by_role(self) -> dict[str, list[str]]:
        return {
            "optimum": self.optimum,
            "value": _listed(self.value),
            "success": _listed(self.success) + _listed(self.feasible),
            "count": _listed(self.count),
            "order": _listed(self.order),
            "run id": [name for name in self.run_id if name != self.order],
            "seconds": _listed(self.seconds),
            "group": self.by,
        }

    def unused(self, table: Table) -> list[str]:
        used = {name for names in self.by_role().values() for name in names}
        return [name for name in table.names if name not in used]

    def reading(self, table: Table, settings: Settings) -> str:
        """The columns used and ignored, in one line."""
        parts = {role: _shortened(names) for role, names in self.by_role().items() if names}
        if self.value:
            guess = " (a guess)" if settings.is_direction_guessed else ""
            parts["better"] = "higher" if settings.maximize else f"lower{guess}"
        parts["ignored"] = _shortened(self.unused(table))
        return "; ".join(f"{role}: {text}" for role, text in parts.items() if text)


def _shortened(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


def _listed(columns: Any) -> list[Any]:
    if columns is None or columns is False:
        return []
    return [columns] if isinstance(columns, str | int) else list(columns)


def _columns(table: Table, given: Any) -> list[str]:
    """One name with commas, if no column has it, is several."""
    names = _listed(given)
    if len(names) == 1 and isinstance(names[0], str) and not table.find(names[0]):
        names = names[0].split(",")
    return [table.column(name) for name in names]


def assign(
    table: Table, request: Request, settings: Settings, maximize: bool | None
) -> tuple[Table, Roles, Settings]:
    """The table in the shape that the roles need, the roles, and the settings with their direction."""
    counts = _columns(table, request.count)
    wanted = {role: given for role, given in vars(request).items() if given is not None}
    if table.schema and (len(counts) != 1 or not table.has_header):
        table, hints = recognise(table, counts)
        wanted = hints | wanted
        if "by" in hints:
            wanted["by"] = list(dict.fromkeys(_listed(request.by) + _listed(hints["by"])))
        if len(counts) > 1:
            wanted["count"] = "count"
    roles = Roles(is_order_guessed=request.order is None)
    if isinstance(success := wanted.get("success"), str) and "=" in success and not table.find(success):
        wanted["success"], _, codes = success.partition("=")
        # A message may have commas of its own.
        roles.good_statuses = [codes, *codes.split(",")]
    for role, given in wanted.items():
        names = _columns(table, given) if table.schema else []
        setattr(roles, role, names if role in ("optimum", "by", "run_id") else next(iter(names), None))
    if table.schema:
        settings = _Guess(table, roles, settings).fill(wanted, maximize)
    table.check_unique(set(table.names) - set(roles.unused(table)))
    return table, roles, settings


class _Guess:
    """Fills in the roles that were not given."""

    def __init__(self, table: Table, roles: Roles, settings: Settings) -> None:
        self.table, self.roles, self.settings = table, roles, settings
        self.profile = cache(lambda name: Profile(table, name))
        self.must_know_value = settings.by_value or settings.needs_values is not None

    def named(self, usual: Sequence[str]) -> list[str]:
        free = self.roles.unused(self.table)
        return [name for name in map(self.table.find, usual) if name is not None and name in free]

    def fill(self, given: Hints, maximize: bool | None) -> Settings:
        table, roles = self.table, self.roles
        if "value" not in given:
            free = roles.unused(table)
            must_know = self.must_know_value or not (roles.optimum or fields.solution(free))
            roles.value = objective.by_name(table, [*free, *roles.optimum], self.profile, must_know)
        if "success" not in given:
            roles.success = self.status((*fields.FLAGS, *fields.STATUS))
        if given.get("success") is not False:
            roles.feasible = self.status(fields.FEASIBLE)
        self.fill_numbers(given)
        if roles.value is None and "value" not in given:
            results = self.results()
            named = roles.optimum or fields.solution(results)
            candidates = [name for name in results if name not in named] or (named if len(named) == 1 else [])
            roles.value = objective.by_content(
                table, candidates, roles.unused(table), self.profile, self.must_know_value
            )
        if self.settings.by_value and roles.value is None:
            raise table.error(
                f"matching by value needs that column: name it with {option('value')}; {table.listing()}"
            )
        if "count" not in given:
            roles.count = self.count()
        roles.run_id = [] if roles.count else roles.run_id
        is_by_value = self.settings.by_value or (given.get("optimum") is False and roles.value is not None)
        roles.optimum = _listed(roles.value) if is_by_value else roles.optimum or self.optimum()

        if "seconds" not in given and roles.value and not roles.count:
            roles.seconds = next(
                (name for name in self.named(fields.SECONDS) if self.profile(name).are_durations), None
            )

        settings = self.settings.directed(maximize, self.stated_direction())
        if (
            roles.value
            and maximize is None
            and (fields.is_two_faced(roles.value) or self.is_titled_as_a_gain(settings))
        ):
            ends = ("highest", "lowest") if settings.maximize else ("lowest", "highest")
            other = option("maximize", not settings.maximize)
            table.notes.append(
                f"the {ends[0]} {roles.value} was taken as the best; if it is the {ends[1]}, pass {other}"
            )
        if "success" not in given:
            # Once it is known which runs failed, a solver's other words for that add nothing.
            told = (*fields.STATUS, "message", "msg") if roles.success else ()
            free = [name for name in roles.unused(table) if fields.plain_name(name) not in told]
            doubts.of_marks(table, free, roles.value, settings.maximize, self.profile)
        if roles.value:
            doubts.of_codes(table, roles.value, settings.maximize, self.profile)
        if roles.value and "count" not in given and roles.count is None:
            doubts.of_tallies(table, roles.unused(table), roles.value, self.profile)
        if not roles.by:
            doubts.of_groups(table, roles.unused(table), roles.value, self.profile)
        if roles.value and "value" not in given and self.is_best_so_far(roles.value, settings.maximize):
            table.notes.append(
                f"{roles.value} only improves down the rows; if it is the best so far, the rows are no runs"
            )
        return settings

    def stated_direction(self) -> bool | None:
        """Whether higher is better, by a column that says so or by the objective's name."""
        for name in self.named(fields.DIRECTION):
            if (maximize := fields.says_maximize(self.profile(name).cells)) is not None:
                return maximize
        value = self.roles.value or ""
        return None if fields.is_one_of_a_series(value, self.table.names) else fields.is_maximised(value)

    def is_titled_as_a_gain(self, settings: Settings) -> bool:
        titles = " ".join(self.table.remarks)
        return settings.is_direction_guessed and re.search(_SPEAKS_OF_A_GAIN, titles) is not None

    def status(self, usual: Sequence[str]) -> str | None:
        for name in self.named(usual):
            cells = set(map(str, self.profile(name).cells))
            # Under these names, solvers disagree on the code for success, and no success shows a wrong guess.
            is_doubtful = fields.plain_name(name).startswith("exit")
            has_success = any(fields.verdict_of(name, cell) is not fields.Verdict.FAILED for cell in cells)
            # In a column of failures that is mostly blank, any mark is one.
            is_marked = fields.verdict_of(name, None) is fields.Verdict.SUCCEEDED and (
                0 < 2 * len(self.profile(name).cells) < self.profile(name).rows
            )
            if (is_marked or fields.is_status(name, cells)) and (has_success or not is_doubtful):
                return name
        return None

    def fill_numbers(self, given: Hints) -> None:
        """The columns that order the runs, and those that name them."""

        def counts_runs(name: str) -> bool:
            has_other_uses = fields.plain_name(name) in ("number", "trial")
            return not has_other_uses or (self.profile(name).is_whole and len(self.table.names) > 1)

        roles = self.roles
        numbers = [
            name
            for name in self.named(fields.ORDER) + roles.run_id + _listed(roles.order)
            if counts_runs(name)
        ]
        if "run_id" not in given:
            roles.run_id = self.named(["seed"]) + [
                n for n in numbers if fields.plain_name(n) in fields.RUN_NUMBER
            ]
        if "order" not in given:
            roles.order = next((name for name in numbers if fields.plain_name(name) in fields.ORDER), None)

    def count(self) -> str | None:
        """A count adds evidence, so its name must be a documented one, and the data must agree."""
        for name in self.named((*fields.COUNT, *fields.VAGUE_COUNT)):
            column, others = self.profile(name), [other for other in self.table.names if other != name]
            is_whole = column.is_whole and min(column.numbers, default=0) >= 0
            if fields.plain_name(name) in fields.VAGUE_COUNT:
                fits = is_whole and 0 < len(others) - len(self.roles.by) <= 2 and not self.repeats(others)
            else:
                fits = fields.plain_name(name) in ("count", "hits") or (is_whole and bool(others))
            if fits and (set(column.numbers) == {1} or not self.are_single_runs(others)):
                return name
            if fits:
                doubts.of_a_count(self.table, name)
        return None

    def are_single_runs(self, names: list[str]) -> bool:
        """A row with its own run number is one run. A tally has none, and lists each optimum once."""
        rows = len(self.table.sample[self.table.names[0]])
        if any(self.profile(name).distinct == rows > 2 for name in self.roles.run_id):
            return True
        if rows < _ROWS_OF_A_LOG or len(names) >= _MANY_COLUMNS:
            return False
        # Optima may be numbered, but any other column that counts the rows is a run's own.
        optimum = self.roles.optimum or fields.solution(names)
        names = [name for name in names if name not in self.roles.by]
        is_a_mark = {name: self.profile(name).is_counter or self.profile(name).is_files for name in names}
        rest = [name for name in names if name in optimum or not is_a_mark[name]]
        # Only tallies of named optima are often joined end to end.
        may_be_joined = rest == names and bool(fields.solution(rest))
        return bool(rest) and not may_be_joined and 2 * self.distinct([*rest, *self.roles.by]) <= rows

    def results(self) -> list[str]:
        """The free columns that could say where a run ended."""
        table = self.table

        def is_status(name: str) -> bool:
            """A column named "state" may also hold the solution."""
            words = (str(cell) for cell in self.profile(name).cells if len(str(cell)) > 3)
            is_plain = fields.plain_name(name) != "state" or any(
                fields.verdict_of(name, word) for word in words
            )
            return fields.plain_name(name) in fields.STATUS and is_plain

        names = [
            name
            for name in self.roles.unused(table)
            if not (fields.is_incidental(name) or fields.plain_name(name) in ("instance", "problem"))
        ]
        if len(names) > _MANY_COLUMNS:
            return names
        names = [name for name in names if not is_status(name)]
        has_floats = not table.has_header and any(self.profile(name).is_float for name in names)

        def is_mark(name: str) -> bool:
            column = self.profile(name)
            is_seed = has_floats and column.is_whole and not column.is_float and column.never_repeats
            return name not in fields.solution(names) and (column.is_counter or column.is_date or is_seed)

        return names if self.is_one_column() else [name for name in names if not is_mark(name)]

    def is_one_column(self) -> bool:
        return len(self.table.names) - len(self.roles.by) == 1

    def optimum(self) -> list[str]:
        table, roles, profile, names = self.table, self.roles, self.profile, self.results()
        named = fields.solution(names)
        # One number that has several values is no solution: it is the known optimum, say, or a final size.
        is_one_number = len(named) == 1 and profile(named[0]).is_numeric and roles.value is not None
        is_refuted = is_one_number and (
            profile(named[0]).is_constant or fields.plain_name(named[0]) not in fields.OPTIMUM
        )
        if named and not (is_refuted and not self.decides_the_value(named)):
            return named
        if not self.is_one_column():
            names = [
                n for n in names if n not in named and (profile(n).is_numeric or not profile(n).is_constant)
            ]
        varying = [name for name in names if not profile(name).is_constant]
        are_numbers = bool(names) and all(profile(name).is_numeric for name in names)
        are_floats = are_numbers and any(profile(name).is_float for name in names)
        if roles.value:
            is_likely = are_floats if len(names) > 1 else not profile(roles.value).is_float
            if varying and is_likely and self.decides_the_value(names) and self.repeats_with_the_value(names):
                return names
            if varying and not self.settings.policy.asks_only_for_best and not roles.count:
                table.caveats.append(
                    f"optima are told apart by their {roles.value} alone; if other columns hold "
                    f"the solution, name them with {option('optimum')}"
                )
            return [roles.value]
        is_only_column = len(names) == 1 and (varying or roles.unused(table) == names)
        are_bare_numbers = not table.has_header and are_numbers and (are_floats or self.repeats(names))
        if (
            is_only_column
            or are_bare_numbers
            or (len(names) > 2 and are_floats)
            or (roles.count and not names)
        ):
            return names
        options = varying or roles.unused(table) or table.names
        example = next((name for name in options if self.repeats([name])), options[0])
        role = "value" if profile(example).is_numeric else "optimum"
        raise table.error(
            f"say which column is the objective or the optimum, as in {option(role, example)}; "
            f"{table.listing()}"
        )

    def distinct(self, names: list[str]) -> int:
        return len(set(zip(*(self.profile(name).keys for name in names), strict=True)))

    def repeats(self, names: list[str]) -> bool:
        return bool(names) and self.distinct(names) < self.profile(names[0]).rows

    def decides_the_value(self, names: list[str]) -> bool:
        """A solution has one value. Floats may straddle a tolerance, so several columns get some slack."""
        slack = 1 if len(names) == 1 else 1.5
        return self.distinct([*names, *_listed(self.roles.value)]) <= slack * self.distinct(names)

    def repeats_with_the_value(self, names: list[str]) -> bool:
        """A solution repeats if the values do. A start or the name of a file does not."""
        cells = self.profile(names[0]).cells
        is_label = not self.profile(names[0]).is_numeric and not all(
            re.fullmatch(r"\D+\d+(\.\w+)?", str(c)) for c in cells
        )
        return self.repeats(names) or not self.repeats(_listed(self.roles.value)) or is_label

    def is_best_so_far(self, name: str, maximize: bool) -> bool:
        column = self.profile(name)
        is_one_way = column.only_goes_one_way and not self.roles.count and not self.roles.by
        return is_one_way and (column.numbers[-1] > column.numbers[0]) == maximize
