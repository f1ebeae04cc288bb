"""An engine that ends pyPESTO's `minimize` once the best fit is confirmed."""

import re
import time
from collections.abc import Generator, Iterable
from contextlib import closing
from multiprocessing import get_context
from typing import Any

import numpy as np

from .. import _checks
from ..census.outcome import answer_of_result
from ..census.result import Result
from ..solve.backlog import WORTH_SECONDS
from ..solve.pool import Finished, Pool, WorkerDiedError
from ..solve.processes import OwnProcesses
from ..stop.base import RuleLike
from ..stop.reason import Reason
from ..tolerance import Tolerance
from ._objectives import NEGLIGIBLE_LIKELIHOOD
from ._tally import Host, Plan, Tally, Within, keeping_the_best

with _checks.extra("pypesto"):
    import cloudpickle
    import pypesto
    from pypesto.engine import Engine
    from pypesto.optimize.task import OptimizerTask
    from pypesto.util import tqdm

__all__ = ["StoppingEngine"]

# The objective is usually a negative log-likelihood.
_HOST = Host(precision=Tolerance(1e-3, 1e-6), negligible=NEGLIGIBLE_LIKELIHOOD, usual_runs=None)
# Each optimiser has exit codes of its own, but their messages are alike.
_OUT_OF_ITERATIONS = re.compile(r"(?i)max(imum)?[ _]?(number|iter|eval|time)|limit|exceed")


def _execute(pickled: bytes) -> Any:
    return cloudpickle.loads(pickled).execute()


def _is_guess(task: Any) -> bool:
    return any(np.array_equal(task.x0, guess) for guess in task.problem.x_guesses)


class StoppingEngine(Engine):  # type: ignore[misc]
    """Pass it as `engine=` to `pypesto.optimize.minimize`, whose `n_starts` is then the most starts.

    Optima are told apart by their value. The problem's `x_guesses` are run but not counted, since they
    are not random starts. A start that crashes has failed.

    Args:
        stop: The rule: "best", "all" or one of `optcensus.stop`.
        n_procs: The processes to use. The result does not depend on it.
        method: How they are started, as in pyPESTO's `MultiProcessEngine`.
        max_seconds: The most time.
        within: How near to the best a value must be to count as reaching it. By default 0.1, which
            suits a negative log-likelihood.

    Attributes:
        result: The `optcensus.Result` of the last search.
    """

    def __init__(
        self,
        stop: RuleLike = "best",
        *,
        n_procs: int = 1,
        method: str | None = None,
        max_seconds: float | None = None,
        within: Within = None,
    ) -> None:
        super().__init__()
        self.stop, self.n_procs, self.method, self.within = stop, _checks.workers(n_procs), method, within
        self.max_seconds = max_seconds
        self.result: Result | None = None

    def execute(self, tasks: list[Any], progress_bar: bool | None = None) -> list[Any]:
        """Runs starts until the rule holds. pyPESTO calls it.

        Args:
            tasks: One for each start. Tasks of any other kind, such as profiles, are all run.
            progress_bar: Whether to show one.

        Returns:
            The results of the starts that were made.
        """
        if not all(isinstance(task, OptimizerTask) for task in tasks):
            return [task.execute() for task in tasks]
        starts = [task for task in tasks if not _is_guess(task)]
        if not starts:
            return [task.execute() for task in tasks]
        # pyPESTO sorts the starts by their value if it checks them, and the rule needs a random order.
        starts = [starts[at] for at in np.random.default_rng(0).permutation(len(starts))]
        tally = Tally(Plan(self.stop, len(starts), self.max_seconds, self.within), _HOST, match="value")
        guesses: list[Any] = []
        ends: dict[int, Any] = {}

        def offer_the_rest() -> None:
            """Of the starts that have finished, those that are not counted can still be the best."""
            for number, end in ends.items():
                if number >= tally.attempts:
                    tally.offer(*answer_of_result(end)[:2])
            if finished := [guess for guess in guesses if answer_of_result(guess).solution is not None]:
                best = min(finished, key=lambda guess: guess.fval)
                if tally.offer(best.x, best.fval):
                    tally.report_outsider("one of x_guesses", best.x, best.fval)

        def salvage(reason: Reason) -> tuple[Result, Any]:
            offer_the_rest()
            self.result, fits = tally.cut_short(reason, None), pypesto.Result(tasks[0].problem)
            for end in (*guesses, *ends.values()):
                fits.optimize_result.append(end)
            return self.result, fits if guesses or ends else None

        with keeping_the_best(salvage):
            guesses.extend(task.execute() for task in tasks if _is_guess(task))
            with closing(self._results(starts, tally.deadline)) as results:
                _count(tqdm(results, total=len(starts), enable=progress_bar), ends, tally)
        if tally.should_stop:
            # Quick starts that were made ahead of their turn would make the result depend on the processes.
            for number in [
                n for n, end in ends.items() if n >= tally.attempts and (end.time or 0) < WORTH_SECONDS
            ]:
                del ends[number]
        offer_the_rest()
        tally.ledger.end(Reason.TIME_LIMIT)
        self.result = tally.finish(cap="n_starts")
        return guesses + [ends[number] for number in sorted(ends)]

    def _results(self, starts: list[Any], deadline: float) -> Generator[tuple[int, Any], None, None]:
        """Each start's number and its result, as they finish."""
        if self.n_procs == 1:
            yield from enumerate(task.execute() for task in starts)
            return
        processes = OwnProcesses(self.n_procs, get_context(self.method))
        tasks = map(cloudpickle.dumps, starts)
        with closing(processes), Pool(processes, _execute, tasks, self.n_procs, outlives_deaths=True) as pool:
            pool.fill(0)
            while not pool.is_idle and time.monotonic() < deadline:
                if finished := pool.take(deadline):
                    yield finished.number, _result_of(finished, starts[finished.number])
                pool.fill(0)


def _result_of(finished: Finished, task: Any) -> Any:
    """A start that kills its process has crashed, as one that raises has."""
    if isinstance(finished.error, WorkerDiedError) and task.optimize_options.allow_failed_starts:
        return pypesto.OptimizerResult(id=task.id, x0=task.x0, exitflag=-1, message=str(finished.error))
    if finished.error:
        raise finished.error
    return finished.answer


def _count(results: Iterable[tuple[int, Any]], ends: dict[int, Any], tally: Tally) -> None:
    """In the order of their numbers, until the rule holds."""
    for number, result in results:
        ends[number] = result
        while tally.attempts in ends and not tally.should_stop:
            end = ends[tally.attempts]
            if answer_of_result(end).solution is not None and _OUT_OF_ITERATIONS.search(str(end.message)):
                tally.report_cap("the optimizer's limit")
            tally.add(end, None, seconds=end.time)
        if tally.should_stop:
            return
