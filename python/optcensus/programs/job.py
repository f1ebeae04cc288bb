"""What `optcensus run` was asked for, besides how to count."""

from typing import NamedTuple

from .journal import Journal
from .program import Program


class Job(NamedTuple):
    program: Program
    journal: Journal
    seed: int | None = None
    first_run: int = 1
    maximize: bool | None = None
    """`None` leaves it to the name that the program gives its value."""
    workers: int | None = None
    scheduler: str | None = None
    trusts_failures: bool = False
    """For a server: whether failures in a row are no sign of a broken worker."""
