"""Names an option as its reader would type it: in Python, on the command line or over HTTP."""

import json
import shlex
from dataclasses import dataclass
from enum import Enum, auto

Value = str | bool | int | float | None

# The flags whose names are not those of Python.
_FLAGS = {"kind": "problem"}
# The flags that say False. For any other option, False means "no such column".
_OPPOSITES = {"header": "--no-header", "maximize": "--minimize"}


class Dialect(Enum):
    PYTHON = auto()
    COMMAND_LINE = auto()
    HTTP = auto()


# A process has one user, and errors are worded where they arise, so this is not passed down to them.
_usual = Dialect.PYTHON


def use_dialect(dialect: Dialect) -> None:
    """For the rest of this process."""
    global _usual
    _usual = dialect


def option(name: str, value: Value = None, dialect: Dialect | None = None) -> str:
    """The option, with the value if one is given."""
    match dialect or _usual:
        case Dialect.PYTHON:
            return f"{name}={'' if value is None else _literal(value)}"
        case Dialect.HTTP:
            return f'"{name}"' if value is None else f'"{name}": {json.dumps(value)}'
        case Dialect.COMMAND_LINE:
            return _flag(name, value)


def _literal(value: Value) -> str:
    if (
        isinstance(value, str)
        and "\\" in value
        and '"' not in value
        and value.isprintable()
        and value[-1] != "\\"
    ):
        return f'r"{value}"'
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)


def _flag(name: str, value: Value) -> str:
    flag = _FLAGS.get(name, name).replace("_", "-")
    if value is None or value is True:
        return f"--{flag}"
    if value is False:
        return _OPPOSITES.get(name, f'--{flag} ""')
    return f"--{flag} {shlex.quote(str(value))}"


@dataclass(frozen=True)
class Reader:
    """Whoever reads a note: which options they have, and how they type them."""

    options: frozenset[str]
    dialect: Dialect | None = None
    """By default, that of this process."""
    has_own_within: bool = False
    """Whether `within` is an argument in Python, as it is for an adapter, and not only a part of a rule."""

    @property
    def writes_python(self) -> bool:
        return (self.dialect or _usual) is Dialect.PYTHON

    def with_options(self, *options: str) -> "Reader":
        return Reader(self.options | set(options), self.dialect, self.has_own_within)

    def remedy(self, template: str, name: str, value: Value = None) -> str | None:
        """The template with the option in its braces, or `None` if this reader has no such option."""
        if name not in self.options:
            return None
        # The settings of a study never change.
        where = " in a new study" if self.dialect is Dialect.HTTP else ""
        return template.format(self._spelled(name, value) + where)

    def _spelled(self, name: str, value: Value) -> str:
        dialect = self.dialect or _usual
        if name == "within" and self.writes_python and not self.has_own_within:
            return "oc.stop.BestConfirmed(within=...)"
        if name == "within" and dialect is Dialect.HTTP:
            return '"stop": {"kind": "best_confirmed", "within": ...}'
        if (name, value) == ("stop", "no_better"):
            rule = json.dumps({"kind": value})
            return {
                Dialect.PYTHON: "stop=oc.stop.NoBetter()",
                Dialect.COMMAND_LINE: f"--stop '{rule}'",
                Dialect.HTTP: f'"stop": {rule}',
            }[dialect]
        return option(name, value, dialect)


OF_A_PROBLEM = Reader(frozenset({"stop", "within", "window", "budget"}))
OF_RESULTS = OF_A_PROBLEM.with_options("tolerance", "key", "match")
"""For whoever gives us solutions of their own."""
