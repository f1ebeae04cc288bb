"""Which column of a log plays which part, where the user has not said."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal, TypeAlias

from .._options import option
from ..readers import fields
from ..readers.tables import Table
from .profile import Profile
from .sources import FILE
from .tools import recognise

Columns: TypeAlias = str | Sequence[str] | None
Column: TypeAlias = str | Literal[False] | None

_LISTED = 12


@dataclass(frozen=True)
class Request:
    """The options that name columns. `None` asks for a guess, and `False` for no such column."""

    optimum: Columns = None
    by: Columns = None
    value: Column = None
    success: Column = None
    count: Column | Sequence[str] = None
    order: Column = None
    run_id: Columns | Literal[False] = None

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
    count: str | None = None
    order: str | None = None
    run_id: list[str] = field(default_factory=list)
    good_statuses: list[str] | None = None
    """The cells of `success` that mean success, if they were named."""
    is_order_guessed: bool = True

    def used(self) -> set[str]:
        return {
            *self.optimum,
            *self.by,
            *self.run_id,
            *filter(None, (self.value, self.success, self.count, self.order)),
        }

    def reading(self, table: Table) -> str:
        """The columns used and ignored, in one line."""
        parts = {
            "optimum": self.optimum,
            **{role: _listed(getattr(self, role)) for role in ("value", "success", "count", "order")},
            "run id": [name for name in self.run_id if name != self.order],
            "group": self.by,
            "ignored": [name for name in table.schema if name not in self.used() and name != FILE],
        }
        return "; ".join(f"{role}: {_shortened(names)}" for role, names in parts.items() if names)


def _shortened(names: list[str]) -> str:
    return ", ".join(names[:_LISTED]) + f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)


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


def assign(table: Table, request: Request, by_value: bool, needs_value: bool) -> tuple[Table, Roles]:
    counts = _columns(table, request.count)
    table, hints = (
        recognise(table, counts)
        if table.schema and (request.count is None or len(counts) != 1 or not table.has_header)
        else (table, {})
    )
    wanted = hints | {
        role: given
        for role, given in vars(request).items()
        if given is not None and not (role == "count" and len(counts) > 1)
    }
    if "by" in hints and request.by:
        wanted["by"] = [
            *_listed(request.by),
            *(name for name in hints["by"] if name not in _listed(request.by)),
        ]
    roles = Roles(is_order_guessed=request.order is None)
    if isinstance(success := wanted.get("success"), str) and "=" in success and not table.find(success):
        wanted["success"], _, codes = success.partition("=")
        roles.good_statuses = codes.split(",")
    for role, given in wanted.items():
        names = _columns(table, given) if table.schema else []
        setattr(roles, role, names if role in ("optimum", "by", "run_id") else next(iter(names), None))
    _Guess(table, roles, set(wanted)).fill(by_value, needs_value)
    table.check_unique(roles.used())
    return table, roles


class _Guess:
    """Fills in the roles that were not given. A doubtful guess becomes a question, or a note."""

    def __init__(self, table: Table, roles: Roles, given: set[str]) -> None:
        self.table, self.roles, self.given = table, roles, given
        self.profile = cache(lambda name: Profile(table, name))

    def free(self) -> list[str]:
        used = self.roles.used()
        return [name for name in self.table.schema if name not in used and name != FILE]

    def named(self, usual: Sequence[str]) -> list[str]:
        free = self.free()
        return list(filter(None, (fields.first_of([name], free) for name in usual)))

    def fill(self, by_value: bool, needs_value: bool) -> None:
        table, roles, given = self.table, self.roles, self.given
        if "value" not in given:
            roles.value = self.value()
        if "success" not in given:
            roles.success = self.success()
        if "count" not in given:
            counts = self.named(fields.COUNT)
            roles.count = next(
                (n for n in counts if fields.plain_name(n) in ("count", "hits") or self.is_count(n)), None
            )
        if "run_id" not in given:
            numbers = [
                name
                for name in self.named(fields.RUN_NUMBER) + _listed(roles.order)
                if fields.plain_name(name) in fields.RUN_NUMBER
            ]
            ids = self.named(["seed"]) + [name for name in numbers if self.is_run_number(name)]
        if "order" not in given:
            roles.order = next(
                (
                    name
                    for name in self.named(fields.ORDER) + roles.run_id
                    if fields.plain_name(name) in fields.ORDER and self.is_run_number(name)
                ),
                None,
            )
        roles.run_id = [] if roles.count else roles.run_id if "run_id" in given else ids
        if by_value and table.schema:
            roles.optimum = []
        elif not roles.optimum:
            roles.optimum = self.optimum()
        if (
            roles.value is None
            and "value" not in given
            and len(alone := roles.optimum or self.results()) == 1
        ):
            profile = self.profile(alone[0])
            if (profile.is_float and not table.has_header) or (
                profile.is_numeric and (needs_value or by_value) and len(self.results()) <= by_value
            ):
                roles.value = alone[0]
        if by_value and table.schema:
            if roles.value is None:
                raise table.error(
                    f"matching by value needs that column: name it with {option('value')}; {table.listing()}"
                )
            roles.optimum = [roles.value]
        self.note_groups()

    def is_count(self, name: str) -> bool:
        return (
            self.profile(name).is_whole
            and min(self.profile(name).numbers, default=0) >= 0
            and len(self.table.schema) > 1
        )

    def is_run_number(self, name: str) -> bool:
        """ "number" and "trial" have other uses."""
        return fields.plain_name(name) not in ("number", "trial") or (
            self.profile(name).is_whole and len(self.table.schema) > 1
        )

    def value(self) -> str | None:
        table, roles = self.table, self.roles
        # The optimum may well be told by its value.
        names = [*self.free(), *roles.optimum]
        if usual := fields.first_of(fields.VALUE, names):
            # Elsewhere in a file, a stray word among the values is an error rather than a reason to
            # ignore them.
            is_alone = len(table.schema) - len(roles.by) == 1 or usual in roles.optimum
            return usual if self.profile(usual).is_numeric or not (is_alone or table.path is None) else None
        candidates = [
            name
            for name in fields.objective_candidates(names)
            if self.profile(name).is_numeric and self.profile(name).cells
        ]
        if len(candidates) > 1:
            if not (roles.optimum or fields.named_optimum(names) or fields.coordinates(names)):
                raise table.error(
                    f"{_shortened(candidates)} could each be the objective: name it, as in "
                    f"{option('value', candidates[0])}; {table.listing()}"
                )
            table.notes.append(
                f"{_shortened(candidates)} could each be the objective, so none was used; "
                f"name it with {option('value')}"
            )
        return candidates[0] if len(candidates) == 1 else None

    def success(self) -> str | None:
        statuses = self.named((*fields.FLAGS, *fields.STATUS))
        for name in statuses:
            cells = set(map(str, self.profile(name).cells))
            has_no_success = fields.plain_name(name).startswith("exit") and all(
                fields.verdict_of(name, cell) is fields.Verdict.FAILED for cell in cells
            )
            if fields.is_status(name, cells) and not has_no_success:
                return name
        for name in statuses:
            profile = self.profile(name)
            if fields.plain_name(name) != "state" and profile.distinct > 1:
                usual = max(map(str, profile.cells), key=list(map(str, profile.cells)).count)
                self.table.notes.append(
                    f"it is not clear which {name} means success, so it was not used; say "
                    f"so, as in {option('success', f'{name}={usual[:30]}')}"
                )
        return None

    def results(self) -> list[str]:
        """The free columns that could say where a run ended."""
        free, has_header = self.free(), self.table.has_header
        is_status = {
            name: fields.plain_name(name) in fields.STATUS
            and (fields.plain_name(name) != "state" or self.is_words_of_status(name))
            for name in free
        }
        names = [
            name
            for name in free
            if not (
                is_status[name]
                or fields.is_incidental(name)
                or fields.is_setting(name)
                or fields.plain_name(name) in fields.GROUP[:2]
            )
        ]
        if len(self.table.schema) - len(self.roles.by) - (FILE in self.table.schema) == 1:
            return names
        has_floats = not has_header and any(self.profile(name).is_float for name in names)

        def is_mark(name: str) -> bool:
            profile = self.profile(name)
            is_seed = has_floats and profile.is_whole and not profile.is_float and profile.never_repeats
            is_named = fields.plain_name(name) in fields.OPTIMUM or name in fields.coordinates(names)
            return not is_named and (profile.is_counter or profile.is_time or is_seed)

        return [name for name in names if len(names) > 50 or not is_mark(name)]

    def is_words_of_status(self, name: str) -> bool:
        return any(
            len(str(cell)) > 3 and not str(cell).isdigit() and fields.verdict_of(name, cell)
            for cell in self.profile(name).cells
        )

    def optimum(self) -> list[str]:
        table, roles, names = self.table, self.roles, self.results()
        family = fields.coordinates(names)
        if named := family if family == names else fields.named_optimum(names) or family:
            return named
        if len(table.schema) - len(roles.by) - (FILE in table.schema) > 1:
            names = [
                name for name in names if self.profile(name).is_numeric or not self.profile(name).is_constant
            ]
        varying = [name for name in names if not self.profile(name).is_constant]
        are_floats = all(self.profile(name).is_numeric for name in names) and any(
            self.profile(name).is_float for name in names
        )
        if roles.value:
            is_likely = (len(names) > 1 and are_floats) or (
                len(names) == 1 and not self.profile(roles.value).is_float
            )
            if is_likely and varying and self.explains_the_value(names):
                return names
            if self.free():
                table.notes.append(
                    f"optima are told apart by their {roles.value} alone; if other columns hold "
                    f"the solution, name them with {option('optimum')}"
                )
            return [roles.value]
        is_only_column = len(names) == 1 and (varying or self.free() == names)
        are_bare_numbers = (
            not table.has_header
            and names
            and all(self.profile(name).is_numeric for name in names)
            and (are_floats or self.repeats(names))
        )
        if is_only_column or are_bare_numbers or (len(names) > 2 and are_floats) or not table.schema:
            return names
        if roles.count and not names:
            return []
        example = (varying or list(table.schema))[0]
        raise table.error(
            f"say which column is the optimum, as in {option('optimum', example)}, or the "
            f"objective, with {option('value')}; {table.listing()}"
        )

    def keys(self, names: list[str]) -> list[tuple[Any, ...]]:
        return list(zip(*(self.profile(name).keys for name in names), strict=True))

    def repeats(self, names: list[str]) -> bool:
        return len(set(self.keys(names))) < len(self.keys(names))

    def explains_the_value(self, names: list[str]) -> bool:
        """A solution has one value, and repeats if the values do. A start or a setting does neither."""
        assert self.roles.value is not None
        solutions, values = self.keys(names), self.profile(self.roles.value).keys
        distinct, is_text = len(set(solutions)), not self.profile(names[0]).is_numeric
        has_one_value = (
            len(set(zip(solutions, values, strict=True))) <= (1 if len(names) == 1 else 1.5) * distinct
        )
        is_name = is_text and all(
            re.fullmatch(r"\D+\d+(\.\w+)?", str(cell)) for cell in self.profile(names[0]).cells
        )
        return has_one_value and (
            distinct < len(solutions) or len(set(values)) == len(values) or (is_text and not is_name)
        )

    def note_groups(self) -> None:
        if self.roles.by:
            return
        for name in self.free():
            is_named_so = not set(fields.GROUP).isdisjoint(fields.plain_name(name).split("_")[:1])
            cells = self.table.sample[name]
            is_file_name = (
                bool(cells)
                and all(re.fullmatch(r"[\w./-]+\.[a-z]{2,5}", str(cell)) for cell in cells[:20])
                and self.repeats([name])
            )
            is_text = bool(cells) and isinstance(cells[0], str | int) and not self.profile(name).is_float
            if ((is_named_so and is_text) or is_file_name) and (
                fields.plain_name(name) in fields.GROUP[:2] or not self.profile(name).is_constant
            ):
                self.table.notes.append(
                    f"all rows were pooled; if {name} names separate problems, pass {option('by', name)}"
                )
                return
