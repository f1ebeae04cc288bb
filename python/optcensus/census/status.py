"""The figures of a search at one moment, as plain data."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

from .. import _native
from ..stop.reason import as_text
from .notes import NearZero, NoRepeats, Note, OutOfReach
from .settings import Settings


class Framing(NamedTuple):
    """What the wording needs to know besides the figures."""

    questions: frozenset[str] = frozenset()
    """The kinds of the rules that were asked for."""
    value_name: str | None = None
    """What the objective is, if its host does not leave that to the user."""
    best_text: str | None = None
    """The best solution in words, if the problem has a way to put it."""
    is_ordered: bool = True
    """Whether the bounds that need the order are given."""
    is_best_counted: bool = True
    """Whether runs that were counted have reached the best value."""
    is_out_of_reach: bool = False
    """Whether a note says that the rule may never hold."""
    is_direction_guessed: bool = False
    budget: int | None = None
    """Of runs, if the user stated one."""
    run_seconds: float | None = None
    """It is no field, so that a seed gives equal results however long its runs took."""
    note_kinds: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Status:
    """`Result` explains each field. It adds the table of optima, which takes time to gather."""

    best: Any
    best_value: float | None
    runs: int
    found: int
    failed: int
    lower_bound: int
    anytime_lower_bound: int
    unseen_mass: float
    confidence: float
    fixed_runs: bool
    should_stop: bool
    reason: str | None
    stop_run: int | None
    runs_needed: int | None = None
    waiting: int = 0
    seed: int | None = None
    notes: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    is_bare_condition: bool = False
    maximize: bool = False
    best_hits: int | None = None
    best_run: int | None = None
    better_ratio: float | None = None
    better_chance: float | None = None
    distinct_values: int | None = None
    window: float | None = None
    found_in_window: int | None = None
    search: str | None = None
    steps: int | None = None
    earlier_runs: int = 0
    best_confirmed: bool = False
    best_margin: float | None = None
    best_record: float | None = None
    gain: float | None = None
    gain_high: float | None = None
    _framing: Framing = field(default=Framing(), kw_only=True)

    @classmethod
    def of(
        cls,
        figures: _native.Figures,
        settings: Settings,
        notes: Iterable[Note] = (),
        *,
        reasons: Iterable[str] | None = None,
        best: Any = None,
        waiting: int = 0,
        distinct_values: int | None = None,
        run_seconds: float | None = None,
    ) -> Self:
        """For the package's own use. `reasons` replace those of the counter's verdict."""
        reasons = tuple(figures.reasons if reasons is None else reasons)
        is_ordered, notes = figures.disorder in (None, "contradicted"), list(notes)
        return cls(
            best=best,
            best_value=figures.best_value,
            best_confirmed=figures.best_confirmed,
            best_margin=figures.best_margin,
            best_record=figures.best_record,
            best_hits=figures.best_hits,
            best_run=figures.best_run,
            better_ratio=figures.better_ratio,
            better_chance=figures.better_chance,
            gain=figures.gain,
            gain_high=figures.gain_high,
            runs=figures.runs,
            found=figures.found,
            failed=figures.failed,
            waiting=waiting,
            found_in_window=figures.found_in_window,
            distinct_values=distinct_values,
            lower_bound=figures.lower_bound,
            anytime_lower_bound=figures.anytime_lower_bound,
            unseen_mass=figures.unseen_mass,
            fixed_runs=figures.fixed_runs,
            should_stop=bool(reasons),
            reasons=reasons,
            reason=as_text(reasons),
            stop_run=figures.stop_run,
            confidence=settings.policy.confidence,
            is_bare_condition=settings.policy.is_bare_condition,
            maximize=settings.maximize,
            window=settings.window,
            notes=tuple(note.words(settings.reader) for note in notes),
            _framing=Framing(
                questions=settings.policy.questions,
                value_name=settings.value_name,
                is_ordered=is_ordered,
                is_best_counted=figures.is_best_counted,
                is_out_of_reach=any(isinstance(note, OutOfReach | NearZero | NoRepeats) for note in notes),
                note_kinds=tuple(note.kind for note in notes),
                is_direction_guessed=settings.is_direction_guessed,
                budget=settings.policy.planned_runs,
                run_seconds=run_seconds,
            ),
        )

    @property
    def run_seconds(self) -> float | None:
        """What a successful run takes one worker on average, with its share of the failed ones, if known."""
        return self._framing.run_seconds

    def to_dict(self) -> dict[str, Any]:
        """Every field but `optima`, ready for JSON."""
        return {name: plain(figure) for name, figure in by_name(self).items()}


FIELDS = tuple(each.name for each in fields(Status) if not each.name.startswith("_"))


def by_name(status: Status) -> dict[str, Any]:
    """The public fields, as they are."""
    known = vars(status)
    return {name: known[name] for name in FIELDS}


def with_time(status: Status) -> dict[str, Any]:
    """The public fields, and `run_seconds`."""
    return by_name(status) | {"run_seconds": status.run_seconds}


def framing_of(status: Status) -> Framing:
    return status._framing  # noqa: SLF001


def whole_runs(forecast: float | None) -> int | None:
    return round(forecast) if forecast is not None and math.isfinite(forecast) else None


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
