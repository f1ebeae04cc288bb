"""Settles the `stop`, `confidence` and `budget` arguments that every source of runs takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

from .. import _checks
from .._native import Condition
from .._options import option
from ..tolerance import Tolerance, as_margin
from .base import Rule, RuleLike, as_rule
from .reason import Reason, is_only_about_best, makes_a_claim
from .rules import BestConfirmed, BoundReached, Target

Budget: TypeAlias = int | Literal["auto"] | None

DEFAULT_BUDGET = 1_000_000


@dataclass(frozen=True)
class Policy:
    rule: Rule
    confidence: float
    budget: int | None

    @classmethod
    def of(cls, stop: "RuleLike | None", confidence: float | None, budget: Budget) -> "Policy":
        rule = as_rule("all" if stop is None else stop)
        if confidence is None:
            confidence = max(
                (leaf.confidence for leaf in rule._leaves() if hasattr(leaf, "confidence")), default=0.95
            )
        else:
            rule = rule._at_confidence(confidence)
        if budget == "auto":
            budget = None if rule._is_limit() else DEFAULT_BUDGET
        if len({leaf.within for leaf in rule._leaves() if isinstance(leaf, BestConfirmed)}) > 1:
            raise ValueError("all the BestConfirmed rules in a combination must have the same within")
        return cls(
            rule,
            _checks.confidence(confidence),
            None if budget is None else _checks.whole("budget", budget, 1),
        )

    @cached_property
    def best_rule(self) -> BestConfirmed | None:
        return next((leaf for leaf in self.rule._leaves() if isinstance(leaf, BestConfirmed)), None)

    @cached_property
    def has_target(self) -> bool:
        return any(isinstance(leaf, Target) for leaf in self.rule._leaves())

    @cached_property
    def is_bare_condition(self) -> bool:
        """Whether the reason "bound_reached" comes without a bound on the unseen mass."""
        return any(
            isinstance(leaf, BoundReached) and leaf.unseen_mass is None for leaf in self.rule._leaves()
        )

    @cached_property
    def questions(self) -> frozenset[str]:
        """The kinds of its rules that wait for evidence, rather than for a limit."""
        kinds = (getattr(leaf, "kind", "") for leaf in self.rule._leaves())
        return frozenset(kind for kind in kinds if makes_a_claim([kind]))

    @property
    def can_be_forecast(self) -> bool:
        return bool(self.questions)

    @property
    def asks_only_for_best(self) -> bool:
        return is_only_about_best(self.questions)

    @cached_property
    def run_limit(self) -> int | None:
        """The most runs that the search can make, failed ones included."""
        limits = [int(limit) for limit in (self.budget, self.rule._limit("runs")) if limit is not None]
        return min(limits, default=None)

    @property
    def planned_runs(self) -> int | None:
        """The same, unless it is only the default budget, which nobody expects to spend."""
        return None if self.run_limit == DEFAULT_BUDGET else self.run_limit

    @cached_property
    def time_limit(self) -> float | None:
        return self.rule._limit("seconds")

    @property
    def within(self) -> Tolerance | None:
        """The margin, if the rule states one."""
        return None if self.best_rule is None else as_margin(self.best_rule.within)

    def check_window(self) -> None:
        if self.is_bare_condition:
            raise ValueError(
                f"{option('window')} needs a target for the unseen mass: "
                "the bare condition speaks of all optima"
            )

    def no_laxer_than(self, ratio: float) -> "Policy":
        """With at most this ratio in each rule that confirms the best."""

        def stricter(leaf: Rule) -> Rule:
            return replace(leaf, ratio=min(leaf.ratio, ratio)) if isinstance(leaf, BestConfirmed) else leaf

        return replace(self, rule=self.rule._mapped(stricter))

    def condition(self) -> Condition:
        limit = [] if self.budget is None else [Condition.attempts(self.budget).named(Reason.BUDGET)]
        return Condition.any_of([self.rule._compile(), *limit])
