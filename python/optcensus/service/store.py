"""The SQLite file. Its settings and results are the truth, and every statistic is a replay of them."""

import json
import os
import sqlite3
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from . import schema
from .leases import Leases


class Record(NamedTuple):
    """A stored study. `settings` and `abandoned` are JSON."""

    key: int
    name: str
    settings: str
    seed: int
    created: float
    reason: str | None = None
    stop_run: int = 0
    abandoned: str = "[]"
    issued: int = 0


class Row(NamedTuple):
    """A stored result. `optimum` and `solution` are JSON."""

    id: str | None
    run: int | None
    optimum: str
    value: float | None
    success: int
    solution: str | None
    repeats: int | None = None
    """For a second answer that differs from the first, its run. It then has no `run`."""
    seconds: float | None = None

    @property
    def content(self) -> tuple[Any, ...]:
        """What the run gave."""
        return self.optimum, self.value, bool(self.success)

    def as_second(self) -> "Row":
        return self._replace(run=None, repeats=self.run)


_COLUMNS = ", ".join(Row._fields)
_PLACES = f"({','.join('?' * (2 + len(Row._fields)))})"
_LAST_ARRIVAL = "SELECT coalesce(max(arrival), 0) FROM results WHERE study = ?"
_PURGED_AT_ONCE, _MOST_VARIABLES = 5000, 8000
# Random ids touch many index pages, which a long log writes back once rather than at every commit.
# The log may therefore grow with the database, within these numbers of pages.
_SHORTEST_LOG, _LONGEST_LOG = 400, 20_000


def _lock(path: Path, stack: ExitStack) -> None:
    try:
        stack.enter_context(FileLock(f"{path}.lock", timeout=0, thread_local=False))
        # Someone may delete the lock file. Only on Linux is flock independent of SQLite's own locks.
        if sys.platform == "linux":
            import fcntl

            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o644)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (Timeout, BlockingIOError):
        stack.close()
        raise ValueError(f"another server is using {path}; stop it, or name another file with --db") from None


