"""What a search leaves behind when Ctrl-C or an exception cuts it short."""

from contextlib import suppress
from typing import Any

from ..census.result import Result
from ..stop.reason import Reason


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve, or in an adapter.

    Attributes:
        partial_result: What had been found by then. Its bounds hold.
        best_fit: From an adapter, what it would have returned for the best run so far, or `None`.
    """

    partial_result: Result
    best_fit: Any = None


def reason_of(error: BaseException) -> Reason:
    return Reason.INTERRUPTED if isinstance(error, KeyboardInterrupt) else Reason.ERROR


def with_partial_result(error: BaseException, result: Result) -> Any:
    """The exception to raise in place of this one."""
    raised: Any = Interrupted() if isinstance(error, KeyboardInterrupt) else error
    with suppress(AttributeError):
        raised.partial_result = result
        runs = result.runs + result.waiting
        raised.add_note(f"The {runs:,} runs made so far are in this exception's partial_result.")
    return raised
