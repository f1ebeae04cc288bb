"""A result in a few plain lines, none of which says more than its proof allows.

The answer to the question that was asked comes first. The table then has only what bears on it.
"""

import math
import re
from collections.abc import Iterable
from typing import Any

from .._options import option
from .._text import aligned, counted, duration, number, percent, roughly, rounded_up, safe
from ..stop.reason import Reason, is_only_about_best
from .status import Status, framing_of, plain

Lines = list[tuple[str, str]]

_REASONS = {
    Reason.BOUND_REACHED: "a new optimum has become unlikely",
    Reason.BEST_CONFIRMED: "the best value is confirmed",
    Reason.UNSEEN_MASS: "the chance of a new optimum is within its target",
    Reason.ALL_BASINS: "enough runs were made to find every large basin",
    Reason.NO_BETTER: "enough runs were made that one more is unlikely to be better",
    Reason.BOENDER_RINNOOY_KAN: "Boender and Rinnooy Kan's rule holds, which guarantees nothing",
    Reason.MAX_RUNS: "the runs asked for were made",
    Reason.TIME_LIMIT: "the time that was allowed has been spent",
    Reason.TARGET: "the target value was reached",
    Reason.BUDGET: "the budget of runs ended before the rule held",
    Reason.MEMORY: "the optima found filled 4 GiB before the rule held",
    Reason.ALL_FAILED: "every run failed",
    Reason.INTERRUPTED: "it was interrupted",
    Reason.ERROR: "an exception was raised",
    Reason.END_OF_INPUT: "the input ended before the rule held",
}

_ENGINES = {
    "anneal": ("annealing for", "sweep"),
    "tabu": ("tabu search for", "move"),
    "iterated": ("iterated local search for", "kick"),
    "population": ("a population search with", "member"),
    "penalties": ("a search with penalties for", "move"),
}

# A better ratio above this does not show that anything better is rarer.
_EVEN_RATIO = 1 / 1.1
_NOTICEABLE_SECONDS = 10


def is_overturned(status: Status) -> bool:
    """Whether a rule held, but its claim does not stand at the last run."""
    reasons = set(status.reasons)
    is_about_mass = Reason.UNSEEN_MASS in reasons or (
        Reason.BOUND_REACHED in reasons and not status.is_bare_condition
    )
    is_about_runs = not reasons.isdisjoint((Reason.NO_BETTER, Reason.ALL_BASINS))
    return (
        (Reason.BEST_CONFIRMED in reasons and not status.best_confirmed)
        or (is_about_mass and status.unseen_mass == 1)
        or (is_about_runs and not framing_of(status).is_ordered)
    )


def explain(status: Status) -> list[str]:
    """Why the rule holds, and what that leaves open. The first sentence goes on from a colon."""
    reasons, texts = status.reasons, dict[str, str](_REASONS.items())
    if status.is_bare_condition:
        texts[Reason.BOUND_REACHED] = "the paper's bare condition holds, which guarantees nothing"
    elif status.window is not None:
        texts[Reason.BOUND_REACHED] = "a new optimum in the window has become unlikely"
    if budget := framing_of(status).budget:
        texts[Reason.BUDGET] = f"the budget of {counted(budget, 'run')} has been spent"
    if status.best_margin:
        texts[Reason.BEST_CONFIRMED] += f", to within {rounded_up(status.best_margin)}"
    sentences = [", and ".join(texts.get(each, f"the rule {safe(each)} holds") for each in reasons) + "."]
    if Reason.BEST_CONFIRMED in reasons:
        this = "this value" if status.best_margin else "exactly this value"
        if middle := _middle(status):
            this = f"values within that margin of {middle}"
        better = "a better one, beyond that margin," if status.best_margin else "a better one,"
        sentences += [
            f"This solver keeps reaching {this}. If it ever reaches {better} it does so "
            f"{how_often(status.better_ratio)} ({percent(status.confidence)} confidence).",
            "That does not show that it is the optimum, which this solver may seldom or never reach.",
        ]
    elif Reason.BOUND_REACHED in reasons or Reason.UNSEEN_MASS in reasons:
        sentences[0] += " Rare optima may remain unfound."
    elif _ends_a_plan(status) and Reason.BEST_CONFIRMED in framing_of(status).questions:
        sentences.append("The best result is below. It is not confirmed, so more runs may beat it.")
    return sentences


def _ends_a_plan(status: Status) -> bool:
    is_limit = not {Reason.BUDGET, Reason.MAX_RUNS, Reason.TIME_LIMIT}.isdisjoint(status.reasons)
    return is_limit and status.best_value is not None and not status.best_confirmed