class Store:
    """One writer connection, used by one thread at a time. Methods named `read_` are for any thread."""

    def __init__(self, path: Path) -> None:
        self._path = path = path.resolve()
        if not path.parent.is_dir():
            raise ValueError(f"cannot keep the studies in {path}: its folder does not exist")
        if path.exists() and path.stat().st_size:
            schema.check(path)
        self._resources = ExitStack()
        _lock(path, self._resources)
        self._db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        self._resources.callback(self._db.close)
        try:
            self._db.execute("SELECT * FROM json_each('[]')")
        except sqlite3.OperationalError:
            raise ValueError(f"SQLite {sqlite3.sqlite_version} here lacks the JSON functions") from None
        schema.migrate(self._db)
        self._db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;"
            "PRAGMA cache_size = -131072;"
        )
        self._variables = min(self._db.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER), _MOST_VARIABLES)
        self.leases = Leases(self._db)
        self._size_log()

    def close(self) -> None:
        self._resources.close()

    def _one(self, query: str, *arguments: Any) -> Any:
        return self._db.execute(query, arguments).fetchone()[0]

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self._db.execute("COMMIT")
        finally:
            if self._db.in_transaction:
                self._db.execute("ROLLBACK")

    def write_back(self) -> None:
        """Copies the write-ahead log into the main file, which is then complete by itself."""
        self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")
        self._size_log()

    def _size_log(self) -> None:
        pages = min(max(2 * self._one("PRAGMA page_count"), _SHORTEST_LOG), _LONGEST_LOG)
        self._db.execute(f"PRAGMA wal_autocheckpoint = {pages}")
        self._db.execute(f"PRAGMA journal_size_limit = {2 * pages * self._one('PRAGMA page_size')}")

    def studies(self) -> list[Record]:
        query = f"SELECT {', '.join(Record._fields)} FROM studies WHERE name NOT NULL"
        return [Record(*row) for row in self._db.execute(query)]

    def create(self, name: str, settings: str, seed: int, created: float) -> Record:
        query = "INSERT INTO studies (name, settings, seed, created) VALUES (?, ?, ?, ?)"
        key = self._db.execute(query, (name, settings, seed, created)).lastrowid or 0
        return Record(key, name, settings, seed, created)

    def record_verdict(self, study: int, reason: str, run: int) -> None:
        self._db.execute("UPDATE studies SET reason = ?, stop_run = ? WHERE key = ?", (reason, run, study))

    def record_abandoned(self, study: int, runs: list[int]) -> None:
        earlier = json.loads(self._one("SELECT abandoned FROM studies WHERE key = ?", study))
        self._db.execute(
            "UPDATE studies SET abandoned = ? WHERE key = ?", (json.dumps(earlier + runs), study)
        )

    def delete(self, study: int) -> None:
        """Only frees the name. `purge` removes the rows a few at a time, so that no request waits for it."""
        self._db.execute("UPDATE studies SET name = NULL WHERE key = ?", (study,))

    def purge(self) -> bool:
        """Returns whether there was anything to remove."""
        if (study := self._one("SELECT min(key) FROM studies WHERE name IS NULL")) is None:
            return False
        with self.transaction():
            query = "DELETE FROM results WHERE study = ? AND arrival > ?"
            if not self._db.execute(
                query, (study, self._one(_LAST_ARRIVAL, study) - _PURGED_AT_ONCE)
            ).rowcount:
                self._db.execute("DELETE FROM leases WHERE study = ?", (study,))
                self._db.execute("DELETE FROM snapshots WHERE study = ?", (study,))
                self._db.execute("DELETE FROM studies WHERE key = ?", (study,))
        return True

    def read_results(self, study: int, after: int = 0) -> Iterator[Any]:
        """In order of arrival."""
        query = f"SELECT {_COLUMNS} FROM results WHERE study = ? AND arrival > ? ORDER BY arrival"
        with schema.read_only(self._path) as connection:
            yield from connection.execute(query, (study, after))

    def read_snapshot(self, study: int, part: str) -> tuple[int, int, bytes] | None:
        """How many results the snapshot covers, how many there are, and its "status" or its "state"."""
        query = f"SELECT arrival, ({_LAST_ARRIVAL}), {part} FROM snapshots WHERE study = ?"
        with schema.read_only(self._path) as connection:
            return connection.execute(query, (study, study)).fetchone()  # type: ignore[no-any-return]

    def read_leases(self, study: int, run: int) -> tuple[int, int]:
        with schema.read_only(self._path) as connection:
            return self.leases.of_run(study, run, connection)

    def save_snapshot(self, study: int, arrival: int, status: bytes, state: bytes) -> None:
        self._db.execute("REPLACE INTO snapshots VALUES (?, ?, ?, ?)", (study, arrival, status, state))

    def matching(self, study: int, column: str, wanted: Sequence[Any]) -> list[Row]:
        """The results whose "id", "run" or "repeats" is among those wanted."""
        rows: list[Row] = []
        for start in range(0, len(wanted), self._variables - 1):
            part = wanted[start : start + self._variables - 1]
            query = f"SELECT {_COLUMNS} FROM results INDEXED BY results_by_{column} WHERE study = ? "
            query += f"AND {column} IN ({','.join('?' * len(part))})"
            rows += (Row(*row) for row in self._db.execute(query, (study, *part)))
        return rows

    def append(self, study: int, rows: Sequence[Row]) -> None:
        # Many rows to a statement, because each statement gives up the interpreter lock and must win it back.
        last, size = self._one(_LAST_ARRIVAL, study), self._variables // (2 + len(Row._fields))
        for start in range(0, len(rows), size):
            part = rows[start : start + size]
            cells = [
                cell for arrival, row in enumerate(part, last + start + 1) for cell in (study, arrival, *row)
            ]
            self._db.execute(f"INSERT INTO results VALUES {','.join([_PLACES] * len(part))}", cells)
        if runs := [row.run for row in rows if row.run]:
            self.leases.close(study, runs)
