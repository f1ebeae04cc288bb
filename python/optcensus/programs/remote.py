"""Runs of a program for a study on a server."""

import math
import threading
import time
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from ..census import notes
from ..census.outcome import Answer
from ..census.result import Result
from ..readers.tables.fields import is_maximised
from ..service.client import Ticket
from ..service.worker import Worker
from ..solve.interrupts import with_partial_result
from . import children, unsent
from .job import Job
from .judge import Judge, say
from .program import Attempt, Fault
from .stream import Labels

_POLL_SECONDS, _PAUSE_SECONDS = 2.0, 0.2
# A program is broken when it fails so often in a row that, by its record, this is the chance of it.
_BROKEN = 1e-6
_LEAST_STREAK, _OPENING_STREAK = 10, 50
# A worker that has had no success tries this many earlier runs before it takes itself for broken.
_CONTROLS = 3
# A run that another worker is stuck on is given up after this many times our longest.
_RACING_PATIENCE, _LEAST_RACING_SECONDS = 5, 1.0
# Each further start of a run on this machine waits this many times as long as the last.
_BACKING_OFF = 3


class Failures:
    """Failures in a row are not reported until a success shows that the fault is not this machine's."""

    def __init__(self) -> None:
        self.withheld: dict[int, Answer] = {}
        self._reported = 0
        self._last_success: int | None = None
        self._controls: list[int] | None = None

    def chance(self, successes: int) -> float:
        """Of the present streak, by Laplace's rule."""
        return float(((self._reported + 1) / (self._reported + successes + 2)) ** len(self.withheld))

    def clear(self, success: int) -> dict[int, Answer]:
        """Gives the failures that the success of this run has cleared."""
        withheld, self.withheld = self.withheld, {}
        self._reported += len(withheld)
        self._last_success, self._controls = success, None
        return withheld

    def next_control(self) -> int | None:
        """An earlier run to make again, when there is no new one whose success could clear the failures."""
        if self._controls is None:
            earlier = (run for run in range(1, max(self.withheld)) if run not in self.withheld)
            self._controls = [self._last_success] if self._last_success else [*islice(earlier, _CONTROLS)]
        return self._controls.pop(0) if self._controls else None


