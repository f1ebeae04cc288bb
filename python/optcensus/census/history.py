"""How the counts, the bounds and the best value went, for pictures."""

from typing import Any

from .. import _native
from .result import Result, counts_of
from .status import framing_of


def history(result: Result) -> dict[str, list[Any]]:
    """The counts about every 3% of the runs and at the last one, and each run that improved the best."""
    counter = counts_of(result)
    marks = zip(counter.milestones(), counter.unseen_history(), strict=True)
    points = [(runs, found, mass) for (runs, found, _), (_, mass) in marks if runs < counter.runs]
    if counter.runs:
        points.append((counter.runs, counter.found, result.unseen_mass))
    steps, is_ordered = counter.best_history(), framing_of(result).is_ordered
    # The best may not be counted yet, or may lie in the part of a huge tally that was given no order.
    best = counter.best_value if counter.uncounted_best is None else counter.uncounted_best
    if best is not None and (not steps or steps[-1][1] != best):
        steps.append((max(counter.runs, 1), best))
    return {
        "runs": [runs for runs, _, _ in points],
        "found": [found for _, found, _ in points],
        "anytime_lower_bound": [
            _native.anytime_lower_bound(runs, found, result.confidence) if is_ordered else found
            for runs, found, _ in points
        ],
        "unseen_mass": [mass if result.unseen_mass < 1 else 1.0 for _, _, mass in points],
        "best_runs": [run for run, _ in steps],
        "best_values": [value for _, value in steps],
    }
