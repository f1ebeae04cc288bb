"""Keeps the workers of an executor busy with one task, and gives each answer as soon as it has one."""

import itertools
import math
import pickle
import queue
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple, Self

from .. import _checks
from .processes import OwnProcesses

# Unfinished tasks for each worker: the one in hand, and enough behind it to hide the time of sending.
_QUEUED = 3
# Answers for each worker that may wait behind a slow one. This is what bounds the memory.
_WAITING, _WAITING_IF_HEAVY = 1000, 8
_POLL_SECONDS, _FETCH_SECONDS = 0.2, 5.0
_MAX_WORKERS = 100_000
_PAUSE_SHARE, _LONGEST_PAUSE = 0.02, 1.0

# The last few heavy tasks that this worker process was sent, by token.
_received: dict[str, Callable[[Any], Any]] = {}
_thread = threading.local()


class Finished(NamedTuple):
    """A task that returned its `answer`, or raised its `error`."""

    number: int
    """Its place among the arguments, from 0."""
    argument: Any
    answer: Any = None
    error: BaseException | None = None


class WorkerDiedError(RuntimeError):
    """The process that made a run ended in the middle of it, and did so again on a second try."""


def _apply(task: Callable[[Any], Any], argument: Any) -> tuple[Any]:
    return (task(argument),)


def _apply_after_a_pause(task: Callable[[Any], Any], argument: Any) -> tuple[Any]:
    """A Dask worker holds an answer until it is fetched, and the next task might kill that worker."""
    time.sleep(max(vars(_thread).get("free_at", 0.0) - time.monotonic(), 0))
    started = time.monotonic()
    answer = task(argument)
    ended = time.monotonic()
    _thread.free_at = ended + min(_PAUSE_SHARE * (ended - started), _LONGEST_PAUSE)
    return (answer,)


def _apply_known(token: str, payload: bytes | None, argument: Any) -> tuple[Any] | None:
    """`None` asks for the task to be sent along. The payload comes from the user's own process."""
    task = _received.get(token)
    if task is None:
        if payload is None:
            return None
        task = _received[token] = pickle.loads(payload)
        for old in list(_received)[:-4]:
            _received.pop(old, None)
    return (task(argument),)


def _same(task: Any) -> Any:
    return task


def _is_death(error: BaseException | None) -> bool:
    return isinstance(error, BrokenProcessPool) or type(error).__name__ == "KilledWorker"


@contextmanager
def threads_unless(executor: Any, workers: int | None) -> Iterator[Any]:
    """The caller's executor, or else threads of our own, whose last runs are not waited for."""
    if executor is not None:
        yield executor
        return
    threads = ThreadPoolExecutor(workers)
    try:
        yield threads
    finally:
        threads.shutdown(wait=False)


