"""What one group of a log shows: as a row of the frame, and as a verdict that needs no statistics."""

from typing import Any, NamedTuple

from .. import _native
from .._text import aligned, number, percent, roughly, safe
from ..census import wording
from ..census.cost import TimeToBest
from ..census.status import Status, framing_of, with_time
from .schema import ENOUGH_HITS, LARGEST, SCHEMA


class Judged(NamedTuple):
    status: Status
    """As of the last row. Its `stop_run` is where a live search would have stopped."""
    estimates: dict[str, float]
    """By column. One that is undefined is absent."""
    gaps: list[str]
    """Why those are undefined."""
    is_ordered: bool
    duplicates: int
    counter: _native.Counter
    time_to_best: TimeToBest

    @property
    def effort_at_least(self) -> bool | None:
        return (self.status.best_hits or 0) < ENOUGH_HITS if "effort" in self.estimates else None

    def row(self, reading: str) -> dict[str, Any]:
        """Every column of the schema, in a form that fits it."""
        row: dict[str, Any] = dict.fromkeys(SCHEMA) | with_time(self.status) | self.estimates
        row |= {"is_ordered": self.is_ordered, "duplicates": self.duplicates, "reading": reading}
        row |= {"effort_at_least": self.effort_at_least} | self.time_to_best._asdict()
        row["notes"] = "\n".join([*self.status.notes, *self.gaps]) or None
        # A lower limit too large for its column is lowered, and anything else is left out.
        for name in ("lower_bound", "anytime_lower_bound", "first_repeat_bound", "equal_basin_low"):
            row[name] = row[name] and min(row[name], LARGEST)
        for name in ("equal_basin_mle", "equal_basin_high", "runs_needed"):
            if row[name] is not None and row[name] >= LARGEST:
                row[name] = None
        return row


def describe(judged: Judged) -> str:
    status, estimates = judged.status, judged.estimates
    total = f"at least {status.anytime_lower_bound:,} ({percent(status.confidence)} confidence)"
    if status.lower_bound > status.anytime_lower_bound:
        total += f", or {status.lower_bound:,} if the number of runs was fixed in advance"
    of_best, of_count = wording.best_lines(status, None), wording.count_lines(status, total)
    if "estimate" in estimates:
        guess = f"about {_rounded(estimates['estimate'])}"
        if "estimate_high" in estimates:
            guess += (
                f", likely {_rounded(estimates['estimate_low'])} to {_rounded(estimates['estimate_high'])}"
            )
        else:
            guess += ", and perhaps far more"
        of_count.insert(-1, ("Guessed total", f"{guess} (from a model, with no guarantee)"))
    if "effort" in estimates:
        size = "at least" if judged.effort_at_least else "about"
        of_best.append(("Runs to the best", f"{size} {_rounded(estimates['effort'])} on average (a guess)"))
    if wait := judged.time_to_best.words():
        of_best.append(("Time to this best", f"{wait}, for a chance of 99% on one worker"))
    lines = [("Runs", wording.all_runs(status)), *wording.arranged(status, of_best, of_count)]
    return "\n".join(
        [*_verdict(status), *wording.direction(status), "", aligned(lines), *wording.note_lines(status.notes)]
    )


def _rounded(guess: float) -> str:
    return number(round(guess)) if guess < 1000 else roughly(guess)


def describe_reading(reading: str) -> str:
    """The column `reading`, with a line for each role."""
    labels = {"ignored": "Ignored", "better": "Better is"}
    return aligned(
        (labels.get(role, f"Read as {role}"), safe(names))
        for role, _, names in (part.partition(": ") for part in reading.split("; "))
    )


def _verdict(status: Status) -> list[str]:
    if not status.runs and status.waiting:
        return ["Not enough runs: none can be counted until the first one is there."]
    if not status.runs:
        return ["Nothing can be said without a run that succeeded."]
    if status.should_stop:
        # An earlier stop may have been about an earlier best.
        has_held_since = status.stop_run is not None and not (
            status.best_confirmed and (status.best_run or 0) > status.stop_run
        )
        when = f" (from run {status.stop_run:,} on)" if has_held_since else ""
        first, *rest = wording.explain(status)
        return [f"Enough runs{when}: {first}", *rest]
    sentences = [f"Not enough runs: {wording.obstacle(status)}."]
    if status.stop_run is not None:
        sentences.append(f"The rule held at run {status.stop_run:,}, but later rows changed that.")
    has_repeats = status.found < status.runs or (status.best_hits or 0) > 1
    if status.runs_needed and has_repeats and wording.can_forecast(status):
        sentences.append(wording.forecast(status))
    elif framing_of(status).is_ordered and (not has_repeats or status.best_hits == 1):
        sentences.append("There are too few repeats to say how many more it would take.")
    return sentences
