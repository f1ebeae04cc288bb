"""What a comparison found, and the words for it."""

import html
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import polars as pl

from .._options import option
from .._text import aligned, columns, counted, duration, number, percent, rounded_up, safe
from ..census import wording
from ..census.cost import TimeToBest, time_to_best
from ..census.status import plain
from .race import Entrant, Lengths, Race

_TABLE = {
    "solver": pl.String,
    "runs": pl.Int64,
    "failed": pl.Int64,
    "seconds": pl.Float64,
    "best_value": pl.Float64,
    "best_hits": pl.Int64,
    **dict.fromkeys(TimeToBest._fields, pl.Float64),
    "beaten_by": pl.String,
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. Print it for the answer and the table.

    Attributes:
        winner: The one solver that is not beaten, or `None` if several are not.
        answer: What was shown, in words.
        table: A row for each solver: its successful `runs`, its `failed` ones, the `seconds` of all, its
            `best_value`, its `best_hits` of the common best, the `seconds_to_best` in which it reaches that
            with a chance of 99%, with their `_low` and `_high` ends, and whom it was `beaten_by`.
        best: The solution with the best value of all runs.
        best_value: That value.
        best_solver: The solver that first reached it.
        best_margin: Values this close count as reaching the best.
        tie_margin: The widest margin within which a round was a tie.
        maximize: Whether the best value is the highest, rather than the lowest.
        rounds: The rounds that were judged.
        round_seconds: The time that each solver had in the median round. It is `None` without times.
        confidence: That no solver was wrongly called beaten, and of each interval.
        seed: The seed that gives each solver the same runs again. The rounds also depend on their times.
        notes: What was noticed or assumed, in words.
        log: Each run's `solver`, `run`, `value`, `seconds` and `direction`. `compare` can read it.
    """

    winner: str | None
    answer: str
    table: pl.DataFrame
    best: Any
    best_value: float | None
    best_solver: str | None
    best_margin: float
    tie_margin: float
    maximize: bool
    rounds: int
    round_seconds: float | None
    confidence: float
    seed: int | None
    notes: tuple[str, ...]
    log: pl.DataFrame
    _reading: str = field(default="", kw_only=True)

    @classmethod
    def build(
        cls, race: Race, seed: int | None, notes: Iterable[str], is_timed: bool = True, reading: str = ""
    ) -> Self:
        """For the package's own use."""
        (record, margin), settings = race.band(), race.settings
        best, best_value, best_solver = race.best or (None, None, None)
        rows = [_row(race, entrant, record, margin, is_timed) for entrant in race.entrants.values()]
        log = pl.concat(map(_log_of, race.entrants.values()))
        answer = _answer(race, is_timed)
        if not settings.is_direction_guessed:
            log = log.with_columns(direction=pl.lit("maximize" if settings.maximize else "minimize"))
        elif race.best:
            answer.append(wording.guessed_direction())
        return cls(
            winner=race.winner,
            answer="\n".join(answer),
            table=pl.DataFrame(rows, _TABLE, orient="row"),
            best=best,
            best_value=best_value,
            best_solver=best_solver,
            best_margin=margin,
            tie_margin=race.widest_margin,
            maximize=settings.maximize,
            rounds=race.rounds,
            round_seconds=race.lengths().median if is_timed and race.rounds else None,
            confidence=settings.policy.confidence,
            seed=seed,
            notes=tuple(notes),
            log=log if is_timed else log.drop("seconds"),
            _reading=reading,
        )

    def to_dict(self) -> dict[str, Any]:
        """Every field but `log`, ready for JSON."""
        shown = {name: figure for name, figure in vars(self).items() if name not in ("log", "_reading")}
        return dict(plain(shown | {"table": self.table.to_dicts()}))

    def __str__(self) -> str:
        parts = [self._reading, self.answer, _printed(self.table)]
        if self.best_value is not None:
            parts.append(aligned(self._lines_of_the_best(self.best_value)))
        return "\n".join(["\n\n".join(filter(None, parts)), *wording.note_lines(self.notes)])

    def _lines_of_the_best(self, value: float) -> list[tuple[str, str]]:
        end = "highest" if self.maximize else "lowest"
        lines = [("Best value", f"{number(value)} (the {end} found, by {_quoted(self.best_solver)})")]
        if solution := wording.solution_text(self.best, value):
            lines.append(("Best solution", solution))
        margin = "none: only equal values count as the same"
        if self.best_margin or self.tie_margin:
            margin = f"{rounded_up(self.best_margin)}: values this close count as the same"
        if self.tie_margin > self.best_margin:
            margin += f" (in early rounds, up to {rounded_up(self.tie_margin)})"
        return [*lines, ("Margin", margin)]

    def _repr_html_(self) -> str:
        return f"<pre style='white-space: pre-wrap'>{html.escape(str(self))}</pre>"

    def __repr__(self) -> str:
        return f"Comparison(winner={self.winner!r}, best_value={self.best_value!r}, rounds={self.rounds})"


def _row(race: Race, entrant: Entrant, record: float, margin: float, is_timed: bool) -> tuple[Any, ...]:
    values = np.array(entrant.values)
    reached = values[~np.isnan(values)]
    best = None
    if len(reached):
        best = reached.max() if race.settings.maximize else reached.min()
    hits = int(np.count_nonzero(np.abs(reached - record) <= margin))
    seconds = math.fsum(entrant.seconds) if is_timed else None
    wait = time_to_best(hits, len(values), None if best is None else seconds, race.settings.policy.confidence)
    defeat = race.defeats.get(entrant.name)
    return (
        entrant.name,
        len(reached),
        len(values) - len(reached),
        seconds,
        best,
        hits,
        *wait,
        defeat and defeat.by,
    )


def _log_of(entrant: Entrant) -> pl.DataFrame:
    runs = pl.DataFrame({"value": np.array(entrant.values), "seconds": np.array(entrant.seconds)})
    return runs.fill_nan(None).select(pl.lit(entrant.name).alias("solver"), pl.row_index("run") + 1, pl.all())


def _quoted(name: object) -> str:
    return f'"{safe(name, 60)}"'


def _listed(names: Iterable[str]) -> str:
    *others, last = map(_quoted, names)
    return f"{', '.join(others)} and {last}" if others else last


def _length(lengths: Lengths) -> str:
    spread = f" (mostly {duration(lengths.short)} to {duration(lengths.long)})"
    return f"about {duration(lengths.median)}{spread if lengths.long > 2 * lengths.short else ''}"


def _answer(race: Race, is_timed: bool) -> list[str]:
    """Each claim names its scope. A winner need not have beaten every other solver itself."""
    claims: dict[tuple[str, str], list[str]] = {}
    for loser, defeat in reversed(race.defeats.items()):
        scope = f"Given {_length(defeat.lengths)}" if is_timed else "Run for run"
        claims.setdefault((scope, defeat.by), []).append(loser)
    sure = f"({percent(race.settings.policy.confidence)} confidence)"
    sentences = [
        f"{scope}, {_quoted(winner)} gives the better result more often than {_listed(losers)} {sure}."
        for (scope, winner), losers in claims.items()
    ]
    if race.winner is None:
        return [f"No winner yet: {_standing(race, is_timed)}.", *sentences]
    if len(claims) > 1:
        sentences.insert(0, f"Only {_quoted(race.winner)} is not beaten.")
    if is_timed:
        sentences.append(f"With more time the order may differ: {option('round_seconds')} sets how much.")
    return sentences


def _standing(race: Race, is_timed: bool) -> str:
    """The score of the pair that is furthest apart."""
    if race.best is None:
        return "no run has succeeded"
    if len(race.left) == 1:
        unbeaten = [name for name in race.entrants if name not in race.defeats and name != race.left[0].name]
        return f"{_listed(unbeaten)} left the race without being beaten"
    if not race.rounds:
        return "the runs do not fill one round, in which each solver has the same time"
    pairs = itertools.permutations([entrant.name for entrant in race.left], 2)
    one, other = max(pairs, key=lambda pair: race.wins[pair] - race.wins[pair[::-1]])
    length = f"of {_length(race.lengths())}" if is_timed else "of one run each"
    rounds, wins, losses = counted(race.rounds, "round"), race.wins[one, other], race.wins[other, one]
    if not wins:
        return f"in {rounds} {length}, {_quoted(one)} and {_quoted(other)} always tied"
    return (
        f"in {rounds} {length}, {_quoted(one)} did better than {_quoted(other)} in {wins:,} and worse in "
        f"{losses:,}, which is too little to tell"
    )


def _printed(table: pl.DataFrame) -> str:
    is_timed = table["seconds"].count() > 0
    rows = [["solver", "runs", "best value", "reached the best"]]
    if is_timed:
        rows[0] += ["time spent", "time to reach it, with a chance of 99%"]
    for row in table.iter_rows(named=True):
        runs = f"{row['runs']:,}" + (f" and {row['failed']:,} failed" if row["failed"] else "")
        best = "none" if row["best_value"] is None else number(row["best_value"])
        cells = [row["solver"], runs, best, counted(row["best_hits"], "time")]
        if is_timed:
            cells += [duration(row["seconds"]), TimeToBest.of(row).words() or ""]
        rows.append(cells)
    return columns(rows)
