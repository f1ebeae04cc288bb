"""Nothing that was acknowledged is lost, and a file that is not ours is not touched."""

import itertools
import random
import shutil
import sqlite3
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import httpx
import polars as pl
import pytest

import optcensus as oc
from servers import Server
from support import ROOT, cli, wait_until

FIXTURE = ROOT / "tests" / "fixtures" / "studies-v1.db"


def test_kills_under_load_lose_and_double_nothing(tmp_path):
    acknowledged, numbers, moments = [], itertools.count(), random.Random(1)

    def report(server):
        with suppress(httpx.TransportError):
            for batch in numbers:
                results = [{"id": f"{batch}-{i}", "optimum": batch * i % 97, "value": 1} for i in range(7)]
                assert server.report("a", *results).status_code == 200
                acknowledged.extend(result["id"] for result in results)

    for _ in range(5):
        with Server(tmp_path / "a.db") as server, ThreadPoolExecutor(6) as pool:
            server.create("a")
            before, clients = len(acknowledged), [pool.submit(report, server) for _ in range(6)]
            try:
                wait_until(lambda before=before: len(acknowledged) > before)
                time.sleep(moments.uniform(0, 0.3))
            finally:
                server.process.kill()
            assert [client.result() for client in clients] == [None] * 6
    with Server(tmp_path / "a.db") as server:
        log, status = pl.read_parquet(server.export("a", tmp_path / "a.parquet")), server.status("a")
    assert set(acknowledged) <= set(log["id"]) and log["id"].is_unique().all() and len(log) % 7 == 0
    assert oc.estimate(log).select("runs", "unseen_mass", "stop_run").row(0) == (
        status["runs"],
        status["unseen_mass"],
        status["stop_run"],
    )


def test_the_client_waits_out_a_restart_and_a_verdict_of_the_clock_survives_it(tmp_path):
    with Server(tmp_path / "a.db") as server:
        census = oc.RemoteCensus(server.url, "a", oc.stop.TimeLimit(0))
        census.add("x")
    adding = threading.Thread(target=census.add, args=["y"])
    adding.start()
    with Server(tmp_path / "a.db", port=server.url.rpartition(":")[2]):
        adding.join()
        assert (census.runs, census.result().reason, census.result().stop_run) == (2, "time_limit", 1)
    with pytest.raises(ConnectionError):
        oc.RemoteCensus(server.url, "a", patience=0.1)


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files with setrlimit")
def test_a_full_disk_gives_an_error_and_no_damage(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))"
    with Server(tmp_path / "a.db", prelude=limit) as server:
        server.create("a")
        statuses = [server.report("a", *[{"optimum": "x" * 500}] * 100).status_code for _ in range(20)]
        assert statuses[0] == 200 and statuses[-1] in (503, 507)
        assert server.status("a")["runs"] == 100 * statuses.count(200)
    with Server(tmp_path / "a.db") as server:
        assert server.report("a", {"optimum": "x"}).json()["runs"] == 100 * statuses.count(200) + 1


def test_a_version_1_database_opens_whole(tmp_path):
    with Server(shutil.copy(FIXTURE, tmp_path)) as server:
        done, open_ = server.status("done"), server.status("open")
        assert (done["reason"], done["stop_run"], done["runs"], done["failed"], done["best"]) == (
            "max_runs",
            2,
            3,
            1,
            [0, 1],
        )
        assert (open_["runs"], open_["found"], open_["waiting"], open_["best_value"]) == (2, 1, 1, 9)
        assert server.tickets("open", count=1) == [
            {"run": 3, "seed": 4377092340787666, "seed31": 4377092340787666 % 2**31}
        ]
        assert server.report("done", {"id": "a", "optimum": "01", "value": 2}).json()["duplicates"] == 1


