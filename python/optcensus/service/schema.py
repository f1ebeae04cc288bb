"""The tables of the SQLite file, and how an older file is brought up to date.

`docs/formats.md` describes them. A change needs a new version, a migration and a fixture.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

APPLICATION_ID = 0x4F50_5443

# Script n turns version n into version n + 1. An empty file is version 0.
_MIGRATIONS = [
    f"""
    CREATE TABLE studies (
        key INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, settings TEXT NOT NULL,
        seed INTEGER NOT NULL, created REAL NOT NULL, issued INTEGER NOT NULL DEFAULT 0,
        reason TEXT, stop_run INTEGER
    );
    CREATE TABLE results (
        study INTEGER NOT NULL, arrival INTEGER NOT NULL, id TEXT, run INTEGER, optimum TEXT NOT NULL,
        value REAL, success INTEGER NOT NULL, solution TEXT, PRIMARY KEY (study, arrival)
    ) WITHOUT ROWID;
    CREATE UNIQUE INDEX results_by_id ON results (study, id) WHERE id IS NOT NULL;
    CREATE UNIQUE INDEX results_by_run ON results (study, run) WHERE run IS NOT NULL;
    CREATE TABLE tickets (
        study INTEGER NOT NULL, run INTEGER NOT NULL, expires REAL NOT NULL, PRIMARY KEY (study, run)
    ) WITHOUT ROWID;
    PRAGMA application_id = {APPLICATION_ID};
    """,
    """
    CREATE TABLE leases (
        study INTEGER NOT NULL, run INTEGER NOT NULL, request TEXT NOT NULL, renewed REAL NOT NULL,
        expires REAL NOT NULL, lost INTEGER, PRIMARY KEY (study, run, request)
    ) WITHOUT ROWID;
    INSERT INTO leases SELECT study, run, '', 0, expires, NULL FROM tickets;
    DROP TABLE tickets;
    ALTER TABLE studies ADD COLUMN abandoned TEXT NOT NULL DEFAULT '[]';
    CREATE TABLE snapshots (
        study INTEGER PRIMARY KEY, arrival INTEGER NOT NULL, status BLOB NOT NULL, state BLOB NOT NULL
    );
    """,
    """
    ALTER TABLE results ADD COLUMN repeats INTEGER;
    ALTER TABLE results ADD COLUMN seconds REAL;
    CREATE INDEX results_by_repeats ON results (study, repeats) WHERE repeats IS NOT NULL;
    """,
]
VERSION = len(_MIGRATIONS)


def read_only(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True))


def check(path: Path) -> None:
    """Looks at the bytes first, because merely opening a database can change it."""
    with path.open("rb") as file:
        header = file.read(100)
    if not header.startswith(b"SQLite format 3\0") or int.from_bytes(header[68:72]) != APPLICATION_ID:
        raise ValueError(
            f"{path} is not an optcensus database, and was left untouched; name another with --db"
        )
    version = int.from_bytes(header[60:64])
    if version <= VERSION and Path(f"{path}-wal").exists():
        with read_only(path) as connection:
            version = connection.execute("PRAGMA user_version").fetchone()[0]
    if not 1 <= version <= VERSION:
        raise ValueError(f"{path} has schema version {version}, so it needs a newer optcensus")


def migrate(connection: sqlite3.Connection) -> None:
    """All steps are one transaction, so a crash leaves the file as it was."""
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version < VERSION:
        steps = "".join(_MIGRATIONS[version:])
        connection.executescript(f"BEGIN; {steps} PRAGMA user_version = {VERSION}; COMMIT;")