def obstacle(status: Status) -> str:
    """Why the rule does not hold, as the end of a sentence."""
    if not framing_of(status).is_ordered:
        return "these runs cannot support a claim; see the note"
    if Reason.BEST_CONFIRMED in framing_of(status).questions and status.runs and not status.best_confirmed:
        return "the best value has not been reached often enough yet"
    return "the rule does not hold yet"


def verdict_sentences(status: Status) -> list[str]:
    if not status.reasons:
        return [f"Keep going: {obstacle(status)}."]
    if is_overturned(status) and status.stop_run == status.runs and not status.waiting:
        # No result came later, so it was an earlier version that stopped.
        return [f"Stopped at run {status.stop_run:,}, but the runs do not bear that out: {obstacle(status)}."]
    if is_overturned(status):
        when = f"Stopped at run {status.stop_run:,}, when the rule held"
        return [f"{when}, but later results changed that: {obstacle(status)}."]
    first, *rest = explain(status)
    return [f"Stopped: {first}", *rest]


def verdict(status: Status) -> str:
    return " ".join(verdict_sentences(status))


def direction(status: Status) -> list[str]:
    """A verdict that rests on a guess says so."""
    if status.best_value is None or not framing_of(status).is_direction_guessed:
        return []
    return [guessed_direction()]


def guessed_direction() -> str:
    return f"Lower was taken as better. If higher is better, pass {option('maximize', True)}."


def how_often(ratio: float | None) -> str:
    """How often anything better is reached beside the best, rounded so as to claim less."""
    if ratio is None:
        return "at a rate that has no bound yet"
    if ratio > _EVEN_RATIO:
        return f"at most {math.ceil(10 * ratio) / 10:g} times as often"
    times = 1 / ratio + 1e-9
    shown = math.floor(10 * times) / 10 if times < 10 else math.floor(times)
    return f"at least {number(shown)} times less often"


def rivals(status: Status) -> str:
    """What is known of better values, without the confidence."""
    if status.better_ratio is None or status.better_ratio > _EVEN_RATIO:
        return "not ruled out yet"
    beyond = "beyond the margin, " if status.best_margin else ""
    return f"{beyond}if any, reached {how_often(status.better_ratio)} than the best value"


def precise(value: float, margin: float | None) -> str:
    """With enough digits to tell it from a value that is a margin away."""
    text = number(value)
    return text if not margin or abs(float(text.replace(",", "")) - value) <= margin else repr(value)


def _middle(status: Status) -> str | None:
    """The value that hits are measured from, if that is not nearly the best one."""
    if not status.best_margin or status.best_record is None or status.best_value is None:
        return None
    is_off_centre = abs(status.best_record - status.best_value) > status.best_margin / 10
    return precise(status.best_record, status.best_margin) if is_off_centre else None


def margin(status: Status) -> str:
    if not status.best_margin:
        return "none: only an equal value counts as reaching the best"
    middle = f" to {_middle(status)}" if _middle(status) else ""
    return f"{rounded_up(status.best_margin)}: a value this close{middle} counts as reaching the best"


def best_lines(status: Status, solution: str | None) -> Lines:
    if status.best_value is None:
        return []
    framing, level = framing_of(status), f"({percent(status.confidence)} confidence)"
    what = f"the {'highest' if status.maximize else 'lowest'} found"
    if framing.value_name:
        what = f"{framing.value_name}; {what}"
    lines = [("Best value", f"{precise(status.best_value, status.best_margin)} ({what})")]
    if solution:
        lines.append(("Best solution", solution))
    if not framing.is_best_counted:
        lines.append(("Reached by", "a run that is not among those counted"))
    else:
        first = f", first at run {status.best_run:,}" if status.best_run else ""
        label = f"Near {_middle(status)}" if _middle(status) else "Reached by"
        hits = f"{status.best_hits:,} of {counted(status.runs, 'run')}{first}"
        lines.append(
            (label, hits if status.best_hits or not status.earlier_runs else f"an earlier stage, and {hits}")
        )
        lines.append(("Margin", margin(status)))
    # A verdict that confirms the best has said how often it is beaten. One figure for that is enough.
    if Reason.BEST_CONFIRMED in status.reasons and status.best_confirmed:
        return lines
    has_ratio = status.better_ratio is not None and status.better_ratio <= _EVEN_RATIO
    has_chance = status.better_chance is not None and status.better_chance < 1
    if has_chance and (Reason.NO_BETTER in framing.questions or not status.best_confirmed):
        assert status.better_chance is not None
        chance = f"at most {percent(status.better_chance)} in the next run {level}"
        lines.append(("Chance of a better one", chance))
    else:
        lines.append(("Anything better", f"{rivals(status)} {level}" if has_ratio else rivals(status)))
    if guess := outlook(status):
        lines.append(("Outlook, a guess", guess))
    return lines


