"""Feeds results in Python to a counter: it tells their optima apart, orders them, and keeps solutions."""

import math
import threading
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _native
from .._canonical import NotFinite, freeze, split
from ..stop.reason import Reason, makes_a_claim
from ..warning import warn
from . import advice, diagnosis, notes
from .cost import Cost
from .counts import SavedCounts
from .identity import Identity
from .notes import Note, Urgency
from .outcome import Answer, Outcome, detach, interpret, value_of_failure
from .result import Result, solution_column
from .settings import Settings
from .status import Status, whole_runs

# The bits of what the counter says of a run.
IS_BEST, IS_NEW, DESERVES_A_LOOK = 1, 2, 4
# Some signs pass: identical runs may be one large basin, and clashing values may soon be told apart.
# Those are warned of at this run, or at the stop.
_PATIENT_RUNS = 128
_LEAST_NEAR_MISSES = 8


class Kept(NamedTuple):
    """A run whose solution is remembered."""

    solution: Any
    value: float
    source: Any


class Offer(NamedTuple):
    """A result that is not counted, or not yet."""

    solution: Any
    value: float
    run: int | None = None


class State(NamedTuple):
    """All that a ledger needs to go on. Pickles, checkpoints and the service's snapshots hold this."""

    counts: SavedCounts
    opening: tuple[NDArray[np.uint64], NDArray[np.float64]]
    """The cell and the value of each run that the default tolerance was learnt from."""
    kept: dict[int, Kept]
    """By the number of the run: the first of each optimum, and those of the opening that were floats."""
    rest: dict[str, Any]
    """Small things: the best solution, the results that wait, and what has been noticed."""


class Review(NamedTuple):
    """What takes a pass over all optima. It is done when the runs have doubled, and for a result."""

    notes: tuple[Note, ...] = ()
    distinct_values: int | None = None
    has_stopped: bool = False


