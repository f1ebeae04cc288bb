"""Starts the programs of one search, and ends them with all that they have started."""

import math
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from .. import _families

_GRACE_SECONDS = 1.0
# Every descendant inherits this variable, by which it is found even after its parent has gone.
_MARK = "OPTCENSUS_ATTEMPT"
# A scheduler signals every process of a job, and a program may print its best so far and exit before the
# signal reaches us. So a result is held back for a moment: this long if the run's length is unlike that
# of the earlier ones, and otherwise for this share of its length.
_HOLD_SECONDS, _HOLD_SHARE = 0.5, 0.02
_UNLIKE, _JITTER_SECONDS = 2, 0.02


class Launch(NamedTuple):
    arguments: list[str]
    environment: dict[str, str]
    folder: Path | None
    timeout: float | None


class Exit(NamedTuple):
    status: int | None
    """`None` after a time-out."""
    seconds: float
    may_be_cut_short: bool


class Children:
    """There is one for each search in each process, which may be a Dask worker."""

    def __init__(self, token: str) -> None:
        self._token, self._lock, self._is_over = token, threading.Lock(), threading.Event()
        self._running: set[int] = set()
        self._launches, self._was_signalled = 0, False
        self._shortest, self._longest = math.inf, 0.0

    def run(self, launch: Launch, output: IO[bytes], errors: IO[bytes]) -> Exit:
        """Raises `InterruptedError` if the search ends first, since the run then says nothing."""
        with self._lock:
            if self._is_over.is_set():
                raise InterruptedError
            self._launches += 1
            mark, started = f"{self._token} {os.getpid()} {self._launches}", time.monotonic()
            child = subprocess.Popen(
                launch.arguments,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                cwd=launch.folder,
                env=launch.environment | {_MARK: mark},
                **_apart_from_the_terminal(),
            )
            self._running.add(child.pid)
        try:
            status = _wait(child, mark, launch.timeout)
        finally:
            with self._lock:
                self._running.discard(child.pid)
        if self._is_over.is_set():
            raise InterruptedError
        _end_group(child.pid)
        seconds = time.monotonic() - started
        self._is_over.wait(0 if status is None else self._hold(seconds))
        return Exit(status, seconds, self._was_signalled)

    def _hold(self, seconds: float) -> float:
        with self._lock:
            is_usual = self._shortest / _UNLIKE <= seconds <= _UNLIKE * self._longest + _JITTER_SECONDS
            self._shortest, self._longest = min(self._shortest, seconds), max(self._longest, seconds)
        return min(_HOLD_SHARE * seconds, _HOLD_SECONDS) if is_usual else _HOLD_SECONDS

    def end(self, was_signalled: bool) -> None:
        """Lets no more begin."""
        with self._lock:
            self._was_signalled |= was_signalled
            self._is_over.set()
            running = list(self._running)
        ours = f"{self._token} {os.getpid()} "
        _families.end(running, lambda names: names.get(_MARK, "").startswith(ours), _GRACE_SECONDS)


_searches: dict[str, Children] = {}


def of(token: str) -> Children:
    return _searches.get(token) or _searches.setdefault(token, Children(token))


def end(token: str, was_signalled: bool) -> None:
    of(token).end(was_signalled)


def _apart_from_the_terminal() -> dict[str, Any]:
    """Ctrl-C must reach only us."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _wait(child: "subprocess.Popen[bytes]", mark: str, timeout: float | None) -> int | None:
    """Waiting with a time-out would poll, which adds to every short run."""
    if timeout is None:
        return child.wait()
    timed_out = threading.Event()

    def give_up() -> None:
        timed_out.set()
        _families.end([child.pid], lambda names: names.get(_MARK) == mark)

    alarm = threading.Timer(timeout, give_up)
    alarm.daemon = True
    alarm.start()
    status = child.wait()
    alarm.cancel()
    alarm.join()
    return None if timed_out.is_set() else status


def _end_group(leader: int) -> None:
    """This is quick enough for every run. What has left the group is found when the search ends."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)
