"""Everything that a result can note: a kind, its figures, and the words for them.

A note names only remedies that its reader has. None may be a way to make a rule hold that would not.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, ClassVar

from .._options import Reader, option
from .._text import counted, number, percent, roughly, rounded_up

_KINDS: dict[str, type["Note"]] = {}
# No size is ever proposed: a margin that is chosen to make the rule hold would confirm anything.
_STATE_A_MARGIN = "if gains below some size do not matter to you, state it with {}"
_NO_BETTER = "use {}, which needs no repeats"


class Urgency(Enum):
    """When a live census gives a note as a warning too."""

    AT_ONCE = auto()
    IF_IT_LASTS = auto()
    NEVER = auto()


@dataclass(frozen=True)
class Note:
    kind: ClassVar[str]
    """Its name in checkpoints and over HTTP. A result has at most one note of a kind."""
    urgency: ClassVar[Urgency]

    def __init_subclass__(cls, kind: str, urgency: Urgency = Urgency.AT_ONCE) -> None:
        cls.kind, cls.urgency, _KINDS[kind] = kind, urgency, cls

    def fact(self) -> str:
        raise NotImplementedError

    def remedies(self, reader: Reader) -> list[str | None]:
        """`None` stands for one that the reader does not have."""
        return []

    def words(self, reader: Reader) -> str:
        remedies = [remedy for remedy in self.remedies(reader) if remedy]
        return f"{self.fact()}: {'; or '.join(remedies)}" if remedies else self.fact()

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, **vars(self)}


def from_dict(stored: Mapping[str, Any]) -> Note:
    figures = dict(stored)
    return _KINDS[figures.pop("kind")](**figures)


@dataclass(frozen=True)
class Clash(Note, kind="values"):
    first: float
    second: float

    def fact(self) -> str:
        return (
            f"one optimum was reported with the values {number(self.first)} and {number(self.second)}, "
            "so different optima may be counted as one, or the objective is noisy"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        return [
            reader.remedy("pass a smaller {}", "tolerance"),
            reader.remedy("check that {} merges only copies", "key"),
        ]


@dataclass(frozen=True)
class TooCoarse(Note, kind="coarse"):
    is_given: bool
    """Whether the user gave the tolerance. If not, it is that of an old checkpoint or study."""

    def fact(self) -> str:
        return (
            "some results repeat almost exactly, yet lie apart within the tolerance, so different optima "
            "are probably counted as one"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        if not self.is_given:
            return ["a new census would tell them apart"]
        return [reader.remedy("pass a smaller {}, or none", "tolerance")]


@dataclass(frozen=True)
class MixedValues(Note, kind="mixed", urgency=Urgency.NEVER):
    def fact(self) -> str:
        return (
            "results within the default tolerance count as one optimum, although their values differ by "
            "more than the margin"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        return [reader.remedy("if they are different optima, pass a smaller {}", "tolerance")]


@dataclass(frozen=True)
class HopefulPlan(Note, kind="hopeful plan"):
    def fact(self) -> str:
        return (
            "runs with different values were counted as one optimum, under the best of those values, so the "
            "expected values are too good"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        return [reader.remedy("count the runs with a smaller {}", "tolerance")]


@dataclass(frozen=True)
class Copies(Note, kind="copies"):
    found: int
    distinct: int
    key: str | None
    """The name of a key that merges them."""

    def fact(self) -> str:
        return (
            f"the {self.found:,} optima found have only {counted(self.distinct, 'distinct value')}, so many "
            "are probably copies of each other, by a symmetry or a flat direction"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        if self.key:
            manual = f" (see oc.keys.{self.key.partition(':')[0]})" if reader.writes_python else ""
            by_key = reader.remedy("pass {}" + manual, "key", self.key)
        else:
            by_key = reader.remedy("pass a {} that merges the copies", "key")
        return [by_key, reader.remedy("count values, with {}", "match", "value")]


@dataclass(frozen=True)
class NearDuplicates(Note, kind="near"):
    def fact(self) -> str:
        return (
            "many new optima are nearly the same point as an earlier one, so the count is probably too high"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        return [
            "tighten the solver's own convergence test",
            reader.remedy("if points that close are the same to you, pass a larger {}", "tolerance"),
        ]


@dataclass(frozen=True)
class OneRun(Note, kind="seed", urgency=Urgency.IF_IT_LASTS):
    def fact(self) -> str:
        return (
            "every run gave the same result to the last bit. If the solver has a fixed seed, random_state "
            "or starting point, these are one run repeated and the bounds mean nothing"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        return ["give each run its own"]


@dataclass(frozen=True)
class LowConfidence(Note, kind="confidence", urgency=Urgency.NEVER):
    confidence: float

    def fact(self) -> str:
        return f"the confidence is only {percent(self.confidence)}, so the bounds say little"


_DISORDERS = {
    "sorted": "sorted by value",
    "grouped": "grouped by optimum",
    "clumped": "in stretches of one optimum",
    "drifting": "with values that rise or fall with their position",
}


@dataclass(frozen=True)
class Disordered(Note, kind="order"):
    disorder: str

    def fact(self) -> str:
        if self.disorder == "contradicted":
            return (
                "later runs found new optima far more often than the earlier ones allowed, so the chance "
                "of a new one has no bound. The runs may be out of order, or may not be alike"
            )
        return (
            f"the runs came {_DISORDERS[self.disorder]}, which independent runs in their true order "
            "hardly ever do. So no bound that needs the order is given, and the rule cannot hold"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        named = reader.remedy("name the column that says in which order they started, with {}", "order")
        return [
            named or "count them in the order in which they started",
            "see that each result is that of its own run, not the best so far, "
            "and that no run learns from another",
        ]


@dataclass(frozen=True)
class Shuffled(Note, kind="shuffled"):
    sorting: str | None
    """With none, the rows were counts."""

    def fact(self) -> str:
        rows = "counts" if self.sorting is None else _DISORDERS[self.sorting]
        return (
            f"the rows are {rows}, so the order of the runs is lost. The bounds and the rule use a seeded "
            "shuffle, which is valid if each row is a run of its own, these are all the runs, "
            "and their number was fixed in advance"
        )


@dataclass(frozen=True)
class Selection(Note, kind="selection"):
    title: str

    def fact(self) -> str:
        return f"the file says {self.title!r}, so it lists only the best of its runs, and no bound is given"

    def remedies(self, reader: Reader) -> list[str | None]:
        return ["list them all"]


@dataclass(frozen=True)
class OutOfReach(Note, kind="reach"):
    wants_best: bool
    best_repeats: bool
    has_window: bool
    can_merge: bool
    """Whether the solutions are such that a key could apply."""
    runs_needed: float | None = None
    """At best. With none, there are too few repeats to tell."""
    budget: int | None = None

    def fact(self) -> str:
        if self.runs_needed is not None:
            needed = roughly(self.runs_needed)
            cause = f"even at best it needs roughly {needed} more runs, and the budget is {self.budget:,}"
        elif self.wants_best:
            cause = "the best value has not been reached a second time"
        else:
            cause = "hardly any optimum has been found twice, and the values may be a continuum"
        return f"the rule looks out of reach, since {cause}"

    def remedies(self, reader: Reader) -> list[str | None]:
        no_better = reader.remedy(_NO_BETTER, "stop", "no_better")
        if self.wants_best:
            return [no_better, reader.remedy(_STATE_A_MARGIN, "within")]
        best = reader.remedy("ask only for the best value, with {}", "stop", "best")
        window = "ask for fewer, with a narrower {}" if self.has_window else "ask only for good ones, with {}"
        return [
            best if self.best_repeats else no_better,
            reader.remedy(window, "window"),
            reader.remedy("merge symmetric copies, with {}", "key") if self.can_merge else None,
        ]


@dataclass(frozen=True)
class NoRepeats(Note, kind="repeats"):
    has_a_limit: bool

    def fact(self) -> str:
        return (
            "so far the best values do not repeat, which is common. Confirming the best may be out of reach"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        plan = "decide what to spend, and state it with {}"
        budget = reader.remedy(plan, "budget") or reader.remedy(plan, "max_seconds")
        compare = "oc.compare" if reader.writes_python else "optcensus compare"
        return [
            None if self.has_a_limit else budget or reader.remedy(_NO_BETTER, "stop", "no_better"),
            reader.remedy(_STATE_A_MARGIN, "within"),
            f"make each run stronger, as by letting it go on for longer ({compare} shows whether that pays)",
        ]


@dataclass(frozen=True)
class NearZero(Note, kind="zero", urgency=Urgency.IF_IT_LASTS):
    largest: float
    lacks_solutions: bool = False

    def fact(self) -> str:
        return (
            f"the best values do not repeat, so the rule may never hold. No value is further than "
            f"{rounded_up(self.largest)} from zero. They may be one best of zero with a solver's noise, "
            "or different results on a small scale"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        can_add_solutions = self.lacks_solutions and "match" in reader.options
        return [
            "give each run's solution with its value, which tells the two apart"
            if can_add_solutions
            else None,
            reader.remedy(_STATE_A_MARGIN, "within"),
            reader.remedy(_NO_BETTER, "stop", "no_better"),
        ]


@dataclass(frozen=True)
class TakenForNoise(Note, kind="noise", urgency=Urgency.NEVER):
    spread: float

    def fact(self) -> str:
        return (
            f"the values that count as reaching the best differ by up to {rounded_up(self.spread)}, "
            "which was taken for noise"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        return [reader.remedy("if such differences matter to you, set a smaller margin with {}", "within")]


@dataclass(frozen=True)
class BetterFailure(Note, kind="failure", urgency=Urgency.NEVER):
    value: float

    def fact(self) -> str:
        return (
            f"failed runs had better values than any that succeeded, the best being {number(self.value)}. "
            "The figures speak only of runs that succeed"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        return ["find out why those failed, and let them run longer if they had not converged"]


@dataclass(frozen=True)
class FirstError(Note, kind="error", urgency=Urgency.NEVER):
    error: str

    def fact(self) -> str:
        return f"the first exception counted as a failure was {self.error}"


@dataclass(frozen=True)
class TimedOut(Note, kind="timeout"):
    def fact(self) -> str:
        return (
            "some runs passed the time-out and count as failed, so the figures speak only of runs that "
            "finish in time"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        return [reader.remedy("if slow runs reach better optima, raise {}", "timeout")]


@dataclass(frozen=True)
class SameLastLine(Note, kind="line"):
    line: str

    def fact(self) -> str:
        return f"every last line of the program is the same, {self.line!r}, and that was read as its result"

    def remedies(self, reader: Reader) -> list[str | None]:
        return [reader.remedy("if the result stands elsewhere in its output, pick it out with {}", "pattern")]


@dataclass(frozen=True)
class UnusedStatus(Note, kind="status", urgency=Urgency.NEVER):
    name: str

    def fact(self) -> str:
        return f"it is not clear which {self.name} means success, so every run with a value was counted"

    def remedies(self, reader: Reader) -> list[str | None]:
        return ["if some fail, give each result a field success that is true or false"]


@dataclass(frozen=True)
class NoObjective(Note, kind="label", urgency=Urgency.NEVER):
    label: str

    def fact(self) -> str:
        return f"the number that was read as the value follows {self.label!r}, and so may be no objective"

    def remedies(self, reader: Reader) -> list[str | None]:
        return [reader.remedy("pick out the right one with {}", "pattern") or "print it as value=..."]


@dataclass(frozen=True)
class DoubtfulComma(Note, kind="comma"):
    word: str
    marks: str | None
    """What it was taken to mark. It is `None` if the word was split at it."""

    def fact(self) -> str:
        if self.marks is None:
            return f"{self.word!r} was read as two numbers or more, of which one is the value"
        return f"the comma in {self.word!r} was taken to mark {self.marks}"

    def remedies(self, reader: Reader) -> list[str | None]:
        return [
            f"if that is wrong, give the decimal mark with {option('decimal')}",
            'if it marks thousands, print "value:" before the number' if self.marks is None else None,
        ]


@dataclass(frozen=True)
class NoValues(Note, kind="no values"):
    def fact(self) -> str:
        return "these runs have no values, so they cannot meet the target"

    def remedies(self, reader: Reader) -> list[str | None]:
        by_flag = reader.remedy("say which word is the value, as in {}", "value", "last")
        return [by_flag or "report the value of each"]


@dataclass(frozen=True)
class BrokenClauses(Note, kind="hard clauses"):
    clauses: int

    def fact(self) -> str:
        return (
            f"the best solution breaks {counted(self.clauses, 'hard clause')}, so it is not feasible. Each "
            "adds more to the value than all soft clauses together"
        )


@dataclass(frozen=True)
class OtherDirection(Note, kind="direction"):
    name: str

    def fact(self) -> str:
        return f"the study takes the lowest {self.name} as the best"

    def remedies(self, reader: Reader) -> list[str | None]:
        return [reader.remedy("if that is the highest, start a new study with {}", "maximize", True)]


@dataclass(frozen=True)
class NotReproducible(Note, kind="twice"):
    run: int

    def fact(self) -> str:
        return (
            f"run {self.run} was answered twice, with different results, so the runs are not reproducible. "
            "Only the first answer is counted, which may favour quick runs, but a later one can be the best"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        return ["give each run the seed that goes with its number"]


@dataclass(frozen=True)
class NoRacing(Note, kind="racing"):
    def fact(self) -> str:
        return "a slow run is no longer given to a second worker, since that would favour quick runs"


@dataclass(frozen=True)
class CutShort(Note, kind="cut"):
    is_descent: bool = False

    def fact(self) -> str:
        return "the best is from a run that was cut short"

    def remedies(self, reader: Reader) -> list[str | None]:
        if self.is_descent:
            return ["allow more time", reader.remedy("get stronger runs with {}", "stop", "best")]
        return ["allow more time, or fewer steps"]


@dataclass(frozen=True)
class NoTime(Note, kind="time"):
    def fact(self) -> str:
        return "the time ran out before a run had any solution to show"

    def remedies(self, reader: Reader) -> list[str | None]:
        return ["allow more time"]


@dataclass(frozen=True)
class Abandoned(Note, kind="abandoned"):
    runs: int
    first: int

    def fact(self) -> str:
        return (
            f"{counted(self.runs, 'run')} counted as failed, the first being run {self.first}, because "
            "every worker that took the ticket was lost. The figures speak only of runs that finish"
        )


@dataclass(frozen=True)
class Missing(Note, kind="missing"):
    things: str
    """What is missing, such as "runs 3, 7 to 9"."""
    is_waiting: bool
    """Whether the count ends at the first gap."""

    def fact(self) -> str:
        if self.is_waiting:
            return f"the count ends at the first gap, and waits for {self.things}"
        return (
            f"the log lacks {self.things}. If they are unfinished, the answer is biased towards the optima "
            "that are quick to reach"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        return [reader.remedy("if what is missing will never come, say so with {}", "missing", "failed")]


@dataclass(frozen=True)
class SolverPrecision(Note, kind="precision", urgency=Urgency.NEVER):
    def fact(self) -> str:
        return "the margin is a gain that is usually too small to matter with this solver"

    def remedies(self, reader: Reader) -> list[str | None]:
        return [reader.remedy("{} sets another", "within")]


@dataclass(frozen=True)
class Unconverged(Note, kind="unconverged"):
    runs: int
    limit: str
    """The host's name for its limit."""

    def fact(self) -> str:
        return f"{counted(self.runs, 'run')} ended at the limit of iterations, short of an optimum"

    def remedies(self, reader: Reader) -> list[str | None]:
        return [f"raise {self.limit}"]


