"""What the driver and the checkpoint need from a source of runs."""

from collections.abc import Generator
from typing import Protocol, TypeAlias

from .. import _native
from ..census.result import Result
from ..census.settings import Settings
from ..census.status import Status
from ..census.stored import Members
from ..stop.reason import Reason

Description: TypeAlias = dict[str, object]
"""Settings in a form that JSON keeps, by the names that an error gives them."""


class Source(Protocol):
    @property
    def settings(self) -> Settings: ...

    @property
    def counter(self) -> _native.Counter: ...

    @property
    def finished(self) -> int:
        """The runs that have finished, whether or not they are counted yet."""

    def steps(self) -> Generator[None, None, None]:
        """Makes runs until the rule holds, and pauses now and then."""

    def end(self, reason: Reason) -> None:
        """Stops for a reason outside the rule."""

    def status(self) -> Status:
        """The figures so far, for a progress line."""

    def result(self) -> Result: ...

    def description(self) -> Description:
        """The settings that a checkpoint must agree on."""

    def inputs(self) -> dict[str, object]:
        """The user's code and data, which a checkpoint must agree on too."""

    def dump(self) -> Members: ...

    def restore(self, members: Members, seconds: float) -> None: ...
