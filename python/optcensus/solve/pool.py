"""Maps a task over an executor in start order, with a bounded number in flight."""

import itertools
import pickle
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from .. import _checks

# The last few heavy tasks that this worker process was sent, by token.
_received: dict[str, Callable[[Any], Any]] = {}


def _apply(task: Callable[[Any], Any], argument: Any) -> tuple[Any]:
    return (task(argument),)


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


def in_order(
    executor: Any,
    task: Callable[[Any], Any],
    arguments: Iterator[Any],
    workers: int | None,
    is_heavy: bool = False,
) -> Generator[Any, None, None]:
    """Closing the generator cancels what has not started. A heavy task travels once to each worker."""
    is_dask = hasattr(executor, "scheduler_info")
    if workers is None:
        workers = sum(executor.nthreads().values()) if is_dask else getattr(executor, "_max_workers", None)
    width = _checks.workers(min(workers, 1024) if workers else None)
    is_sent_once = is_heavy and not is_dask and not isinstance(executor, ThreadPoolExecutor)
    token, payload = uuid.uuid4().hex, pickle.dumps(task) if is_sent_once else None
    # Unlike scattered data, a computed future is made again if its worker dies.
    held = executor.submit(_same, task, pure=False) if is_dask else task

    def submit(argument: Any, with_payload: bool) -> tuple[Any, Any]:
        if is_sent_once:
            return argument, executor.submit(_apply_known, token, payload if with_payload else None, argument)
        return argument, executor.submit(_apply, held, argument, **({"pure": False} if is_dask else {}))

    flying: deque[tuple[Any, Any]] = deque()
    try:
        for sent in itertools.count():
            flying.append(submit(next(arguments), sent < width))
            # Several to a worker, so that one slow run does not leave the others idle.
            if len(flying) >= 4 * width:
                while (answer := flying[0][1].result()) is None:
                    flying[0] = submit(flying[0][0], True)
                flying.popleft()
                yield answer[0]
    finally:
        for _, future in flying:
            future.cancel()
