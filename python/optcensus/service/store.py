"""The SQLite file. It holds settings and results as they arrived; every statistic is a replay of them.

`docs/formats.md` describes it. A change to the schema needs a new version, a migration and a fixture.
"""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

APPLICATION_ID, VERSION = 0x4F50_5443, 1

_SCHEMA = f"""
BEGIN;
CREATE TABLE studies (
    key INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, settings TEXT NOT NULL, seed INTEGER NOT NULL,
    created REAL NOT NULL, issued INTEGER NOT NULL DEFAULT 0, reason TEXT, stop_run INTEGER
);
CREATE TABLE results (
    study INTEGER NOT NULL, arrival INTEGER NOT NULL, id TEXT, run INTEGER, optimum TEXT NOT NULL, value REAL,
    success INTEGER NOT NULL, solution TEXT, PRIMARY KEY (study, arrival)
) WITHOUT ROWID;
CREATE UNIQUE INDEX results_by_id ON results (study, id) WHERE id IS NOT NULL;
CREATE UNIQUE INDEX results_by_run ON results (study, run) WHERE run IS NOT NULL;
CREATE TABLE tickets (
    study INTEGER NOT NULL, run INTEGER NOT NULL, expires REAL NOT NULL, PRIMARY KEY (study, run)
) WITHOUT ROWID;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""


class Row(NamedTuple):
    """A stored result. `optimum` and `solution` are JSON."""

    id: str | None
    run: int | None
    optimum: str
    value: float | None
    success: int
    solution: str | None


_COLUMNS = ", ".join(Row._fields)
_LISTED = "IN (SELECT value FROM json_each(?))"


def _read_only(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True))


def _check(path: Path) -> None:
    """Looks at the bytes first, because merely opening a database can change it."""
    with path.open("rb") as file:
        header = file.read(100)
    if not header.startswith(b"SQLite format 3\0") or int.from_bytes(header[68:72]) != APPLICATION_ID:
        raise ValueError(
            f"{path} is not an optcensus database, and was left untouched; name another with --db"
        )
    version = int.from_bytes(header[60:64])
    if version == VERSION and Path(f"{path}-wal").exists():
        with _read_only(path) as connection:
            version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version != VERSION:
        raise ValueError(f"{path} has schema version {version}, so it needs a newer optcensus")


class Store:
    """One writer connection, used by one thread at a time."""

    def __init__(self, path: Path) -> None:
        self._path = path = path.resolve()
        if not path.parent.is_dir():
            raise ValueError(f"cannot keep the studies in {path}: its folder does not exist")
        if path.exists() and path.stat().st_size:
            _check(path)
        self._lock = FileLock(f"{path}.lock", thread_local=False)
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise ValueError(
                f"another server is using {path}; stop it, or name another file with --db"
            ) from None
        self._db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        if not self._one("PRAGMA user_version"):
            self._db.executescript(_SCHEMA)
        self._db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;"
            # Random ids touch many index pages, which a long log writes back once rather than every commit.
            "PRAGMA cache_size = -131072; PRAGMA wal_autocheckpoint = 20000;"
        )

    def close(self) -> None:
        self._db.close()
        self._lock.release()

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

    def studies(self) -> list[Any]:
        query = "SELECT key, name, settings, seed, created, reason, stop_run FROM studies WHERE name NOT NULL"
        return self._db.execute(query).fetchall()

    def create(self, name: str, settings: str, seed: int, created: float) -> int:
        query = "INSERT INTO studies (name, settings, seed, created) VALUES (?, ?, ?, ?)"
        return self._db.execute(query, (name, settings, seed, created)).lastrowid or 0

    def record_verdict(self, study: int, reason: str, run: int) -> None:
        self._db.execute("UPDATE studies SET reason = ?, stop_run = ? WHERE key = ?", (reason, run, study))

    def delete(self, study: int) -> None:
        """Only frees the name. `purge` removes the rows a few at a time, so that no request waits for it."""
        self._db.execute("UPDATE studies SET name = NULL WHERE key = ?", (study,))

    def purge(self) -> bool:
        """Returns whether there was anything to remove."""
        if (study := self._one("SELECT min(key) FROM studies WHERE name IS NULL")) is None:
            return False
        with self.transaction():
            query = "DELETE FROM results WHERE study = ? AND arrival > ?"
            if not self._db.execute(query, (study, self._last_arrival(study) - 5000)).rowcount:
                self._db.execute("DELETE FROM tickets WHERE study = ?", (study,))
                self._db.execute("DELETE FROM studies WHERE key = ?", (study,))
        return True

    def _last_arrival(self, study: int) -> int:
        return self._one("SELECT max(arrival) FROM results WHERE study = ?", study) or 0

    def results(self, study: int) -> Iterator[Any]:
        """In order of arrival, on a connection of its own, so that any thread may read them."""
        with _read_only(self._path) as connection:
            yield from connection.execute(
                f"SELECT {_COLUMNS} FROM results WHERE study = ? ORDER BY arrival", (study,)
            )

    def matching(self, study: int, column: str, wanted: Sequence[Any]) -> list[Row]:
        """The results whose "id", or "run", is among those wanted."""
        if not wanted:
            return []
        query = f"SELECT {_COLUMNS} FROM results INDEXED BY results_by_{column} WHERE study = ? "
        query += f"AND {column} IN ({','.join('?' * len(wanted))})"
        return [Row(*row) for row in self._db.execute(query, (study, *wanted))]

    def append(self, study: int, rows: Sequence[Row]) -> None:
        # Many rows to a statement, because each statement gives up the interpreter lock and must win it back.
        last = self._last_arrival(study)
        for start in range(0, len(rows), 1000):
            part = rows[start : start + 1000]
            cells = [
                cell for arrival, row in enumerate(part, last + start + 1) for cell in (study, arrival, *row)
            ]
            self._db.execute(
                f"INSERT INTO results VALUES {','.join(['(?,?,?,?,?,?,?,?)'] * len(part))}", cells
            )
        if runs := [row.run for row in rows if row.run]:
            self._db.execute(
                f"DELETE FROM tickets WHERE study = ? AND run {_LISTED}", (study, json.dumps(runs))
            )

    def issued(self, study: int) -> int:
        """The highest run number on a ticket so far."""
        return int(self._one("SELECT issued FROM studies WHERE key = ?", study))

    def open_tickets(self, study: int) -> int:
        return int(self._one("SELECT count(*) FROM tickets WHERE study = ?", study))

    def expired(self, study: int, now: float, most: int) -> list[int]:
        query = "SELECT run FROM tickets WHERE study = ? AND expires <= ? ORDER BY run LIMIT ?"
        return [run for (run,) in self._db.execute(query, (study, now, most))]

    def issue(self, study: int, runs: list[int], expires: float) -> None:
        self._db.execute(
            "INSERT OR REPLACE INTO tickets SELECT ?, value, ? FROM json_each(?)",
            (study, expires, json.dumps(runs)),
        )
        self._db.execute("UPDATE studies SET issued = max(issued, ?) WHERE key = ?", (max(runs), study))