@dataclass(frozen=True)
class CapReached(Note, kind="cap"):
    runs: int
    best_hits: int
    cap: str
    """The adapter's name for its cap."""

    def fact(self) -> str:
        return (
            f"the search ended at its cap of {counted(self.runs, 'run')}, with the best value reached by "
            f"{self.best_hits:,}. Its result says what more runs might gain"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        return [f"raise {self.cap}", reader.remedy(_STATE_A_MARGIN, "within")]


@dataclass(frozen=True)
class BetterGuess(Note, kind="guess"):
    name: str
    value: float

    def fact(self) -> str:
        return (
            f"{self.name} led to {number(self.value)}, which is better than any random start did. The "
            "bounds speak only of the random starts"
        )

    def remedies(self, reader: Reader) -> list[str | None]:
        return ["draw those from a better region"]


@dataclass(frozen=True)
class EarlierTrials(Note, kind="earlier", urgency=Urgency.NEVER):
    trials: int

    def fact(self) -> str:
        return (
            f"{counted(self.trials, 'earlier trial')} did not count, since it is not known that they were "
            "random. They can still be the best"
        )


@dataclass(frozen=True)
class StaleTrial(Note, kind="stale", urgency=Urgency.NEVER):
    number: int

    def fact(self) -> str:
        return (
            f"trial {self.number} seems to have lost its worker, and was passed over. The figures speak "
            "only of trials that finish"
        )


@dataclass(frozen=True)
class GivenStart(Note, kind="start"):
    name: str

    def fact(self) -> str:
        return f"{self.name} fixes the start, so only one fit was made"

    def remedies(self, reader: Reader) -> list[str | None]:
        return ["leave it out to get restarts"]


@dataclass(frozen=True)
class MixedIsomers(Note, kind="stereo"):
    def fact(self) -> str:
        return "the molecule has unspecified stereocentres or double bonds, so its stereoisomers are mixed"


@dataclass(frozen=True)
class Remark(Note, kind="remark", urgency=Urgency.NEVER):
    """A note from a checkpoint of version 1 or 2, which stored only the words."""

    text: str

    def fact(self) -> str:
        return self.text
