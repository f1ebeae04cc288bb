"""Runs of a program for a study on a server."""

from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace

from .._options import Reader
from ..census.result import Result
from ..service.client import RemoteCensus
from .journal import Journal
from .last_lines import LastLines
from .lines import Labels
from .program import Program, end_children

_POLL_SECONDS = 2.0
# A worker whose program only ever fails is broken, and would fill a shared study with failures.
_MOST_OPENING_FAILURES = 100


def work_for(census: RemoteCensus, program: Program, journal: Journal, workers: int) -> Result:
    """Returns once the study has stopped."""
    successes = failures = 0
    labels, last_lines = Labels(), LastLines()

    def work() -> None:
        nonlocal successes, failures
        while tickets := census.tickets():
            attempt = program.attempt(tickets[0].run, tickets[0].seed31)
            if not successes and attempt.problem == "output":
                raise ValueError(f"run {attempt.run} succeeded, but {attempt.detail}")
            is_success = attempt.answer.solution is not None
            successes, failures = successes + is_success, failures + (not is_success)
            journal.record(attempt, is_success)
            last_lines.add(attempt)
            answer = labels.without_label(attempt.answer)
            census.add(answer.solution, answer.value, run=attempt.run)
            if not successes and failures >= _MOST_OPENING_FAILURES:
                raise ValueError(f"the first {failures} runs of the program all failed")

    journal.start(None)
    pool = ThreadPoolExecutor(workers)
    try:
        running = {pool.submit(work) for _ in range(workers)}
        while running and not census.should_stop:
            done, running = wait(running, _POLL_SECONDS, FIRST_EXCEPTION)
            for worker in done:
                worker.result()
    finally:
        end_children(program.token)
        pool.shutdown(wait=False)
    result = census.result()
    doubts = [note.words(Reader(frozenset({"pattern"}))) for note in last_lines.notes()]
    return replace(result, notes=(*doubts, *result.notes))
