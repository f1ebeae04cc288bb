"""What all rules share: combination, JSON, and the form in which Rust applies them."""

import json
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

from .. import _checks

Spec: TypeAlias = tuple[Any, ...]
RuleLike: TypeAlias = "Rule | Callable[[Progress], bool]"

MAX_PARTS = 100
_KINDS: dict[str, type["Rule"]] = {}


class Progress(NamedTuple):
    """What a rule of your own is told after each run."""

    runs: int
    found: int
    failed: int
    best_value: float | None
    seconds: float


class Rule(ABC):
    """A condition that is checked after every run."""

    kind: ClassVar[str]
    """Its name in JSON, and the `reason` of a search that it ends."""

    def __init_subclass__(cls, kind: str = "") -> None:
        if kind:
            cls.kind, _KINDS[kind] = kind, cls

    def __and__(self, other: RuleLike) -> "AllOf":
        return AllOf(self, other)

    def __rand__(self, other: RuleLike) -> "AllOf":
        return AllOf(other, self)

    def __or__(self, other: RuleLike) -> "AnyOf":
        return AnyOf(self, other)

    def __ror__(self, other: RuleLike) -> "AnyOf":
        return AnyOf(other, self)

    def __bool__(self) -> bool:
        raise TypeError("combine rules with & and |, not with `and` and `or`")

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, **vars(self)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict())

    @abstractmethod
    def _condition(self) -> Spec: ...

    def _compile(self) -> Spec:
        return ("named", self.kind, self._condition())

    def _leaves(self) -> Iterator["Rule"]:
        yield self

    def _is_limit(self) -> bool:
        """Whether the user has said how long the search may take."""
        return False

    def _set(self, **checked: Any) -> None:
        vars(self).update(checked)


@dataclass(frozen=True)
class Custom(Rule):
    """Your own rule: `holds(progress)` says whether to stop. A bare function is wrapped in this."""

    holds: Callable[[Progress], bool]
    name: str = "custom"

    def to_dict(self) -> dict[str, Any]:
        raise TypeError("a rule written in Python has no JSON form")

    def _condition(self) -> Spec:
        return ("custom", lambda *state: self.holds(Progress(*state)))

    def _compile(self) -> Spec:
        return ("named", self.name, self._condition())


def as_rule(rule: RuleLike) -> Rule:
    if isinstance(rule, Rule):
        return rule
    if isinstance(rule, type) or not callable(rule):
        raise TypeError(f"stop must be a rule, such as oc.stop.MaxRuns(1000), not {reprlib.repr(rule)}")
    return Custom(rule)


@dataclass(frozen=True, init=False)
class _Combination(Rule):
    rules: tuple[Rule, ...]

    def __init__(self, *rules: RuleLike) -> None:
        parts = [as_rule(rule) for rule in rules]
        flat = [inner for part in parts for inner in (part.rules if isinstance(part, type(self)) else [part])]
        self._set(rules=tuple(flat))
        if not 1 <= sum(1 for _ in self._leaves()) <= MAX_PARTS:
            raise ValueError(f"a combination needs 1 to {MAX_PARTS} rules")

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, "rules": [rule.to_dict() for rule in self.rules]}

    def _condition(self) -> Spec:
        return (self.kind, [rule._compile() for rule in self.rules])

    _compile = _condition

    def _leaves(self) -> Iterator[Rule]:
        for rule in self.rules:
            yield from rule._leaves()


class AllOf(_Combination, kind="all"):
    """Holds when all of its rules do. `a & b` makes one."""

    def _is_limit(self) -> bool:
        return all(rule._is_limit() for rule in self.rules)


class AnyOf(_Combination, kind="any"):
    """Holds when any of its rules does. `a | b` makes one."""

    def _is_limit(self) -> bool:
        return any(rule._is_limit() for rule in self.rules)


def from_json(source: str | Mapping[str, Any]) -> Rule:
    """The rule that `to_json` or `to_dict` wrote, such as `{"kind": "max_runs", "runs": 100}`."""
    try:
        return _parse(json.loads(source) if isinstance(source, str) else source, 0)
    except (TypeError, RecursionError, json.JSONDecodeError) as error:
        raise ValueError(f"not a rule: {error}") from None


def _parse(fields: Any, depth: int) -> Rule:
    if not isinstance(fields, Mapping) or depth > 16:
        raise ValueError('a rule is an object with a "kind", nested at most 16 deep')
    settings = dict(fields)
    kind = _KINDS[_checks.choice("a rule's kind", settings.pop("kind", None), sorted(_KINDS))]
    if issubclass(kind, _Combination):
        return kind(*(_parse(part, depth + 1) for part in settings.pop("rules", ())), **settings)
    return kind(**settings)
