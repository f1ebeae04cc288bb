"""What a search leaves behind when Ctrl-C or an exception cuts it short."""

from contextlib import suppress
from typing import Any

from ..census.result import Result
from ..stop.reason import Reason


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve or a comparison, or in an adapter.

    Attributes:
        partial_result: The `Result`, or the `Comparison`, so far. Its bounds hold.
        best_fit: From an adapter, what it would have returned for the best run so far, or `None`.
    """

    partial_result: Any
    best_fit: Any = None


def reason_of(error: BaseException) -> Reason:
    return Reason.INTERRUPTED if isinstance(error, KeyboardInterrupt) else Reason.ERROR


def with_partial_result(error: BaseException, result: Result) -> Any:
    """The exception to raise in place of this one."""
    return carrying(error, result, result.runs + result.waiting)


def carrying(error: BaseException, result: object, runs: int) -> Any:
    """The same, for any kind of result."""
    raised: Any = Interrupted() if isinstance(error, KeyboardInterrupt) else error
    with suppress(AttributeError):
        raised.partial_result = result
        raised.add_note(f"The {runs:,} runs made so far are in this exception's partial_result.")
    return raised
