"""The table of leases. A lease is one request's claim on one run, and stays until the run has a result."""

import json
import sqlite3
import time
from contextlib import suppress

_GRACE_SECONDS = 5.0
_LISTED = "run IN (SELECT value FROM json_each(:runs))"
# A lease that began before this server did may have lapsed only because nobody was there to renew it.
_IS_LOST = "expires <= :now AND coalesce(lost, renewed >= :started)"
_HELD = f"study = :study AND {_LISTED} AND (:request IS NULL OR request = :request)"


class Leases:
    """For the writer's thread."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db, self._started = connection, time.time()
        # Workers that ran on while the server was away get a moment to say so, before others get their runs.
        grace = "min(:now + :grace, :now + expires - renewed)"
        query = f"UPDATE leases SET expires = max(expires, {grace}) WHERE lost IS NULL AND renewed > 0"
        with suppress(sqlite3.Error):
            self._db.execute(query, {"now": self._started, "grace": _GRACE_SECONDS})

    def _run(self, query: str, study: int, runs: list[int] | None = None, **more: object) -> sqlite3.Cursor:
        given = {"study": study, "runs": json.dumps(runs), "now": time.time(), "started": self._started}
        return self._db.execute(query, given | more)

    def issued(self, study: int) -> int:
        """The highest run number on a ticket so far."""
        return int(self._db.execute("SELECT issued FROM studies WHERE key = ?", (study,)).fetchone()[0])

    def summary(self, study: int, request: str) -> tuple[int, bool, bool]:
        """The unanswered runs, whether any lease has ended, and whether the request was seen before."""
        query = "SELECT count(DISTINCT run), max(expires <= :now), max(request = :request) FROM leases "
        count, has_ended, is_known = self._run(
            query + "WHERE study = :study", study, request=request
        ).fetchone()
        return count, bool(has_ended), bool(is_known)

    def of_request(self, study: int, request: str) -> list[int]:
        query = "SELECT run FROM leases WHERE study = :study AND request = :request ORDER BY run"
        return [run for (run,) in self._run(query, study, request=request)]

    def of_run(self, study: int, run: int, reader: sqlite3.Connection | None = None) -> tuple[int, int]:
        """How many of its leases are live, and how many were lost."""
        query = (
            f"SELECT total(expires > :now), total({_IS_LOST}) FROM leases WHERE study = :study AND run = :run"
        )
        given = {"study": study, "run": run, "now": time.time(), "started": self._started}
        live, lost = (reader or self._db).execute(query, given).fetchone()
        return int(live), int(lost)

    def unheld(self, study: int) -> list[tuple[int, int]]:
        """The runs with no live lease, each with the number that it has lost."""
        query = f"SELECT run, sum({_IS_LOST}) FROM leases WHERE study = :study GROUP BY run "
        return self._run(query + "HAVING max(expires) <= :now ORDER BY run", study).fetchall()

    def least_held(self, study: int, most: int, holders: int) -> list[int]:
        """Of the runs that have fewer live leases than `holders`."""
        query = "SELECT run FROM leases WHERE study = :study GROUP BY run "
        query += "HAVING sum(expires > :now) < :holders ORDER BY sum(expires > :now), run LIMIT :most"
        return sorted(run for (run,) in self._run(query, study, most=most, holders=holders))

    def settle(self, study: int) -> None:
        """Records which ended leases were lost, so that a restart does not forget it."""
        query = (
            f"UPDATE leases SET lost = ({_IS_LOST}) WHERE study = :study AND expires <= :now AND lost IS NULL"
        )
        self._run(query, study)

    def grant(self, study: int, runs: list[int], request: str, seconds: float) -> None:
        query = (
            "REPLACE INTO leases SELECT :study, value, :request, :now, :now + "
            ":seconds, NULL FROM json_each(:runs)"
        )
        self._run(query, study, runs, request=request, seconds=seconds)
        self._db.execute("UPDATE studies SET issued = max(issued, ?) WHERE key = ?", (max(runs), study))

    def renew(self, study: int, runs: list[int], request: str | None, seconds: float) -> list[int]:
        """Returns those of the runs that are still unanswered.

        With no request, it renews live leases only.
        """
        query = f"UPDATE leases SET renewed = :now, expires = :now + :seconds, lost = NULL WHERE {_HELD} "
        query += "AND (:request NOT NULL OR expires > :now)"
        self._run(query, study, runs, request=request, seconds=seconds)
        return self._held(study, runs, request)

    def release(self, study: int, runs: list[int], request: str | None, is_lost: bool) -> list[int]:
        query = f"UPDATE leases SET expires = 0, lost = :lost WHERE {_HELD} AND expires > :now"
        self._run(query, study, runs, request=request, lost=is_lost)
        return self._held(study, runs, request)

    def _held(self, study: int, runs: list[int], request: str | None) -> list[int]:
        query = f"SELECT DISTINCT run FROM leases WHERE {_HELD} ORDER BY run"
        return [run for (run,) in self._run(query, study, runs, request=request)]

    def close(self, study: int, runs: list[int]) -> None:
        self._run(f"DELETE FROM leases WHERE study = :study AND {_LISTED}", study, runs)
