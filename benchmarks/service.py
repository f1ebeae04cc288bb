"""A real server on loopback: throughput beside Optuna on SQLite, a large study, and twenty kills."""

import asyncio
import io
import itertools
import json
import random
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import numpy as np
import optuna
import polars as pl

import optcensus as oc
from common import table

# Distinct, and scattered as UUIDs are.
ids = (f"{number * 0x9E3779B97F4A7C15 % 2**64:016x}" for number in itertools.count())


@contextmanager
def server(database):
    command = [sys.executable, "-m", "optcensus", "serve", "--port", "0", "--db", database]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().split()[-1]
            # A rule that never holds keeps every study at work.
            for name in ("single", "batch"):
                study = {"name": name, "stop": {"kind": "bound_reached", "unseen_mass": 1e-9}, "budget": None}
                httpx.post(f"{url}/v1/studies", json=study, timeout=120, trust_env=False).raise_for_status()
            yield url, process
        finally:
            process.kill()


async def client(url, study, size, deadline, latencies, acknowledged):
    """Raw sockets, because an HTTP library would take more of the two cores than the server does."""
    reader, writer = await asyncio.open_connection("127.0.0.1", int(url.rpartition(":")[2]))
    while time.perf_counter() < deadline:
        keys = [random.getrandbits(18) for _ in range(size)]
        results = [{"id": next(ids), "optimum": f"{key:032b}", "value": key % 1000} for key in keys]
        body, started = json.dumps({"results": results}), time.perf_counter()
        head = (
            f"POST /v1/studies/{study}/results HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json"
        )
        writer.write(f"{head}\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode())
        reply = await reader.readuntil(b"\r\n\r\n")
        assert reply.startswith(b"HTTP/1.1 200")
        await reader.readexactly(int(reply.partition(b"content-length: ")[2].split()[0]))
        latencies.append(time.perf_counter() - started)
        acknowledged += [result["id"] for result in results]
    writer.close()


def load(url, study, clients, size, seconds, kill=None):
    """The ids acknowledged, their rate, and the 50th and 99th percentile of the latency in ms."""
    latencies, acknowledged, started = [], [], time.perf_counter()

    async def run():
        if kill:
            asyncio.get_running_loop().call_later(random.uniform(0.1, seconds / 2), kill)
        work = (client(url, study, size, started + seconds, latencies, acknowledged) for _ in range(clients))
        await asyncio.gather(*work, return_exceptions=kill is not None)

    asyncio.run(run())
    return (
        acknowledged,
        len(acknowledged) / (time.perf_counter() - started),
        *1000 * np.percentile(latencies, [50, 99]),
    )


def optuna_rate(path):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study, started = optuna.create_study(storage=f"sqlite:///{path}"), time.perf_counter()
    for value in range(300):
        study.tell(study.ask(), value)
    return 300 / (time.perf_counter() - started)


def get(url, path):
    return httpx.get(f"{url}/v1/studies/{path}", timeout=120, trust_env=False)


random.seed(1)
with tempfile.TemporaryDirectory(dir=Path(__file__).parent) as folder:
    peer = optuna_rate(f"{folder}/optuna.db")
    row = table("load", "results/s", "p50, ms", "p99, ms", "rate / Optuna's")
    row("Optuna ask and tell", peer, "", "", 1)

    def measure(label, url, study, clients, size, seconds):
        _, *figures = load(url, study, clients, size, seconds)
        # The peer has no batches to compare with.
        row(label, *figures, figures[0] / peer if size == 1 else "")

    with server(f"{folder}/large.db") as (url, _):
        measure("32 clients, single results", url, "single", 32, 1, 5)
        measure(f"1 client, study of {get(url, 'single').json()['runs']:,}", url, "single", 1, 1, 2)
        measure("4 clients, batches of 1,000", url, "batch", 4, 1000, 5)
        while get(url, "batch").json()["runs"] < 10**6:
            load(url, "batch", 4, 1000, 1)
        measure(f"1 client, study of {get(url, 'batch').json()['runs']:,}", url, "batch", 1, 1, 2)
        # The server takes its snapshot once it is idle.
        time.sleep(8)
    with server(f"{folder}/many.db") as (url, _), httpx.Client(trust_env=False) as http:
        for number in range(5000):
            http.post(f"{url}/v1/studies", json={"name": f"study-{number}"})
    row = table("start after a kill", "status answered, s", "/ empty", "a result accepted, s")
    empty = None
    for label, name in [("empty", "empty"), ("a million results", "large"), ("5,000 studies", "many")]:
        started = time.perf_counter()
        with server(f"{folder}/{name}.db") as (url, _):
            get(url, "batch").raise_for_status()
            answered = time.perf_counter() - started
            httpx.post(f"{url}/v1/studies/batch/results", json={"optimum": "a"}, timeout=120, trust_env=False)
            empty = empty or answered
            row(label, answered, answered / empty, time.perf_counter() - started)

    sent = []
    for _ in range(20):
        with server(f"{folder}/killed.db") as (url, process), suppress(IndexError):
            sent += load(url, "single", 16, 5, 2, process.kill)[0]
    with server(f"{folder}/killed.db") as (url, _):
        stored, status = (
            pl.read_parquet(io.BytesIO(get(url, "single/export").content)),
            get(url, "single").json(),
        )
    replay = oc.estimate(stored).row(0, named=True)
    agrees = all(
        replay[name] == status[name] for name in ("runs", "found", "lower_bound", "unseen_mass", "best_value")
    )
    row = table("kills", "acknowledged", "lost", "doubled", "status equals a replay")
    row(20, len(sent), len(set(sent) - set(stored["id"])), len(stored) - stored["id"].n_unique(), str(agrees))
