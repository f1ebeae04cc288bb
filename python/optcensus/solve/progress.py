"""Takes the steps of a search, and says now and then how far it has got."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any, TypeAlias, TypeVar

from ..census.status import Status, framing_of, with_time

Figures: TypeAlias = dict[str, Any]
"""The fields of a `Status` by name, as a user's `progress` gets them."""
Progress: TypeAlias = Callable[[Figures], None]
Shown = TypeVar("Shown")

_SECONDS = 0.1


def figures_of(status: Status) -> Figures:
    """The words of a note change with its figures, so its kind is given too."""
    return with_time(status) | {"note_kinds": framing_of(status).note_kinds}


def follow(
    steps: Generator[None, None, None], look: Callable[[], Shown], progress: Callable[[Shown], None] | None
) -> None:
    """Takes all the steps. About ten times a second, `progress` is given what `look` finds."""
    shown = time.monotonic()
    with closing(steps):
        for _ in steps:
            if progress and time.monotonic() - shown >= _SECONDS:
                shown = time.monotonic()
                progress(look())
