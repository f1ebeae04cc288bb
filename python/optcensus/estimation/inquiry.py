"""What is asked of a log: the options of `estimate`, and the log once those have opened it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

from .. import _checks
from .._options import OF_RESULTS, Reader
from ..census.settings import Settings
from ..keys import KeyLike
from ..readers.tables.files import FileOptions
from ..stop.base import RuleLike
from ..stop.policy import Policy
from ..tolerance import ToleranceLike
from .roles import Column, Columns, Request, Roles, assign
from .sources import OpenedLog, open_log

_READER = Reader(OF_RESULTS.options - {"budget"} | {"order", "missing"})


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """`estimate` explains each."""

    optimum: Columns | Literal[False] = None
    by: Columns = None
    count: Column | Sequence[str] = None
    value: Column = None
    success: Column = None
    order: Column = None
    run_id: Columns | Literal[False] = None
    seconds: Column = None
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    pattern: str | None = None
    tolerance: ToleranceLike = None
    key: KeyLike = None
    match: str = "solution"
    maximize: bool | None = None
    window: float | None = None
    stop: "RuleLike | None" = None
    confidence: float | None = None
    bootstrap: bool | None = None
    seed: int = 0
    per_run: str | None = None
    missing: str | None = None

    def __post_init__(self) -> None:
        if self.per_run is not None:
            _checks.choice("per_run", self.per_run, ("last", "best"))
        if self.missing is not None:
            _checks.choice("missing", self.missing, ("failed",))

    @classmethod
    def passed_on(cls, keywords: Mapping[str, Any]) -> Self:
        """For the functions that take the options of `estimate`. None of them shows the bootstrap."""
        if unknown := keywords.keys() - {field.name for field in fields(cls)}:
            raise TypeError(f"there is no option {min(unknown)}=; a log takes the options of estimate")
        return replace(cls(**keywords), bootstrap=False)

    def of_columns(self) -> Request:
        return Request(
            self.optimum, self.by, self.value, self.success, self.count, self.order, self.run_id, self.seconds
        )

    def of_files(self) -> FileOptions:
        return FileOptions(self.header, self.decimal, self.encoding, self.sheet, self.pattern)

    def of_counting(self) -> Settings:
        policy = Policy.of(self.stop, self.confidence, None)
        return Settings.of(
            policy, window=self.window, tolerance=self.tolerance, key=self.key, match=self.match
        )


@dataclass(frozen=True)
class Inquiry:
    """A log that has been opened, and how to judge it."""

    source: OpenedLog
    roles: Roles
    settings: Settings
    options: LogOptions
    is_growing: bool
    """Whether the log will be judged again when it has more runs."""

    @classmethod
    def of(cls, runs: Any, options: LogOptions, is_growing: bool = False) -> Self:
        """Opens the log, and settles which column is which."""
        request, settings = options.of_columns(), options.of_counting()
        needs_values = settings.needs_values is not None
        source = open_log(runs, request.names(), options.of_files(), is_growing, needs_values)
        maximize = source.maximize if options.maximize is None else options.maximize
        table, roles, settings = assign(source.table, request, settings, maximize)
        is_by_value = roles.optimum == [roles.value] and settings.key is None
        settings = replace(settings, by_value=is_by_value, reader=_READER)
        return cls(source._replace(table=table), roles, settings, options, is_growing)

    @property
    def waits_at_gaps(self) -> bool:
        return self.is_growing and self.options.missing is None
