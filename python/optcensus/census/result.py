"""What a search found, and what that proves."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .. import _native
from .counts import SavedCounts
from .status import Status
from .wording import describe

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, eq=False, repr=False)
class Result(Status):
    """What a search found, and what that proves. Print it for a few plain lines.

    Each bound holds with probability `confidence`, on its own, however the search was stopped.

    Attributes:
        best: The solution with the best value, or `None` if no run gave a value.
        best_value: That value.
        maximize: Whether the best value is the highest, rather than the lowest.
        best_confirmed: Whether the evidence confirms the best that is shown now, whatever stopped the
            search. That means that this solver keeps reaching it and seldom beats it, and not that it is
            the optimum.
        best_margin: Values this close to `best_record` count as reaching the best. It is 0 when they
            must be equal.
        best_record: The value that the margin is measured from. `best_value` lies within the margin of it.
        best_hits: The runs that reached the best value.
        best_run: The first of them, counting successful runs from 1.
        better_ratio: Results that are better by more than the margin are, together, at most this many
            times as likely as reaching the best. It is `None` until the best has repeated.
        better_chance: One more run beats the best with at most this chance.
        gain: A guess at how much as many runs again would improve on `best_value`, on average. It is
            `None` before the fifth run. `optcensus.outlook` gives it for any number of runs.
        gain_high: The gain is probably no larger than this. It is a guess too.
        runs: The successful runs. Failed ones are no part of any bound.
        found: The distinct optima among them.
        failed: The runs that reached no optimum.
        waiting: Numbered results that are not counted yet, because an earlier run is missing.
        distinct_values: How few values the optima have, if that suggests that many are copies of
            each other. Otherwise it is `None`.
        unseen_mass: One more run finds a new optimum with at most this chance. With a `window`, it
            is the chance of a new optimum in the window.
        window: The distance from the best value within which optima were asked for, or `None`.
        found_in_window: The optima found that lie in it.
        anytime_lower_bound: There are at least this many optima.
        lower_bound: The paper's bound, which is a little higher. It holds only if `fixed_runs`.
        fixed_runs: Whether the number of runs was settled in advance.
        confidence: Of each bound.
        should_stop: Whether the search has been told to stop. It stays true if later runs overturn the claim.
        reasons: The kinds of the rules that held, or one of "budget", "all_failed", "memory",
            "interrupted", "error" and "end_of_input".
        reason: The same, joined by " & ". It is `None` while the search should go on.
        is_bare_condition: Whether "bound_reached" is the paper's bare condition, which guarantees nothing.
        stop_run: The successful runs counted when the search was told to stop.
        runs_needed: A rough forecast of the further runs that the rule needs. There is none while the best
            values do not repeat.
        search: For a built-in problem, the engine that made the runs.
        steps: The length of each run, unless they are plain descents.
        earlier_runs: The runs of earlier stages of search="auto". Only their best counts here.
        run_seconds: The mean time for a successful run, if known. It is no part of `to_dict` or of
            equality, since it differs from one search to the next.
        seed: The seed that repeats the search.
        notes: What was noticed or assumed, in words.
    """

    _counter: _native.Counter = field(kw_only=True)
    _solutions: Callable[[], "pl.Series"] = field(kw_only=True)

    @classmethod
    def build(cls, status: Status, counter: _native.Counter, solutions: Callable[[], "pl.Series"]) -> Self:
        """For the package's own use."""
        return cls(**vars(status), _counter=counter, _solutions=solutions)

    @cached_property
    def optima(self) -> "pl.DataFrame":
        """A row for each optimum, in order of discovery: solution, value, hits and first_run.

        The solution is the first one reported for the optimum, and the value the best one.
        """
        import polars as pl

        return pl.DataFrame(
            {
                "solution": self._solutions(),
                "value": pl.Series(self._counter.values(), nan_to_null=True),
                "hits": self._counter.hits().astype(np.int64),
                "first_run": self._counter.first_runs().astype(np.int64),
            }
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()

    def __str__(self) -> str:
        return describe(self)

    def _repr_html_(self) -> str:
        return f"<pre style='white-space: pre-wrap'>{html.escape(str(self))}</pre>"

    def __repr__(self) -> str:
        shown = (
            "best_value",
            "best_hits",
            "runs",
            "found",
            "failed",
            "anytime_lower_bound",
            "unseen_mass",
            "reason",
        )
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
            "_counter": SavedCounts.of(self._counter),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            state, _counter=state["_counter"].revive(state["confidence"], state["maximize"], state["window"])
        )


def counts_of(result: Result) -> _native.Counter:
    """The counter behind a result, for pictures and further figures."""
    if not isinstance(result, Result):
        raise TypeError(
            f"expected a Result, not {type(result).__name__}; to draw a log, use optcensus estimate --plot"
        )
    return result._counter  # noqa: SLF001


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
