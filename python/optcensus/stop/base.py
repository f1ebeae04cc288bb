"""What all rules share: combination, JSON, and the form in which Rust applies them."""

import json
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias

from .. import _checks
from .._native import Condition

RuleLike: TypeAlias = "Rule | str | Callable[[Progress], bool]"

MAX_PARTS = 100
_NAMES = {"best": "best_confirmed", "all": "bound_reached"}
_KINDS: dict[str, type["Rule"]] = {}


class Progress(NamedTuple):
    """What a rule of your own is told after each run.

    Attributes:
        runs: The successful runs so far.
        found: The distinct optima among them.
        failed: The runs that reached no optimum.
        best_value: The best value so far, or `None`.
        seconds: The time that the search has taken.
    """

    runs: int
    found: int
    failed: int
    best_value: float | None
    seconds: float


class Rule(ABC):
    """A condition that is checked after every run. `a & b` needs both, and `a | b` either."""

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
        """Its kind and its arguments, which `from_json` reads."""
        arguments = {name: given for name, given in vars(self).items() if not name.startswith("_")}
        return {"kind": self.kind, **arguments}

    def to_json(self) -> str:
        """The same, as text."""
        return json.dumps(self.to_dict())

    @abstractmethod
    def _condition(self) -> Condition: ...

    def _compile(self) -> Condition:
        return self._condition().named(self.kind)

    def _leaves(self) -> Iterator["Rule"]:
        yield self

    def _mapped(self, change: "Callable[[Any], Rule]") -> "Rule":
        """This rule, with each of its leaves changed."""
        return change(self)

    def _at_confidence(self, confidence: float) -> "Rule":
        """This rule, with that confidence in each part that was given by name."""
        return self._mapped(
            lambda leaf: replace(leaf, confidence=confidence) if vars(leaf).get("_is_by_name") else leaf
        )

    def _is_limit(self) -> bool:
        """Whether the user has said how long the search may take."""
        return False

    def _limit(self, unit: Literal["runs", "seconds"]) -> float | None:
        """The number of runs, or of seconds, at which it is sure to hold."""
        return None

    def _set(self, **checked: Any) -> None:
        vars(self).update(checked)


@dataclass(frozen=True)
class Custom(Rule):
    """Your own rule. A bare function is wrapped in this.

    Args:
        holds: Takes a `Progress` after each run, and says whether to stop.
        name: The `reason` of a search that it ends.
    """

    holds: Callable[[Progress], bool]
    name: str = "custom"

    def to_dict(self) -> dict[str, Any]:
        raise TypeError("a rule written in Python has no JSON form")

    def _condition(self) -> Condition:
        return Condition.custom(lambda *state: self.holds(Progress(*state)))

    def _compile(self) -> Condition:
        return self._condition().named(self.name)


def as_rule(rule: RuleLike) -> Rule:
    if isinstance(rule, Rule):
        return rule
    if isinstance(rule, str):
        named = _KINDS[_NAMES[_checks.choice("the name of a rule", rule.strip().lower(), _NAMES)]]()
        named._set(_is_by_name=True)
        return named
    if isinstance(rule, type) or not callable(rule):
        raise TypeError(
            f'stop must be "best", "all" or a rule such as oc.stop.MaxRuns(1000), not {reprlib.repr(rule)}'
        )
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

    def _condition(self) -> Condition:
        combine = Condition.all_of if isinstance(self, AllOf) else Condition.any_of
        return combine([rule._compile() for rule in self.rules])

    _compile = _condition

    def _mapped(self, change: Callable[[Any], Rule]) -> Rule:
        return type(self)(*(rule._mapped(change) for rule in self.rules))

    def _leaves(self) -> Iterator[Rule]:
        for rule in self.rules:
            yield from rule._leaves()


class AllOf(_Combination, kind="all"):
    """Holds when all of its rules do. `a & b` makes one.

    Args:
        rules: The rules.
    """

    def _is_limit(self) -> bool:
        return all(rule._is_limit() for rule in self.rules)

    def _limit(self, unit: Literal["runs", "seconds"]) -> float | None:
        limits = [limit for rule in self.rules if (limit := rule._limit(unit)) is not None]
        return max(limits) if len(limits) == len(self.rules) else None


class AnyOf(_Combination, kind="any"):
    """Holds when any of its rules does. `a | b` makes one.

    Args:
        rules: The rules.
    """

    def _is_limit(self) -> bool:
        return any(rule._is_limit() for rule in self.rules)

    def _limit(self, unit: Literal["runs", "seconds"]) -> float | None:
        return min((limit for rule in self.rules if (limit := rule._limit(unit)) is not None), default=None)


def from_json(source: str | Mapping[str, Any]) -> Rule:
    """Reads a rule back.

    Args:
        source: What `to_json` or `to_dict` wrote, such as `{"kind": "max_runs", "runs": 100}`. The
            names "best" and "all" may stand for a rule, also inside a combination.

    Returns:
        The rule.
    """
    if isinstance(source, str) and not source.lstrip().startswith(("{", '"')):
        return as_rule(source)
    try:
        return _parse(json.loads(source) if isinstance(source, str) else source, 0)
    except (TypeError, RecursionError, json.JSONDecodeError) as error:
        raise ValueError(f'not a rule: {error}. Write "best", "all", or JSON with a "kind"') from None


def _parse(fields: Any, depth: int) -> Rule:
    if isinstance(fields, str):
        return as_rule(fields)
    if not isinstance(fields, Mapping) or depth > 16:
        raise ValueError('a rule is an object with a "kind", nested at most 16 deep')
    settings = dict(fields)
    kind = _KINDS[_checks.choice("a rule's kind", settings.pop("kind", None), sorted(_KINDS))]
    if issubclass(kind, _Combination):
        return kind(*(_parse(part, depth + 1) for part in settings.pop("rules", ())), **settings)
    return kind(**settings)
