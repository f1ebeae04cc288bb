"""A count of optima, and what is known of its error."""

import math
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

from .._text import aligned, magnitude, percent

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class Count:
    """The number of local optima, counting each point of a plateau.

    Counts are Python integers, which can be larger than any float. A sampled one has three or so
    significant digits, however many it shows.

    Attributes:
        count: `None` if the time ran out before there was an estimate.
        low: The lower end of an interval, which is approximate if sampled.
        high: Its upper end. It is infinite unless the count is reliable.
        lower_bound: Guaranteed at `confidence`, even when the estimate is unreliable.
        exact: Whether the count is certain.
        reliable: False when the replicates are too few or disagree, or an exact count did not finish.
        method: "exact" or "sample".
        confidence: Of the interval and of the lower bound.
        strict: The optima whose neighbours are all worse, if counted exactly.
        replicates: The independent estimates that a sampled count is the mean of.
        seed: Of the sampling.
        basins: On request, each optimum's solution, value and basin_share.
        ln_error: How far `ln_count` may be off. For an unreliable count it is a guess from a model, and
            `None` if there was no time even for that.
    """

    count: int | None
    low: int
    high: int | float
    lower_bound: int
    exact: bool
    reliable: bool
    method: Literal["exact", "sample"]
    confidence: float
    strict: int | None = None
    replicates: int | None = None
    seed: int | None = None
    basins: "pl.DataFrame | None" = field(default=None, compare=False)
    ln_error: float | None = None

    @property
    def ln_count(self) -> float | None:
        """The natural logarithm of the count."""
        return math.log(self.count) if self.count else None

    @property
    def log10(self) -> float | None:
        """The logarithm of the count to base 10."""
        return math.log10(self.count) if self.count else None

    def to_dict(self) -> dict[str, Any]:
        """The fields, ready for JSON. A count too long for most readers is null, beside its logarithm."""
        row = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "basins"} | {
            "log10": self.log10,
            "ln_count": self.ln_count,
        }
        for name in ("low", "high", "lower_bound"):
            row[f"log10_{name}"] = math.log10(row[name]) if 0 < row[name] < math.inf else None
        return row | {
            name: None
            for name in ("count", "low", "high", "lower_bound", "strict")
            if (row[name] or 0) > 1e300
        }

    def __repr__(self) -> str:
        return f"Count({', '.join(f'{name}={value!r}' for name, value in self.to_dict().items())})"

    def __str__(self) -> str:
        if self.exact:
            count, strict = (_in_full(whole or 0) for whole in (self.count, self.strict))
            return aligned([("Local optima", f"{count} (exact)"), ("Strict ones", strict)])
        if self.method == "exact":
            return f"The exact count did not finish in time. There are at least {self.lower_bound:,} optima."

        def shown(count: float, direction: int) -> str:
            return f"{count:,}" if count < 1000 else magnitude(count, direction)

        level = percent(self.confidence)
        lines = [("Local optima", f"about {shown(self.count, 0)} (sampled)" if self.count else "no estimate")]
        if self.reliable:
            lines.append(
                (f"{level} interval", f"{shown(self.low, -1)} to {shown(self.high, 1)} (approximate)")
            )
        elif self.ln_count and self.ln_error:
            lines.append(
                (
                    "ln(count)",
                    f"{self.ln_count:.1f}, give or take {math.ceil(10 * self.ln_error) / 10:g} (a guess)",
                )
            )
        if self.lower_bound:
            lines.append(("At least", f"{shown(self.lower_bound, -1)} (guaranteed at {level} confidence)"))
        lines.append(("Replicates", f"{self.replicates:,}"))
        warning = "\nThe estimate is unreliable: the replicates are too few or disagree. Give it more time."
        return aligned(lines) + ("" if self.reliable else warning)


def _in_full(count: int) -> str:
    return f"{count:,}" if count < 10**30 else f"{magnitude(count)}, to three digits"
