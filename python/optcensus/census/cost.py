"""The time that runs take."""

from dataclasses import dataclass


@dataclass
class Cost:
    """Of the runs that were timed. Failed ones add their time, since a success cannot be had without them."""

    seconds: float = 0.0
    successes: int = 0

    def add(self, seconds: float | None, is_success: bool) -> None:
        if seconds is not None:
            self.seconds += seconds
            self.successes += is_success

    @property
    def of_a_run(self) -> float | None:
        return self.seconds / self.successes if self.successes else None