def test_foreign_newer_and_busy_databases_are_refused_untouched(tmp_path, write):
    for name, script in [
        ("foreign.db", "CREATE TABLE t (x)"),
        (shutil.copy(FIXTURE, tmp_path / "newer.db"), "PRAGMA user_version = 99"),
    ]:
        with closing(sqlite3.connect(tmp_path / name)) as connection:
            connection.executescript(script)
    write("notes.txt", "not a database")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in before:
        assert ("newer optcensus" if path.stem == "newer" else "not an optcensus") in cli(
            "serve", "--port", 0, "--db", path, status=2
        ).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    with Server(tmp_path / "a.db"):
        assert "another server" in cli("serve", "--port", 0, "--db", tmp_path / "a.db", status=2).stderr


def stored(path, query):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(query).fetchall()


def test_a_snapshot_changes_nothing_and_a_bad_one_is_rebuilt(tmp_path):
    rng, path = random.Random(1), tmp_path / "a.db"
    runs = [[rng.randrange(400) + rng.gauss(0, 1e-7), 0.5] for _ in range(3000)]
    results = [{"optimum": point, "value": round(point[0])} for point in runs]
    with Server(path) as server:
        for name in ("whole", "resumed"):
            server.create(name, seed=1)
        server.report("whole", *results, {"run": 2, "optimum": [0.0, 0.5], "value": -1})
        server.report("resumed", *results[:2000], {"run": 2, "optimum": [0.0, 0.5], "value": -1})
        expected = server.status("whole") | {"name": "resumed"}
        wait_until(lambda: len(stored(path, "SELECT study FROM snapshots")) == 2)
    with Server(path) as server:
        server.report("resumed", *results[2000:])
        assert server.status("resumed") == expected
    for damage in ("state = substr(state, 1, 900)", "arrival = arrival - 1", "status = 'x', state = 7"):
        stored(path, f"UPDATE snapshots SET {damage}")
        with Server(path) as server:
            assert server.status("resumed") == expected


def test_a_version_2_database_opens_whole(tmp_path):
    with Server(shutil.copy(FIXTURE.with_name("studies-v2.db"), tmp_path)) as server:
        status = server.status("a")
        assert (status["runs"], status["found"], status["failed"], status["abandoned_runs"]) == (
            600,
            7,
            1,
            [1],
        )
        assert [ticket["run"] for ticket in server.tickets("a", id="held")] == [2]
        assert server.report("a", {"optimum": 9, "value": -1}).json()["found"] == 8


def test_the_main_file_soon_holds_everything_and_the_log_stays_small(tmp_path):
    with Server(tmp_path / "a.db") as server:
        server.create("a")
        for batch in range(400):
            server.report("a", *({"id": f"{i * 7919 % 400}-{batch}", "optimum": i} for i in range(20)))
        assert (tmp_path / "a.db-wal").stat().st_size < 6e6

        def is_complete():
            with suppress(sqlite3.Error):
                copy = shutil.copy(tmp_path / "a.db", tmp_path / "copy.db")
                return stored(copy, "SELECT count(*) FROM results") == [(8000,)]

        wait_until(is_complete)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere only the lock file guards the database")
def test_deleting_the_lock_file_lets_no_second_server_in(tmp_path):
    with Server(tmp_path / "a.db"):
        (tmp_path / "a.db.lock").unlink()
        assert "another server" in cli("serve", "--port", 0, "--db", tmp_path / "a.db", status=2).stderr


def test_an_sqlite_with_few_variables_takes_large_batches(tmp_path):
    prelude = """
import sqlite3
class Old(sqlite3.Connection):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 999)
sqlite3.connect = Old
"""
    with Server(tmp_path / "a.db", prelude=prelude) as server:
        server.create("a")
        assert server.report("a", *({"id": str(i), "optimum": i} for i in range(2500))).json()["runs"] == 2500


def test_a_version_3_database_opens_whole(tmp_path):
    with Server(shutil.copy(FIXTURE.with_name("studies-v3.db"), tmp_path)) as server:
        status = server.status("a")
        assert (status["runs"], status["waiting"], status["best_value"], status["run_seconds"]) == (
            600,
            1,
            -1,
            2,
        )
        assert "run 7 was answered twice" in status["notes"][0]
        assert server.report("a", {"run": 601, "optimum": 0, "value": 0}).json()["runs"] == 602