class Pool:
    """Leaving its `with` block cancels the tasks that have not started.

    A heavy task travels once to each worker. With `outlives_deaths`, the tasks of a worker that dies
    are made again, and only one that is seen to kill its worker gives an error. With `queues` off, no
    task is handed out before a worker is free for it.
    """

    def __init__(
        self,
        executor: Any,
        task: Callable[[Any], Any],
        arguments: Iterator[Any],
        workers: int | None,
        *,
        is_heavy: bool = False,
        outlives_deaths: bool = False,
        queues: bool = True,
    ) -> None:
        self._executor, self._is_dask = executor, hasattr(executor, "scheduler_info")
        self._follows_cluster, self._next_poll = self._is_dask and workers is None, 0.0
        own_width = min(getattr(executor, "_max_workers", 0), _checks.MAX_WORKERS)
        self._width = _checks.workers(workers or own_width or None)
        self._is_sent_once = is_heavy and not self._is_dask and not isinstance(executor, ThreadPoolExecutor)
        self._token, self._payload = uuid.uuid4().hex, pickle.dumps(task) if self._is_sent_once else None
        # Unlike scattered data, a computed future is made again if its worker dies.
        self._share = partial(executor.submit, _same, task, pure=False)
        self._task: Any = self._share() if self._is_dask else task
        self._most_queued = _QUEUED if queues else 1
        self._most_waiting = _WAITING_IF_HEAVY if is_heavy else _WAITING
        self._arguments, self._outlives_deaths = enumerate(arguments), outlives_deaths
        self._running: dict[int, tuple[Any, Any]] = {}
        self._done, self._lost = queue.SimpleQueue[int](), set[int]()
        self._suspects, self._retried = deque[tuple[int, Any]](), set[int]()
        self._fetch_seconds = _FETCH_SECONDS
        self._stand_in: OwnProcesses | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for _, future in self._running.values():
            future.cancel()
        if self._stand_in:
            self._stand_in.close()

    @property
    def is_idle(self) -> bool:
        return not self._running and not self._suspects

    def fill(self, waiting: int) -> None:
        """Starts what there is room for, when so many answers wait for their turn."""
        if self._follows_cluster and time.monotonic() >= self._next_poll:
            self._width = min(max(sum(self._executor.nthreads().values()), 1), _MAX_WORKERS)
            self._next_poll = time.monotonic() + 2 * _POLL_SECONDS
        # Dask blames all the tasks that a worker had, so those that it gave up go back one at a time.
        while self._suspects and (not self._is_dask or self._retried.isdisjoint(self._running)):
            self._retried.add(self._suspects[0][0])
            self._start(*self._suspects.popleft(), with_payload=True)
        room = min(self._most_queued * self._width, self._most_waiting * self._width - waiting)
        for number, argument in itertools.islice(self._arguments, max(room - len(self._running), 0)):
            self._start(number, argument, with_payload=number < self._width)

    def take(self, deadline: float = math.inf) -> Finished | None:
        """A task that has finished, if one does within a moment, and before that time of `monotonic`."""
        for number in [number for number in self._lost if self._has_answer(number)]:
            self._lost.remove(number)
            self._done.put(number)
        with suppress(queue.Empty):
            while True:
                number = self._done.get(timeout=min(max(deadline - time.monotonic(), 0), _POLL_SECONDS))
                if finished := self._collect(number, deadline):
                    return finished
        return None

    def leftovers(self) -> list[Finished]:
        """The answers that are there, and have not been taken."""
        deadline, done = time.monotonic() + _FETCH_SECONDS, list(filter(self._has_answer, self._running))
        sound = [number for number in done if not self._running[number][1].exception()]
        return [finished for number in sound if (finished := self._collect(number, deadline))]

    def _has_answer(self, number: int) -> bool:
        future = self._running[number][1]
        return bool(
            future.status in ("finished", "error")
            if self._is_dask
            else future.done() and not future.cancelled()
        )

    def _start(self, number: int, argument: Any, with_payload: bool) -> None:
        if self._is_sent_once:
            call: tuple[Any, ...] = _apply_known, self._token, self._payload if with_payload else None
        else:
            call = _apply_after_a_pause if self._is_dask and self._outlives_deaths else _apply, self._task
        executor, options = self._stand_in or self._executor, {"pure": False} if self._is_dask else {}
        try:
            future = executor.submit(*call, argument, **options)
        except BrokenProcessPool:
            if not self._outlives_deaths:
                raise
            future = self._own_processes().submit(*call, argument)
        self._running[number] = argument, future
        future.add_done_callback(lambda _: self._done.put(number))

    def _own_processes(self) -> OwnProcesses:
        """One death breaks a whole pool of processes for good, and does not show whose it was."""
        self._stand_in = self._stand_in or OwnProcesses.like(self._executor, self._width)
        return self._stand_in

    def _collect(self, number: int, deadline: float) -> Finished | None:
        """The answer is fetched at once, since Dask would lose it with the worker that holds it."""
        (argument, future), answer, error = self._running[number], None, None
        left = min(max(deadline - time.monotonic(), _POLL_SECONDS), self._fetch_seconds)
        try:
            answer = future.result(left if self._has_answer(number) else 0.01)
        except Exception as raised:
            error = raised
        if isinstance(error, TimeoutError) and self._is_dask and future.status != "error":
            # Dask makes it again once it has a worker, which may be never.
            self._lost.add(number)
            # If it is still there, it is only large.
            if self._has_answer(number):
                self._fetch_seconds *= 2
            return None
        del self._running[number]
        if self._outlives_deaths and _is_death(error):
            if self._is_dask and getattr(error, "task", None) == self._task.key:
                # Dask blamed the shared task, and would now fail every run that needs it.
                self._task = self._share()
            if number not in self._retried:
                self._suspects.append((number, argument))
                return None
            error = WorkerDiedError("the run killed the process that made it")
        if error:
            return Finished(number, argument, error=error)
        if answer is None:
            self._start(number, argument, with_payload=True)
            return None
        return Finished(number, argument, answer[0])


def in_order(pool: Pool, deadline: float = math.inf) -> Generator[Any, None, None]:
    """The answers in the order of their arguments, until they run out or the deadline passes."""
    ready: dict[int, Finished] = {}
    with pool:
        for turn in itertools.count():
            pool.fill(len(ready))
            while turn not in ready:
                if pool.is_idle or time.monotonic() > deadline:
                    return
                if finished := pool.take(deadline):
                    ready[finished.number] = finished
                pool.fill(len(ready))
            # An exception is raised only in its turn, since the rule may hold before then.
            if (finished := ready.pop(turn)).error:
                raise finished.error
            yield finished.answer
