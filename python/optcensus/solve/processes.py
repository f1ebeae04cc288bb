"""An executor whose processes are independent of each other, and can be ended in the middle of a task."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Self

from .. import _families


class OwnProcesses:
    """Each has a pool to itself, so that its death fails only its own task.

    `settings` are those of a `ProcessPoolExecutor`, after the number of workers.
    """

    def __init__(self, workers: int, *settings: Any) -> None:
        self._threads, self._settings = ThreadPoolExecutor(workers), settings
        self._pools: dict[int, ProcessPoolExecutor] = {}
        self._lock, self._is_open = threading.Lock(), True

    @classmethod
    def like(cls, pool: Any, workers: int) -> Self:
        """With processes that start as those of this pool do."""
        context, initializer = (getattr(pool, name, None) for name in ("_mp_context", "_initializer"))
        return cls(workers, context, initializer, getattr(pool, "_initargs", ()))

    def submit(self, *call: Any) -> Future[Any]:
        return self._threads.submit(self._run, *call)

    def _run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        thread = threading.get_ident()
        with self._lock:
            if not self._is_open:
                raise InterruptedError
            if thread not in self._pools:
                self._pools[thread] = ProcessPoolExecutor(1, *self._settings)
            future = self._pools[thread].submit(function, *arguments)
        try:
            return future.result()
        except BrokenProcessPool:
            with self._lock:
                self._pools.pop(thread).shutdown(wait=False)
            raise

    def close(self) -> None:
        """Ends the processes, and whatever they have started."""
        with self._lock:
            self._is_open = False
            _families.end([pid for pool in self._pools.values() for pid in getattr(pool, "_processes", {})])
        self._threads.shutdown(cancel_futures=True)
        for pool in self._pools.values():
            pool.shutdown()
