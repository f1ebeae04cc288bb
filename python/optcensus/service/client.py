"""A `Census` whose counts live on a server."""

import math
import os
import threading
import time
import uuid
from dataclasses import replace
from typing import Any, Literal, NamedTuple, Self
from urllib.parse import quote

import numpy as np

from .. import _checks, _native, keys
from .._canonical import thaw
from ..census import notes
from ..census.counts import SavedCounts
from ..census.outcome import Answer, interpret, value_of_failure
from ..census.result import Result, solution_column
from ..census.settings import Settings
from ..census.status import FIELDS, Status, plain
from ..stop import from_json
from ..stop.base import RuleLike
from ..stop.policy import Budget, Policy
from ..tolerance import ToleranceLike, as_tolerance
from .connection import Connection
from .keeper import Keeper

_POLL_SECONDS = 0.2


class Ticket(NamedTuple):
    """One run to make.

    Attributes:
        run: Its number, to pass to `RemoteCensus.add`.
        seed: Its seed, of 53 bits.
    """

    run: int
    seed: int

    @property
    def seed31(self) -> int:
        """The seed cut to 31 bits, for libraries that take no more."""
        return self.seed % 2**31


def ticket_of(study_seed: int, run: int) -> Ticket:
    """The seed has 53 bits, so that JavaScript holds it exactly."""
    return Ticket(run, _native.derive_seed(study_seed, run) >> 11)


