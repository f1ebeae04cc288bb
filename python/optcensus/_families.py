"""Finds and ends all that a process has started, even in a process group or a session of its own."""

import os
import time
from collections.abc import Callable, Collection
from contextlib import suppress

import psutil

# A process that is being killed may still start another, so the search is repeated.
_SWEEPS = 5
_PAUSE_SECONDS = 0.01

IsMarked = Callable[[dict[str, str]], bool]


def end(roots: Collection[int], is_marked: IsMarked | None = None, grace: float = 0.0) -> None:
    """Ends the processes with these ids and their descendants, after asking them to if there is a `grace`.

    An orphan is known by its session, or by a mark in the environment that it inherited.
    """
    family = _members(roots, is_marked)
    try:
        if grace:
            _each(family, psutil.Process.terminate)
            deadline = time.monotonic() + grace
            while time.monotonic() < deadline and any(map(_is_alive, family)):
                time.sleep(_PAUSE_SECONDS)
    finally:
        for _ in range(_SWEEPS):
            alive = set(filter(_is_alive, family))
            if not (family := alive | _members([process.pid for process in alive], is_marked)):
                break
            _each(family, psutil.Process.kill)
            time.sleep(_PAUSE_SECONDS)


def _members(roots: Collection[int], is_marked: IsMarked | None) -> set[psutil.Process]:
    found: set[psutil.Process] = set()
    born = psutil.Process().create_time()
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            # Older processes cannot be ours, and are not looked into.
            if pid == os.getpid() or process.create_time() < born or process in found:
                continue
            is_of_session = hasattr(os, "getsid") and os.getsid(pid) in roots
            if pid in roots or is_of_session or (is_marked and is_marked(process.environ())):
                found.update([process, *process.children(recursive=True)])
    return set(filter(_is_alive, found))


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _each(family: set[psutil.Process], action: Callable[[psutil.Process], None]) -> None:
    """Parents come first, so that none sees its child end and carries on."""
    for process in sorted(family, key=psutil.Process.create_time):
        with suppress(psutil.Error):
            action(process)
