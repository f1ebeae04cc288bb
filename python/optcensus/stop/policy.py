"""Settles the `stop`, `confidence` and `budget` arguments that every source of runs takes."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from .. import _checks, _native
from .base import Rule, RuleLike, Spec, as_rule
from .rules import AllBasins, BoundReached, MaxRuns, NoBetter

Budget: TypeAlias = int | Literal["auto"] | None

DEFAULT_BUDGET = 1_000_000


@dataclass(frozen=True)
class Policy:
    rule: Rule
    confidence: float
    budget: int | None

    @classmethod
    def of(cls, stop: "RuleLike | None", confidence: float | None, budget: Budget) -> "Policy":
        if stop is None:
            stop = BoundReached(0.95 if confidence is None else confidence)
        rule = as_rule(stop)
        if confidence is None:
            confidence = max(
                (leaf.confidence for leaf in rule._leaves() if hasattr(leaf, "confidence")), default=0.95
            )
        if budget == "auto":
            budget = None if rule._is_limit() else DEFAULT_BUDGET
        return cls(
            rule,
            _checks.confidence(confidence),
            None if budget is None else _checks.whole("budget", budget, 1),
        )

    @property
    def fixes_runs(self) -> bool:
        """Whether the number of runs is settled before any result is seen."""
        return all(isinstance(leaf, MaxRuns | AllBasins | NoBetter) for leaf in self.rule._leaves())

    @property
    def spec(self) -> Spec:
        limit = [] if self.budget is None else [("named", "budget", ("attempts", self.budget))]
        return ("any", [self.rule._compile(), *limit])

    def start(self, maximize: bool) -> _native.Census:
        return _native.Census(self.spec, self.confidence, maximize)
