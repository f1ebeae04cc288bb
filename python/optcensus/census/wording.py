"""A result in a few plain lines, none of which says more than its proof allows."""

from collections.abc import Mapping
from typing import Any

from .._text import aligned, counted, number, percent, roughly, safe

_REASONS = {
    "bound_reached": "the optima found have reached the lower bound",
    "unseen_mass": "the chance of a new optimum is within its target",
    "all_basins": "enough runs were made to find every large basin",
    "no_better": "enough runs were made that a better value is unlikely",
    "boender_rinnooy_kan": "Boender and Rinnooy Kan's rule holds, which guarantees nothing",
    "max_runs": "the runs asked for were made",
    "time_limit": "the time ran out",
    "target": "the target value was reached",
    "budget": "the budget of runs ended before the rule held",
    "memory": "the optima found filled 4 GiB before the rule held",
    "all_failed": "every run failed",
    "interrupted": "it was interrupted",
    "error": "an exception was raised",
    "end_of_input": "the input ended before the rule held",
}


def explain(reason: str) -> str:
    return ", and ".join(_REASONS.get(part, f"the rule {safe(part)} holds") for part in reason.split(" & "))


def verdict(status: Mapping[str, Any]) -> str:
    if status["reason"] is None:
        return "Keep going: the rule does not hold yet."
    caveat = " Optima with small basins may remain." if "bound_reached" in status["reason"] else ""
    return f"Stopped: {explain(status['reason'])}.{caveat}"


def chance_of_new(status: Mapping[str, Any]) -> str:
    if status["unseen_mass"] >= 1:
        return "no bound below 100% yet"
    chance, level = percent(status["unseen_mass"]), percent(status["confidence"])
    return f"at most {chance} in the next run ({level} confidence)"


def describe(status: Mapping[str, Any], best_text: str | None) -> str:
    lines = []
    if status["best_value"] is not None:
        lines.append(("Best value", number(status["best_value"])))
        lines.append(("Best solution", safe(best_text or status["best"], 200)))
    apart = [f"{status[name]:,} {name}" for name in ("failed", "waiting") if status[name]]
    lines.append(("Runs", ", and ".join([f"{status['runs']:,}", *apart])))
    lines.append(("Optima found", f"{status['found']:,}"))
    if status["runs"]:
        bound = status["lower_bound" if status["fixed_runs"] else "anytime_lower_bound"]
        lines.append(("Optima in all", f"at least {bound:,} ({percent(status['confidence'])} confidence)"))
        lines.append(("Chance of a new one", chance_of_new(status)))
    text = [aligned(lines), verdict(status)]
    if status["runs_needed"]:
        text.append(f"The rule needs roughly {roughly(status['runs_needed'])} more runs, perhaps many more.")
    if status["waiting"]:
        text.append(
            f"{counted(status['waiting'], 'result')} cannot be counted until an earlier run is reported."
        )
    return "\n".join(text + [f"Note: {note}." for note in status["notes"]])