class RemoteCensus:
    """Joins a study on a server, and creates it if need be.

    With none of the options of `Census`, it accepts the settings that the study has.
    Solutions come back as JSON: lists in place of tuples and arrays.

    Args:
        url: The address of `optcensus serve`.
        name: Of the study.
        stop: The rule, as in `Census`. It cannot be a Python function.
        tolerance: As in `Census`.
        key: As in `Census`. A function is applied here, and a name on the server.
        match: As in `Census`.
        maximize: As in `Census`.
        window: As in `Census`.
        confidence: As in `Census`.
        budget: As in `Census`.
        seed: The seeds on the tickets derive from it.
        token: By default the environment's `OPTCENSUS_TOKEN`.
        patience: For how many seconds to retry a server that is away. A retry never counts twice.
        create: `False` only joins, and waits up to `patience` for someone else to create the study.

    Raises:
        ValueError: If the server refuses a request.
        ConnectionError: If it stays away, or keeps failing.
    """

    def __init__(
        self,
        url: str,
        name: str,
        stop: "RuleLike | None" = None,
        *,
        tolerance: ToleranceLike = None,
        key: keys.KeyLike = None,
        match: Literal["solution", "value"] = "solution",
        maximize: bool = False,
        window: float | None = None,
        confidence: float | None = None,
        budget: Budget = "auto",
        seed: int | None = None,
        token: str | None = None,
        patience: float = 60.0,
        create: bool = True,
    ) -> None:
        self._connection, self._path = Connection(url, token, patience), f"/v1/studies/{quote(name, safe='')}"
        self._own_keeper = Keeper(self._connection, f"{self._path}/tickets")
        # The server must know this key, since it has a tolerance of its own.
        key = "points" if key is keys.points else key
        self._has_stopped, self._thread = False, threading.local()
        within = as_tolerance(tolerance)
        is_named = stop is None or isinstance(stop, str)
        options = {
            "stop": stop if is_named else Policy.of(stop, confidence, None).rule.to_dict(),
            "tolerance": within and vars(within),
            "match": None if match == "solution" else match,
            "key": key if isinstance(key, str) else None,
            "maximize": maximize or None,
            "window": window,
            "confidence": confidence,
            "seed": seed,
        }
        given: dict[str, object] = {option: value for option, value in options.items() if value is not None}
        # A budget of None lifts the usual one, so it is sent too.
        if budget != "auto":
            given["budget"] = budget
        status = None
        if not create:
            self._await_study(name)
        if create or given:
            status = self._call("POST", "/v1/studies", {"name": name} | given, spare=() if given else (409,))
        self._first_status = status or self._status()
        if "run_seconds" not in self._first_status:
            raise ValueError("the server runs an earlier release of optcensus than this client; upgrade it")
        settings = self._first_status["settings"]
        match = settings["match"]
        policy = Policy.of(from_json(settings["stop"]), None, settings["budget"])
        self._settings = Settings.of(policy, window=settings["window"], maximize=settings["maximize"])
        self.needs_values = match == "value" or bool(self._settings.needs_values)
        """Whether every run of this study must come with its value."""
        own_key = key if callable(key) and match == "solution" else None
        self._reading = Settings.of(Policy.of(None, None, None), key=own_key, match=match)

    def add(
        self,
        solution: Any,
        value: float | None = None,
        *,
        run: int | None = None,
        seconds: float | None = None,
    ) -> None:
        """Reports one run. It is on the server's disk when this returns.

        Args:
            solution: Where the run ended, as in `Census.add`.
            value: Its objective value.
            run: The number on its ticket.
            seconds: How long it took.
        """
        self._report(Answer(solution, value, run, seconds=seconds))

    def _report(self, answer: Answer) -> None:
        outcome, run = interpret(answer.solution, answer.value, self._reading), answer.run
        report: dict[str, object] = {
            "id": uuid.uuid4().hex,
            "run": None if run is None else _checks.whole("run", run, 1),
        }
        if answer.seconds is not None:
            report["seconds"] = _checks.real("seconds", answer.seconds, 0)
        if outcome is None:
            report["success"] = False
            if math.isfinite(failed_value := value_of_failure(answer)):
                report["value"] = failed_value
        else:
            report |= {
                "optimum": thaw(outcome.frozen),
                "value": None if math.isnan(outcome.value) else outcome.value,
            }
            if (shown := plain(outcome.solution)) != report["optimum"]:
                report["solution"] = shown
        self._call("POST", f"{self._path}/results", report)
        self._thread.is_fresh = True
        if run is not None:
            self._keeper().drop({run})

    def tickets(self, count: int = 1, seconds: float = 60.0) -> list[Ticket]:
        """Takes runs to make. Their leases are renewed for as long as this census is in use.

        Args:
            count: The most tickets wanted.
            seconds: How long after this worker dies its tickets are given to others.

        Returns:
            Run numbers and seeds, or none once the study has stopped. Pass each `run` to `add`.
        """
        while True:
            answer = self._ask_for_tickets(count, seconds)
            if answer["tickets"] or answer["should_stop"]:
                return [Ticket(ticket["run"], ticket["seed"]) for ticket in answer["tickets"]]
            time.sleep(_POLL_SECONDS)

    @property
    def should_stop(self) -> bool:
        """Right after `add`, the reply to that answers this too."""
        if not (self._has_stopped or vars(self._thread).pop("is_fresh", False)):
            self._status()
        return self._has_stopped

    @property
    def runs(self) -> int:
        """The successful runs counted."""
        return int(self._status()["runs"])

    @property
    def found(self) -> int:
        """The distinct optima among them."""
        return int(self._status()["found"])

    @property
    def failed(self) -> int:
        """The runs that reached no optimum."""
        return int(self._status()["failed"])

    def result(self) -> Result:
        """What the study has found, and what that proves."""
        answer = self._call("GET", f"{self._path}/optima")
        status = answer["status"]
        hits, first_runs, singles = (
            np.array(answer[name], np.uint64) for name in ("hits", "first_runs", "singles")
        )
        saved = SavedCounts(
            status["failed"], hits, first_runs, np.array(answer["values"], float), singles, answer["record"]
        )
        counter = saved.revive(status["confidence"], status["maximize"], status["window"])
        fields = {name: status[name] for name in FIELDS} | {
            "reasons": tuple(status["reasons"]),
            "notes": tuple(notes.from_dict(note).words(self._settings.reader) for note in answer["notes"]),
        }
        framed = replace(
            Status.of(counter.figures(), self._settings, run_seconds=status["run_seconds"]), **fields
        )
        return Result.build(framed, counter, lambda: solution_column(answer["solutions"]))

    def close(self) -> None:
        """Hands back the tickets that have no result, and closes the connection."""
        self.__exit__(None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        # A seed that always raises must fail in the end, and not go round for ever.
        self._keeper().release(is_lost=error is not None and issubclass(error, Exception))
        self._connection.close()

    def _ask_for_tickets(self, count: int, seconds: float) -> Any:
        request = {"id": uuid.uuid4().hex, "count": count, "seconds": seconds}
        answer = self._call("POST", f"{self._path}/tickets", request)
        if runs := [ticket["run"] for ticket in answer["tickets"]]:
            self._keeper().hold(answer["id"], runs, seconds)
        return answer

    def _keeper(self) -> Keeper:
        if self._own_keeper.process != os.getpid():
            self._own_keeper = Keeper(self._connection, f"{self._path}/tickets")
        return self._own_keeper

    def _await_study(self, name: str) -> None:
        deadline = time.monotonic() + self._connection.patience
        while self._call("GET", self._path, spare=(404,)) is None:
            if time.monotonic() > deadline:
                raise ValueError(f"the server has no study called {name!r}, and this worker may only join")
            time.sleep(_POLL_SECONDS)

    def _status(self) -> Any:
        return self._call("GET", self._path)

    def _call(
        self,
        method: str,
        path: str,
        body: Any = None,
        spare: tuple[int, ...] = (),
        patience: float | None = None,
    ) -> Any:
        answer = self._connection.call(method, path, body, spare, patience)
        if answer and answer.get("should_stop"):
            self._has_stopped = True
        return answer