def time_of(runs: float, run_seconds: float | None) -> str:
    """Such as " (about 19 hours)", unless it is unknown or too short to matter."""
    seconds = runs * (run_seconds or 0)
    return f" (about {duration(seconds)})" if seconds >= _NOTICEABLE_SECONDS else ""


def outlook(status: Status) -> str | None:
    """What as many runs again would do for a best that is not confirmed."""
    if status.best_confirmed or status.gain is None or not status.gain_high:
        return None
    # The even chance is a mean over searches. Ties with the best lower it by an amount that is not known.
    chance = "have an even chance to beat this" if status.best_hits == 1 else "may beat this"
    return (
        f"{counted(status.runs, 'more run')}{time_of(status.runs, status.run_seconds)} {chance}, "
        f"and would gain about {roughly(status.gain)} on average, probably under {roughly(status.gain_high)}"
    )


def count_lines(status: Status, total: str) -> Lines:
    """`total` is the lower bound on the number of optima, in words."""
    found, level = f"{status.found:,}", percent(status.confidence)
    if status.distinct_values:
        found += f", but with only {counted(status.distinct_values, 'distinct value')}"
        total += ", but only if none are copies; see the note"
    lines = [("Optima found", found)]
    if not status.runs:
        return lines
    where = ""
    if status.window is not None:
        inside = f"{status.found_in_window:,} of them, within {number(status.window)} of the best"
        lines.append(("In the window", inside))
        where = " in the window,"
    chance = f"at most {percent(status.unseen_mass)}{where} in the next run ({level} confidence)"
    lines.append(("Optima in all", f"unknown, but {total}"))
    lines.append(("Chance of a new one", chance if status.unseen_mass < 1 else "no bound below 100% yet"))
    return lines


def arranged(status: Status, of_best: Lines, of_count: Lines) -> Lines:
    """The lines that bear on the question, with the nearest first."""
    questions = framing_of(status).questions
    if of_best and (is_only_about_best(questions) or not status.runs):
        return of_best
    return of_count + of_best if questions and Reason.BEST_CONFIRMED not in questions else of_best + of_count


def all_runs(status: Status) -> str:
    apart = (("failed", status.failed), ("waiting", status.waiting))
    return ", and ".join([f"{status.runs:,}", *(f"{runs:,} {name}" for name, runs in apart if runs)])


def can_forecast(status: Status) -> bool:
    """A forecast is not shown beside a note that says that the rule may never hold."""
    return not framing_of(status).is_out_of_reach


def forecast(status: Status) -> str:
    runs = status.runs_needed or 0
    more = f"{roughly(runs)} more runs{time_of(runs, status.run_seconds)}"
    return f"The rule needs roughly {more}, perhaps many more."


def note_lines(notes: Iterable[str]) -> list[str]:
    return [f"Note: {safe(note)}." for note in notes]


def _shortened(solution: Any) -> str:
    """Floats to six digits, since the rest is a solver's noise. Text is left as it is."""
    if isinstance(solution, str):
        return solution
    return re.sub(
        r"(?<![\w'])\d+\.\d{9,}(e[-+]\d+)?", lambda long: f"{float(long[0]):.6g}", str(solution)[:2000]
    )


def solution_text(solution: Any, value: float | None, in_words: str | None = None) -> str | None:
    """A value that stands for its solution is not shown twice."""
    shown = plain(solution)
    return None if shown == value else safe(in_words or _shortened(shown), 200)


def describe(status: Status) -> str:
    bound = status.lower_bound if status.fixed_runs else status.anytime_lower_bound
    of_count = count_lines(status, f"at least {bound:,} ({percent(status.confidence)} confidence)")
    lines = arranged(
        status,
        best_lines(status, solution_text(status.best, status.best_value, framing_of(status).best_text)),
        of_count,
    )
    if status.search and status.steps:
        name, step = _ENGINES[status.search]
        earlier = f", after {status.earlier_runs:,} runs of earlier stages" if status.earlier_runs else ""
        lines.append(("Each run", f"{name} {counted(status.steps, step)}{earlier}"))
    if status.failed or status.waiting or status.best_value is None or not framing_of(status).is_best_counted:
        lines.append(("Runs", all_runs(status)))
    text = verdict_sentences(status)
    if status.runs_needed and can_forecast(status) and Reason.TARGET not in status.reasons:
        text.append(forecast(status))
    text += [*direction(status), "", aligned(lines)]
    if status.waiting:
        text.append(
            f"{counted(status.waiting, 'result')} cannot be counted until an earlier run is reported."
        )
    return "\n".join(text + note_lines(status.notes))
