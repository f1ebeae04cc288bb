"""What a search found, and what that proves."""

import math
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .. import _native
from ..stop.policy import Policy
from . import counts as stored
from .wording import describe

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Print it for a few plain lines. Each bound holds with probability `confidence`, on its own."""

    best: Any
    """The solution with the best value, or `None` if no run gave a value."""
    best_value: float | None
    runs: int
    """Successful runs. Failed ones are counted apart, and are no part of any bound."""
    found: int
    failed: int
    lower_bound: int
    """The paper's bound on the number of optima. It is a guarantee only if `fixed_runs`."""
    anytime_lower_bound: int
    """A bound on the number of optima that holds after any stop."""
    unseen_mass: float
    """An upper bound on the chance that one more run finds a new optimum. It holds after any stop."""
    confidence: float
    fixed_runs: bool
    """Whether the number of runs was settled in advance."""
    should_stop: bool
    reason: str | None
    """The kinds of the rules that held, joined by " & ", or "budget", "all_failed", "memory",
    "interrupted" or "error". It is `None` while the search should go on."""
    stop_run: int | None
    """The successful runs counted when the search was told to stop."""
    runs_needed: int | None = None
    """A rough forecast of the further runs that the rule needs. It tends to run low."""
    waiting: int = 0
    """Numbered results that are not counted yet, because an earlier run is missing."""
    seed: int | None = None
    notes: tuple[str, ...] = ()
    _counts: _native.Census = field(kw_only=True)
    _solutions: Callable[[], "pl.Series"] = field(kw_only=True)
    _best_text: str | None = field(default=None, kw_only=True)

    @classmethod
    def build(
        cls, status: dict[str, Any], counts: _native.Census, solutions: Callable[[], "pl.Series"]
    ) -> Self:
        needed = counts.forecast()
        forecast = round(needed) if needed is not None and math.isfinite(needed) else None
        return cls(**{"runs_needed": forecast} | status, _counts=counts, _solutions=solutions)

    @cached_property
    def optima(self) -> "pl.DataFrame":
        """A row for each optimum, in order of discovery: solution, value, hits and first_run.

        The solution is the first one reported for the optimum, and the value the best one.
        """
        import polars as pl

        return pl.DataFrame(
            {
                "solution": self._solutions(),
                "value": pl.Series(self._counts.values(), nan_to_null=True),
                "hits": self._counts.hits().astype(np.int64),
                "first_run": self._counts.first_runs().astype(np.int64),
            }
        )

    def to_dict(self) -> dict[str, Any]:
        """Every field but `optima`, ready for JSON."""
        return {f.name: plain(getattr(self, f.name)) for f in fields(self) if not f.name.startswith("_")}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()

    def __str__(self) -> str:
        return describe(self.to_dict(), self._best_text)

    def __repr__(self) -> str:
        shown = ("best_value", "runs", "found", "failed", "anytime_lower_bound", "unseen_mass", "reason")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def __getstate__(self) -> dict[str, Any]:
        import polars as pl

        column = self._solutions()
        solutions = (
            partial(solution_column, column.to_list())
            if column.dtype == pl.Object
            else partial(pl.Series, column)
        )
        state = {f.name: getattr(self, f.name) for f in fields(self)}
        return state | {
            "_solutions": solutions,
            "_counts": (stored.dump(self._counts), self.confidence, self._counts.maximize),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _counts=stored.revive(*state["_counts"]))


def figures(counts: _native.Census, policy: Policy) -> dict[str, Any]:
    """The counts, the bounds and the verdict."""
    runs, found = counts.runs, counts.found
    reason, stop_run = counts.verdict or (None, None)
    return {
        "runs": runs,
        "found": found,
        "failed": counts.failed,
        "lower_bound": _native.lower_bound(runs, found, policy.confidence),
        "anytime_lower_bound": _native.anytime_lower_bound(runs, found, policy.confidence),
        "unseen_mass": counts.unseen_mass(),
        "confidence": policy.confidence,
        "fixed_runs": policy.fixes_runs
        and stop_run == runs
        and reason not in ("interrupted", "error", "memory", "end_of_input"),
        "should_stop": reason is not None,
        "reason": reason,
        "stop_run": stop_run,
    }


def plain(item: Any) -> Any:
    """The nearest thing that JSON can hold."""
    if hasattr(item, "tolist"):
        item = item.tolist()
    if item is None or isinstance(item, str | int):
        return item
    if isinstance(item, float):
        return item if math.isfinite(item) else None
    if isinstance(item, Mapping):
        return {str(label): plain(part) for label, part in item.items()}
    if isinstance(item, Set):
        return sorted(
            map(plain, item), key=lambda part: (0, part) if isinstance(part, int | float) else (1, repr(part))
        )
    if isinstance(item, list | tuple):
        return [plain(part) for part in item]
    return item.hex() if isinstance(item, bytes) else str(item)


def solution_column(solutions: list[Any]) -> "pl.Series":
    """A typed column where the solutions are alike, and Python objects where they are not."""
    import polars as pl

    lists = [s.tolist() if isinstance(s, np.ndarray | np.generic) else s for s in solutions]
    is_nested = all(isinstance(s, list | tuple) for s in lists)
    leaves = [leaf for s in lists for leaf in s] if is_nested else lists
    kinds = {type(leaf.item() if isinstance(leaf, np.generic) else leaf) for leaf in leaves}
    if kinds <= {int, float} and all(isinstance(leaf, float) or abs(leaf) <= 2**53 for leaf in leaves):
        leaf_type: Any = pl.Float64 if float in kinds else pl.Int64
        cast: Any = float if float in kinds else int
        typed = [[cast(x) for x in s] for s in lists] if is_nested else [cast(x) for x in lists]
        return pl.Series(typed, dtype=pl.List(leaf_type) if is_nested else leaf_type)
    if kinds in ({str}, {bytes}, {bool}):
        return pl.Series([list(s) for s in lists] if is_nested else lists)
    return pl.Series(solutions, dtype=pl.Object)
