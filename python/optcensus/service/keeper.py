"""Renews a worker's leases in the background, and hands them back at the end."""

import os
import threading
import time
import weakref
from contextlib import suppress
from dataclasses import dataclass

from .connection import Connection

_RENEWALS_PER_LEASE, _SHORTEST_PAUSE, _RELEASE_PATIENCE = 3, 0.05, 2.0
_RETRY_SECONDS = 1.0


@dataclass
class _Lease:
    runs: set[int]
    seconds: float
    due: float = 0.0

    def postpone(self) -> None:
        self.due = time.monotonic() + max(self.seconds / _RENEWALS_PER_LEASE, _SHORTEST_PAUSE)


class Keeper:
    """It belongs to one process. A forked child makes its own."""

    def __init__(self, connection: Connection, path: str) -> None:
        self._connection, self._path, self.process = connection, path, os.getpid()
        self._leases: dict[str, _Lease] = {}
        self._lock, self._is_running = threading.Lock(), False

    def hold(self, request: str, runs: list[int], seconds: float) -> None:
        lease = _Lease(set(runs), seconds)
        lease.postpone()
        with self._lock:
            self._leases[request] = lease
            if not self._is_running:
                self._is_running = True
                threading.Thread(target=_renew_while_used, args=[weakref.ref(self)], daemon=True).start()

    def drop(self, runs: set[int]) -> None:
        with self._lock:
            for request, lease in list(self._leases.items()):
                lease.runs -= runs
                if not lease.runs:
                    del self._leases[request]

    def release(self, is_lost: bool = False, request: str | None = None) -> None:
        """Those of one request, or all. A server that is away needs no release, since the leases lapse."""
        with self._lock:
            leases = {name: self._leases.pop(name) for name in list(self._leases) if request in (None, name)}
        with suppress(ConnectionError, ValueError):
            for name, lease in leases.items():
                body = {"id": name, "runs": sorted(lease.runs), "lost": is_lost}
                self._connection.call("POST", f"{self._path}/release", body, patience=_RELEASE_PATIENCE)

    def renew_due(self) -> bool:
        """Returns whether any lease is still held."""
        with self._lock:
            self._is_running = is_running = bool(self._leases)
            now = time.monotonic()
            due = [
                (request, lease, set(lease.runs))
                for request, lease in self._leases.items()
                if lease.due <= now
            ]
        for request, lease, runs in due:
            body = {"id": request, "runs": sorted(runs), "seconds": lease.seconds}
            # A RuntimeError means that the connection was closed meanwhile.
            with suppress(ConnectionError, ValueError, RuntimeError):
                answer = self._connection.call("POST", f"{self._path}/renew", body, patience=lease.seconds)
                self.drop(runs if answer["should_stop"] else runs - set(answer["runs"]))
                lease.postpone()
                continue
            lease.due = time.monotonic() + _RETRY_SECONDS
        return is_running


def _renew_while_used(reference: "weakref.ref[Keeper]") -> None:
    """Holds the keeper only briefly, so that a census that is dropped lets its leases lapse."""
    while (keeper := reference()) and keeper.renew_due():
        del keeper
        time.sleep(_SHORTEST_PAUSE)