class _Crew:
    """The threads of one `optcensus run`."""

    def __init__(self, census: Worker, job: Job) -> None:
        self._census, self._job, self._program = census, job, job.program
        self.judge = Judge(job.journal, census.is_result)
        self._labels, self._failures, self._lock = Labels(), Failures(), threading.Lock()
        # A run must be known as started before another thread can be offered it.
        self._taking = threading.Lock()
        self._busy, self._longest = 0, 0.0
        self._starts: dict[int, list[float]] = {}
        """When each run that has not finished here was started."""
        self._finished: set[int] = set()
        self.is_over = False

    def work(self) -> None:
        with suppress(InterruptedError):
            while not (self.is_over or self._census.has_stopped):
                with self._taking:
                    if self.is_over:
                        return
                    ticket = self._next_ticket()
                    is_raced = ticket is not None and self._census.is_raced(ticket)
                if ticket:
                    self._make(ticket, is_raced)
                else:
                    time.sleep(_PAUSE_SECONDS)

    def _next_ticket(self) -> Ticket | None:
        offered = self._census.take()
        with self._lock:
            ticket = offered if offered and self._is_worth_making(offered) else self._control()
            if ticket:
                self._busy += 1
                self._starts.setdefault(ticket.run, []).append(time.monotonic())
        if offered and offered != ticket and self._census.is_raced(offered):
            self._census.hand_back(offered)
        return ticket

    def _is_worth_making(self, ticket: Ticket) -> bool:
        """The server offers again what holds the count up, even if it has failed or is under way here."""
        if ticket.run in self._failures.withheld:
            return False
        if not self._census.is_raced(ticket):
            return True
        if not (starts := self._starts.get(ticket.run)):
            # Its answer may still be on the way.
            return ticket.run not in self._finished
        wait = math.pow(_BACKING_OFF, len(starts)) * self._longest
        return 0 < wait < time.monotonic() - starts[-1]

    def _control(self) -> Ticket | None:
        """With no ticket left, an earlier run must show whether the last failures are this machine's."""
        if self._busy or not self._failures.withheld or self._census.has_stopped:
            return None
        if (run := self._failures.next_control()) is None:
            raise self._broken()
        say(f"Run {run} is made again, to see whether the program still works on this machine.")
        return self._census.ticket_of(run)

    def _make(self, ticket: Ticket, is_raced: bool) -> None:
        program = self._program
        if is_raced and self._longest:
            patience = max(_RACING_PATIENCE * self._longest, _LEAST_RACING_SECONDS)
            program = replace(program, timeout=min(patience, program.timeout or math.inf))
        attempt = program.attempt(ticket.run, ticket.seed31)
        is_given_up = attempt.fault is Fault.TIMEOUT and program.timeout != self._program.timeout
        with self._lock:
            self._busy -= 1
            answers = {} if is_given_up else self._answers_after(attempt)
        if is_given_up:
            self._census.hand_back(ticket)
        self._report(answers)

    def _answers_after(self, attempt: Attempt) -> dict[int, Answer]:
        """What can be reported now, by run."""
        self._starts.pop(attempt.run, None)
        self._finished.add(attempt.run)
        name, failures = attempt.names.value, self._failures
        if name and is_maximised(name) and self._job.maximize is None and not self._census.maximize:
            self.judge.note(notes.OtherDirection(name))
        answer = self.judge.judge(attempt)
        self.judge.check_the_reading()
        if answer is None:
            return {}
        if answer.solution is not None or answer.value is not None or self._job.trusts_failures:
            self._longest = max(self._longest, attempt.seconds)
            return failures.clear(attempt.run) | {attempt.run: self._labels.without_label(answer)}
        failures.withheld[attempt.run] = answer
        least = _LEAST_STREAK if self.judge.successes else _OPENING_STREAK
        if len(failures.withheld) >= least and failures.chance(self.judge.successes) < _BROKEN:
            raise self._broken()
        return {}

    def _broken(self) -> ValueError:
        return ValueError(
            f"the last {len(self._failures.withheld)} runs of the program all failed, so it seems to be "
            "broken here. Their tickets were handed back, and the study goes on without this worker. "
            "If such failures are normal, pass --trust-failures"
        )

    def _report(self, answers: dict[int, Answer]) -> None:
        for run, answer in answers.items():
            try:
                self._census.report(answer._replace(run=run))
            except ConnectionError:
                unsent.keep(self._census.study, answer._replace(run=run))
                say(
                    f"Run {run} could not be reported. It is kept in {unsent.FOLDER}, and is sent when a "
                    "worker next starts here."
                )


def work_for(census: Worker, job: Job) -> Result:
    """Returns once the study has stopped."""
    job.journal.start(must_be_new=False, maximize=census.maximize)
    for answer in unsent.kept(census.study):
        census.report(answer)
    crew, workers = _Crew(census, job), job.workers or 1
    census.outlast_absences(say)
    pool, threads, was_signalled = ThreadPoolExecutor(workers), set[Future[None]](), False
    try:
        try:
            threads = {pool.submit(crew.work) for _ in range(workers)}
            _wait_for_the_stop(census, threads)
        except KeyboardInterrupt:
            was_signalled = True
            raise
        finally:
            crew.is_over = True
            census.lose_patience()
            children.end(job.program.token, was_signalled)
            # Runs that have finished are still on their way to the server.
            pool.shutdown()
            census.hand_back_all()
    except KeyboardInterrupt as interrupt:
        with suppress(ConnectionError):
            raise with_partial_result(interrupt, crew.judge.with_notes(census.result())) from None
        raise
    return crew.judge.with_notes(census.result())


def _wait_for_the_stop(census: Worker, threads: set[Future[None]]) -> None:
    """The study's time limit holds even if the server is not there to say so."""
    deadline = time.monotonic() + (census.time_limit or math.inf) + _POLL_SECONDS
    while threads and not census.has_stopped and time.monotonic() < deadline:
        done, threads = wait(threads, _POLL_SECONDS, FIRST_EXCEPTION)
        for thread in done:
            thread.result()
        census.look()
