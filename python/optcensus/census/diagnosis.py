"""Which notes a counter's symptoms call for. Every source of runs asks here."""

import math
from collections.abc import Callable

from .. import _native
from ..stop.policy import DEFAULT_BUDGET
from ..stop.reason import Reason
from . import notes
from .notes import Note
from .settings import Settings

# Fewer identical runs than this may be luck.
_IDENTICAL_RUNS = 10
# Values near zero that have not repeated by this run are worth a word.
_ZERO_RUNS = 32
# So are any best values, in a result. A live search first looks at them after 32 runs.
_EARLY_RUNS = 20
# A forecast is trusted from this many runs on, and from half as many if the budget is small.
_FORECAST_RUNS = 256
# A hopeful forecast is beyond the budget at this many times it.
_FAR = 1.5
# The hits that confirm a best value, typically.
_USUAL_HITS = 25


def of_counting(
    counter: _native.Counter,
    symptoms: _native.Symptoms,
    settings: Settings,
    suggest_key: Callable[[], str | None],
) -> list[Note]:
    """What suggests that the wrong thing is counted. `suggest_key` names a key that fits the solutions."""
    found: list[Note] = []
    if symptoms.clash:
        found.append(notes.Clash(*symptoms.clash))
    # Hits go by value, so the count of optima matters only to a rule that asks for it.
    if not settings.policy.asks_only_for_best:
        if symptoms.is_too_coarse and not settings.refines:
            found.append(notes.TooCoarse(is_given=settings.tolerance is not None))
        if symptoms.mixes_values and settings.refines and not found:
            found.append(notes.MixedValues())
        if symptoms.distinct_values:
            found.append(notes.Copies(counter.found, symptoms.distinct_values, suggest_key()))
    if symptoms.is_one_run and counter.runs >= _IDENTICAL_RUNS and not settings.has_own_seeds:
        found.append(notes.OneRun())
    if symptoms.merged_spread and settings.policy.best_rule is not None:
        found.append(notes.TakenForNoise(symptoms.merged_spread))
    if symptoms.failed_best is not None:
        found.append(notes.BetterFailure(symptoms.failed_best))
    if settings.policy.has_target and counter.runs and counter.best_value is None:
        found.append(notes.NoValues())
    if settings.policy.confidence < 0.5:
        found.append(notes.LowConfidence(settings.policy.confidence))
    return found


def of_reach(counter: _native.Counter, symptoms: _native.Symptoms, settings: Settings) -> list[Note]:
    """Says so if a rule that has not held looks out of reach."""
    policy = settings.policy
    wants_best, budget = policy.best_rule is not None, policy.run_limit or DEFAULT_BUDGET
    if not policy.can_be_forecast or (
        symptoms.distinct_values and not wants_best and "key" in settings.reader.options
    ):
        return []
    if wants_best and symptoms.largest_near_zero and (symptoms.best_never_repeats or counter.best_hits == 1):
        note = notes.NearZero(symptoms.largest_near_zero, not symptoms.has_solutions)
        return [note] if counter.runs >= _ZERO_RUNS else []
    if wants_best and symptoms.best_never_repeats:
        has_a_limit = policy.time_limit is not None or (
            policy.planned_runs is not None and not settings.has_usual_cap
        )
        return [notes.NoRepeats(has_a_limit)] if counter.runs >= _EARLY_RUNS else []
    enough = _FORECAST_RUNS if budget > 2 * _FORECAST_RUNS else _FORECAST_RUNS // 2
    if counter.runs < enough or (needed := counter.hopeful_forecast()) is None:
        return []
    has_window = settings.window is not None
    can_merge = settings.key is None and not settings.by_value
    facts = wants_best, not symptoms.best_never_repeats, has_window, can_merge
    # The other rules ask only for a number of runs.
    needs_repeats = not policy.questions <= {Reason.NO_BETTER, Reason.ALL_BASINS}
    if symptoms.is_continuum and needs_repeats and not wants_best and not has_window:
        return [notes.OutOfReach(*facts)]
    if math.isinf(needed):
        # There are too few repeats for a forecast. A best that came once takes about as long for each hit.
        is_far = not wants_best or _USUAL_HITS * counter.runs > _FAR * budget
        return [notes.OutOfReach(*facts)] if is_far else []
    if counter.runs + needed > _FAR * budget:
        return [notes.OutOfReach(*facts, needed, budget)]
    return []
