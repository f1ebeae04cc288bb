"""Why a search stopped."""

from collections.abc import Iterable, Set
from enum import StrEnum, auto


class Reason(StrEnum):
    """Each is its name in lower case, as in `rust/stats`. A rule of the user's gives a plain string."""

    BOUND_REACHED = auto()
    BEST_CONFIRMED = auto()
    UNSEEN_MASS = auto()
    ALL_BASINS = auto()
    NO_BETTER = auto()
    BOENDER_RINNOOY_KAN = auto()
    MAX_RUNS = auto()
    TIME_LIMIT = auto()
    TARGET = auto()
    BUDGET = auto()
    MEMORY = auto()
    ALL_FAILED = auto()
    INTERRUPTED = auto()
    ERROR = auto()
    END_OF_INPUT = auto()
    LENGTHENED = auto()
    """It ends one stage of a search, and is never the reason of a result."""


_CLAIMS = {
    Reason.BOUND_REACHED,
    Reason.BEST_CONFIRMED,
    Reason.UNSEEN_MASS,
    Reason.ALL_BASINS,
    Reason.NO_BETTER,
}


def makes_a_claim(reasons: Iterable[str]) -> bool:
    """Whether a statistical rule held, rather than only a limit."""
    return not _CLAIMS.isdisjoint(reasons)


def is_only_about_best(questions: Set[str]) -> bool:
    """Whether these kinds of rule ask about the best value, and not about the number of optima."""
    return bool(questions) and questions <= {Reason.BEST_CONFIRMED, Reason.NO_BETTER}


def as_text(reasons: Iterable[str]) -> str | None:
    """The public field `reason`, which the service's database also stores."""
    return " & ".join(reasons) or None


def from_text(text: str) -> list[str]:
    return text.split(" & ")
