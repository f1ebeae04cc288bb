"""An engine that ends pyPESTO's `minimize` once the best fit is confirmed."""

import re
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing
from multiprocessing import get_context
from typing import Any

import numpy as np

from .. import _checks
from ..census.result import Result
from ..solve.pool import in_order
from ..stop.base import RuleLike
from ..tolerance import Tolerance
from ._tally import Host, Tally, Within

with _checks.extra("pypesto"):
    import cloudpickle
    from pypesto.engine import Engine
    from pypesto.optimize.task import OptimizerTask
    from pypesto.util import tqdm

__all__ = ["StoppingEngine"]

# The objective is usually a negative log-likelihood, in which a thousandth means nothing.
_NEAR = Tolerance(1e-3, 1e-6)
# Each optimiser has exit codes of its own, but their messages are alike.
_OUT_OF_ITERATIONS = re.compile(r"(?i)max(imum)?[ _]?(number|iter|eval|time)|limit|exceed")


def _execute(pickled: bytes) -> Any:
    return cloudpickle.loads(pickled).execute()


def _is_guess(task: Any) -> bool:
    return any(np.array_equal(task.x0, guess) for guess in task.problem.x_guesses)


class StoppingEngine(Engine):  # type: ignore[misc]
    """Pass it as `engine=` to `pypesto.optimize.minimize`, whose `n_starts` is then the most starts.

    Optima are told apart by their value. The problem's `x_guesses` are run but not counted, since they
    are not random starts.

    Args:
        stop: The rule: "best", "all" or one of `optcensus.stop`.
        n_procs: The processes to use. The result does not depend on it.
        method: How they are started, as in pyPESTO's `MultiProcessEngine`.
        within: How near to the best a value must be to count as reaching it. By default 0.001, which
            suits a negative log-likelihood.

    Attributes:
        result: The `optcensus.Result` of the last search.
    """

    def __init__(
        self, stop: RuleLike = "best", *, n_procs: int = 1, method: str | None = None, within: Within = None
    ) -> None:
        super().__init__()
        self.stop, self.n_procs, self.method, self.within = stop, _checks.workers(n_procs), method, within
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
        guesses = [task.execute() for task in tasks if _is_guess(task)]
        starts = [task for task in tasks if not _is_guess(task)]
        if not starts:
            return guesses
        # pyPESTO sorts the starts by their value if it checks them, and the rule needs a random order.
        starts = [starts[at] for at in np.random.default_rng(0).permutation(len(starts))]
        tally, ends = Tally(self.stop, len(starts), self.within, Host(precision=_NEAR), match="value"), []
        with ExitStack() as stack:
            for end in tqdm(self._results(starts, stack), total=len(starts), enable=progress_bar):
                ends.append(end)
                if end.x is not None and _OUT_OF_ITERATIONS.search(str(end.message)):
                    tally.report_cap("the optimizer's limit")
                tally.add(end, None)
                if tally.should_stop:
                    break
        if finished := [guess for guess in guesses if guess.x is not None]:
            best = min(finished, key=lambda guess: guess.fval)
            tally.report_outsider("one of x_guesses", best.x, best.fval)
        self.result = tally.finish(cap="n_starts")
        return guesses + ends

    def _results(self, starts: list[Any], stack: ExitStack) -> Any:
        if self.n_procs == 1:
            return (task.execute() for task in starts)
        pool = ProcessPoolExecutor(self.n_procs, get_context(self.method))
        stack.callback(pool.shutdown, cancel_futures=True)
        return stack.enter_context(
            closing(in_order(pool, _execute, map(cloudpickle.dumps, starts), self.n_procs))
        )