class Ledger:
    """Hold `lock` to use it from several threads."""

    def __init__(self, settings: Settings, warns: bool = True) -> None:
        native = settings.native()._replace(checks_order=True, refines=settings.refines)
        self.settings, self.counter = settings, _native.Counter(settings.policy.condition(), native)
        self.identity, self.lock = Identity(settings), threading.RLock()
        self.next_run = 1
        """The number of the run that the count waits for, if runs are numbered."""
        self.held: dict[int, Outcome | None] = {}
        self.cost = Cost()
        self._kept: dict[int, Kept] = {}
        self._best: Any = None
        self._best_uncounted: Offer | None = None
        self._first: Any = None
        self._results_vary = False
        self._lasting_notes: dict[str, Note] = {}
        self._review = Review()
        self._warns, self._warned = warns, set[str]()

    def add(
        self,
        solution: Any,
        value: Any,
        run: int | None = None,
        failed_value: Any = None,
        seconds: float | None = None,
    ) -> None:
        """Counts a run as a solver reported it. The arguments are the fields of an `Answer`."""
        outcome = self.outcome(solution, value)
        if seconds is not None:
            self.cost.add(_checks.real("seconds", seconds, 0), outcome is not None)
        if outcome is None:
            self.accept(None, run, value_of_failure(Answer(solution, value, run, failed_value)))
        elif run is not None:
            self.accept(outcome, run)
        elif self._count(outcome):
            self.look()

    def outcome(self, solution: Any, value: Any) -> Outcome | None:
        """Raises all that counting the run could raise. It changes nothing, so it needs no lock."""
        outcome = interpret(solution, value, self.settings)
        if outcome is not None:
            self.identity.check(outcome.frozen)
        return outcome

    def accept(self, outcome: Outcome | None, run: int | None = None, failed_value: float = math.nan) -> None:
        """Counts a run. One with a number waits for those before it, and counts once."""
        if run is not None:
            run = _checks.whole("run", run, 1)
            if run < self.next_run or run in self.held:
                # What the first answer was is not known here, but only a different one can be better.
                if outcome and self._beats_all(outcome.value):
                    self.accept_second(outcome, run)
                return
        if outcome is None:
            self.counter.note_failed_value(failed_value)
        if run is None:
            if self._count(outcome):
                self.look()
            return
        if outcome is not None and run > self.next_run:
            outcome = outcome._replace(solution=detach(outcome.solution))
        self.held[run], needs_a_look = outcome, False
        while self.next_run in self.held:
            self.next_run += 1
            needs_a_look |= self._count(self.held.pop(self.next_run - 1))
        if outcome is not None and run in self.held:
            self.offer(outcome.solution, outcome.value, run)
        if needs_a_look:
            self.look()

    def accept_second(self, outcome: Outcome | None, run: int) -> None:
        """Takes an answer that differs from the one that its run already has."""
        self.note(notes.NotReproducible(run))
        if outcome:
            self.offer(outcome.solution, outcome.value, run)
            self.counter.check()

    def _beats_all(self, value: float) -> bool:
        best = self.counter.uncounted_best
        best = self.counter.best_value if best is None else best
        return best is not None and (value > best if self.settings.maximize else value < best)

    def offer(self, solution: Any, value: float, run: int | None = None) -> None:
        """A result that is not counted, or not yet, can still be the best."""
        if self.counter.offer(value):
            self._best_uncounted = Offer(detach(solution), value, run)

    def follow_up(self, news: int, solution: Any) -> None:
        """Finishes a repeat that was given straight to the counter, if that had any news of it."""
        if news & IS_BEST:
            self._best = detach(solution)
        if news & DESERVES_A_LOOK:
            self.look()

    def end(self, reason: Reason) -> None:
        """Stops for a reason outside the rule, unless it has stopped already."""
        self.counter.stop([reason], self.counter.runs)

    def note(self, note: Note) -> None:
        """Adds a note to every later result, unless there is one of its kind."""
        self._lasting_notes.setdefault(note.kind, note)

    def _count(self, outcome: Outcome | None) -> bool:
        """Returns whether the census needs a look."""
        counter, identity = self.counter, self.identity
        if outcome is None:
            counter.add_failure()
            return counter.should_stop and not self._review.has_stopped
        solution, value, frozen, source = outcome
        cell, point = identity.place(frozen, value)
        is_learnt_from = bool(point) and counter.is_opening
        news = counter.add_point(cell, point, value) if point else counter.add(cell, value)
        if news & IS_NEW or is_learnt_from:
            self._kept[counter.runs] = Kept(detach(solution), value, source)
            # The first run already shows whether there are values to meet a target.
            if counter.runs == 1 and self.settings.policy.has_target:
                news |= DESERVES_A_LOOK
        if news & IS_BEST:
            self._best = detach(solution)
        if not self._results_vary:
            self._compare_with_first(outcome)
        if (
            identity.near_misses >= _LEAST_NEAR_MISSES
            and identity.watches_near_misses
            and 5 * identity.near_misses >= counter.found
        ):
            identity.watches_near_misses = False
            self.note(notes.NearDuplicates())
            return True
        return bool(news & DESERVES_A_LOOK)

    def _compare_with_first(self, outcome: Outcome) -> None:
        """A key hides the differences that show that runs are not one run repeated."""
        plain = outcome.frozen
        if self.settings.key is not None or self.settings.by_value:
            try:
                plain = freeze(outcome.solution)
            except (NotFinite, TypeError, ValueError):
                plain = None
        if self._first is None:
            self._first = (plain,)
        self._results_vary = self._first != (plain,)

    def look(self) -> None:
        """Raises an exception of the user's rule, and warns of what is new."""
        self.counter.check()
        had_stopped, self._review = self._review.has_stopped, self.review()
        if not self._warns:
            return
        for note in self.notes(self.counter.disorder()):
            if note.kind not in self._warned and self._is_urgent(note, had_stopped):
                self._warned.add(note.kind)
                warn(note.words(self.settings.reader))

    def _is_urgent(self, note: Note, had_stopped: bool) -> bool:
        counter, urgency = self.counter, note.urgency
        if isinstance(note, notes.Disordered):
            # With no repeat, no rule was about to hold. After the stop, late runs may well come grouped.
            return counter.found < counter.runs and (note.disorder == "sorted" or not had_stopped)
        if isinstance(note, notes.NoRepeats):
            return not counter.should_stop
        if isinstance(note, notes.Clash) and self.identity.is_continuous and self.settings.refines:
            urgency = Urgency.IF_IT_LASTS
        has_lasted = counter.runs >= _PATIENT_RUNS or counter.should_stop
        return urgency is Urgency.AT_ONCE or (urgency is Urgency.IF_IT_LASTS and has_lasted)

    def review(self) -> Review:
        counter, settings = self.counter, self.settings
        point: list[float] = []
        split(self._first, point)
        symptoms = counter.symptoms(point, self._results_vary)
        found = diagnosis.of_counting(counter, symptoms, settings, self._suggest_key)
        if not makes_a_claim(counter.verdict[0] if counter.verdict else []):
            found += diagnosis.of_reach(counter, symptoms, settings)
        return Review(tuple(found), symptoms.distinct_values, counter.should_stop)

    def notes(self, disorder: str | None, review: Review | None = None) -> list[Note]:
        """By default, what takes a review is as of the last look."""
        found = [*self._lasting_notes.values(), *(review or self._review).notes]
        if disorder:
            found.append(notes.Disordered(disorder))
        return found

    def _suggest_key(self) -> str | None:
        firsts = self.firsts(advice.SAMPLE)
        solutions = [kept.solution if kept.source is None else kept.source for kept in firsts]
        return advice.suggest_key(solutions, [kept.value for kept in firsts], self.settings)

    def firsts(self, most: int | None = None) -> list[Kept]:
        """The first run of each optimum, in order of discovery."""
        return [self._kept[run] for run in self.counter.first_runs()[:most].tolist()]

    def solution_of(self, first_run: int) -> Any:
        return self._kept[first_run].solution

    def uncounted_best(self) -> Offer | None:
        """A result that is better than all that were counted."""
        return None if self.counter.uncounted_best is None else self._best_uncounted

    def status(self, review: Review | None = None) -> Status:
        """The figures of a result, cheaply: there is no forecast, and no new review unless one is given."""
        figures, uncounted = self.counter.figures(), self.uncounted_best()
        return Status.of(
            figures,
            self.settings,
            self.notes(figures.disorder, review),
            best=detach(uncounted.solution if uncounted else self._best),
            waiting=len(self.held),
            distinct_values=(review or self._review).distinct_values,
            run_seconds=self.cost.of_a_run,
        )

    def result(self) -> Result:
        with self.lock:
            status, counter, firsts = self.status(self.review()), self.counter.copy(), self.firsts()
        status = replace(status, runs_needed=whole_runs(counter.forecast()))
        return Result.build(status, counter, lambda: solution_column([kept.solution for kept in firsts]))

    def save(self) -> State:
        rest = {
            "best": self._best,
            "best_held": self._best_uncounted and tuple(self._best_uncounted),
            "held": {
                run: held and (held.solution, held.value, held.source) for run, held in self.held.items()
            },
            "next_run": self.next_run,
            "cost": (self.cost.seconds, self.cost.successes),
            "notes": {kind: note.to_dict() for kind, note in self._lasting_notes.items()},
            "warned": sorted(self._warned),
            "near_misses": self.identity.near_misses,
            "results_vary": self._results_vary,
        }
        runs = self.counter.runs
        kept = {run: kept for run, kept in self._kept.items() if run <= runs}
        return State(SavedCounts.of(self.counter), self.counter.opening(), kept, rest)

    def restore(self, state: State) -> None:
        """Takes a stored state, on a ledger that has counted nothing. The verdict is left to the caller."""
        self._restore_counter(state)
        rest = state.rest
        self._best, self.next_run = rest["best"], _checks.whole("the next run", rest.get("next_run", 1), 1)
        seconds, timed = rest.get("cost", (0.0, 0))
        self.cost = Cost(_checks.real("its time", seconds, 0), _checks.whole("its timed runs", timed))
        if rest.get("best_held"):
            self._best_uncounted = Offer(*rest["best_held"])
            self.counter.offer(self._best_uncounted.value)
        self.held = {
            run: held and self._revived(Kept(*held)) for run, held in dict(rest.get("held", {})).items()
        }
        self._lasting_notes = {kind: _revived_note(kind, note) for kind, note in dict(rest["notes"]).items()}
        self._warned = set(rest.get("warned", self._lasting_notes))
        self._results_vary = bool(rest.get("results_vary", True))
        self.identity.near_misses = _checks.whole("the near misses", rest.get("near_misses", 0))
        self.identity.watches_near_misses &= notes.NearDuplicates.kind not in self._lasting_notes
        self._review = self.review()

    def _restore_counter(self, state: State) -> None:
        counter, self._kept = self.counter, dict(state.kept)
        cells, values = (array.tolist() for array in state.opening)
        for run, (cell, value) in enumerate(zip(cells, values, strict=True), 1):
            placed, point = self._place(self._kept[run]) if run in self._kept else (cell, [])
            if placed != cell:
                raise ValueError("its optima are not distinct under this key")
            counter.replay(cell, point, value)
        first_runs = state.counts.first_runs.tolist()
        if not self._kept.keys() >= set(first_runs):
            raise ValueError("its optima do not fit its counts")
        for optimum, run in enumerate(first_runs):
            if run > len(cells) and counter.number_after_opening(*self._place(self._kept[run])) != optimum:
                raise ValueError("its optima are not distinct under this key")
        firsts = np.array([self._kept[run].value for run in first_runs], dtype=float)
        has_varied = not np.array_equal(firsts, state.counts.values, equal_nan=True)
        counter.restore(state.counts, has_varied)

    def _revived(self, kept: Kept) -> Outcome:
        source = kept.solution if kept.source is None else kept.source
        outcome = interpret(source, None if math.isnan(kept.value) else kept.value, self.settings)
        if outcome is None:
            raise ValueError("it holds a solution that cannot be counted")
        return outcome._replace(solution=kept.solution, source=kept.source)

    def _place(self, kept: Kept) -> tuple[int, list[float]]:
        outcome = self._revived(kept)
        if self._first is None:
            self._compare_with_first(outcome)
        return self.identity.place(outcome.frozen, outcome.value)


def _revived_note(kind: str, stored: Any) -> Note:
    """Versions 1 and 2 of the checkpoint stored only the words."""
    if not isinstance(stored, str):
        return notes.from_dict(stored)
    has_no_figures = kind in (notes.NearDuplicates.kind, notes.TimedOut.kind)
    return notes.from_dict({"kind": kind}) if has_no_figures else notes.Remark(stored)
