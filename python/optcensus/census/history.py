"""How the counts and the bounds grew, for pictures."""

from typing import Any

from .. import _native
from .result import Result


def history(result: Result) -> dict[str, list[Any]]:
    """About every 3% of the runs, and at the last one."""
    counts = result._counts
    marks = zip(counts.milestones(), counts.unseen_history(), strict=True)
    points = [(runs, found, mass) for (runs, found, _), (_, mass) in marks if runs < counts.runs]
    points += [(counts.runs, counts.found, result.unseen_mass)] if counts.runs else []
    return {
        "runs": [point[0] for point in points],
        "found": [point[1] for point in points],
        "anytime_lower_bound": [_native.anytime_lower_bound(r, k, result.confidence) for r, k, _ in points],
        "unseen_mass": [point[2] for point in points],
    }
