"""A client that makes many costly runs at once, and so needs finer control of its tickets."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from ..census.outcome import Answer, interpret
from .client import RemoteCensus, Ticket, ticket_of

_LEASE_SECONDS = 60.0
_USUAL_PATIENCE, _PARTING_PATIENCE, _LOOKING_PATIENCE = 60.0, 3.0, 1.0


class Worker(RemoteCensus):
    @property
    def has_stopped(self) -> bool:
        """As of the last reply."""
        return self._has_stopped

    @property
    def maximize(self) -> bool:
        return self._settings.maximize

    @property
    def time_limit(self) -> float | None:
        return self._settings.policy.time_limit

    @property
    def study(self) -> str:
        """Its name and its seed, which together settle what a run's number means."""
        return f"{self._first_status['name']}.{self._first_status['seed']}"

    @cached_property
    def _raced(self) -> dict[int, str]:
        """The runs that another worker had first, each with the request that took it."""
        return {}

    def outlast_absences(self, say: Callable[[str], None]) -> None:
        """From now on, every request waits for a server that is away, however long that takes."""
        self._connection.wait_for_ever(say)

    def look(self) -> None:
        """Asks once whether the study has stopped."""
        with suppress(ConnectionError):
            self._call("GET", self._path, patience=_LOOKING_PATIENCE)

    def take(self) -> Ticket | None:
        """A ticket, if there is one just now."""
        answer = self._ask_for_tickets(1, _LEASE_SECONDS)
        for ticket in answer["tickets"]:
            self._raced.pop(ticket["run"], None)
            self._raced.update(dict.fromkeys(answer.get("raced", []), answer["id"]))
            return Ticket(ticket["run"], ticket["seed"])
        return None

    def ticket_of(self, run: int) -> Ticket:
        """For making a run again. It takes no lease."""
        return ticket_of(self._first_status["seed"], run)

    def is_raced(self, ticket: Ticket) -> bool:
        return ticket.run in self._raced

    def hand_back(self, ticket: Ticket) -> None:
        """Gives up a run that another worker has too."""
        self._keeper().release(request=self._raced.pop(ticket.run, ""))

    def is_result(self, answer: Answer) -> bool:
        """Raises if it could not be counted."""
        if self.needs_values and answer.solution is not None and answer.value is None:
            raise ValueError("this study needs the value of every run")
        return interpret(answer.solution, answer.value, self._reading) is not None

    def report(self, answer: Answer) -> None:
        self._report(answer)

    def lose_patience(self) -> None:
        """Requests no longer wait for ever. A server that has just told us to stop gets the usual time."""
        self._connection.stop_waiting(_USUAL_PATIENCE if self._has_stopped else _PARTING_PATIENCE)

    def hand_back_all(self) -> None:
        """They are not lost, since their seeds are not at fault."""
        self._keeper().release()
