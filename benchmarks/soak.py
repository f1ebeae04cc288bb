"""Workers and servers are killed, and replies dropped, yet the study must end as a serial search does."""

import multiprocessing
import random
import sys
import tempfile
import time

import httpx

import optcensus as oc
import soak_programs
from common import free_port, start_server, table
from optcensus import _native

WORKERS, SERVER_KILLS, DROPPED_SHARE, SEED, MOST_SECONDS = 8, 50, 0.05, 1, 1200
RULE = oc.stop.BoundReached(unseen_mass=0.005)
FIGURES = [
    "runs",
    "found",
    "failed",
    "best_value",
    "best_hits",
    "anytime_lower_bound",
    "unseen_mass",
    "better_ratio",
]
context = multiprocessing.get_context("fork")


def solver(seed):
    optimum = int(random.Random(seed).expovariate(0.4))
    return f"optimum {optimum}", -optimum


def work(url, dropped, pace):
    """It loses some replies after the server has acted on the request."""
    send, luck = httpx.HTTPTransport.handle_request, random.Random()

    def lossy(transport, request):
        response = send(transport, request)
        if luck.random() < DROPPED_SHARE:
            response.close()
            dropped.value += 1
            raise httpx.ReadError("the reply was dropped")
        return response

    httpx.HTTPTransport.handle_request = lossy
    with oc.RemoteCensus(url, "soak", create=False, patience=120) as census:
        while tickets := census.tickets(seconds=3):
            time.sleep(luck.expovariate(1) * pace.value)
            census.add(*solver(tickets[0].seed), run=tickets[0].run)


def serially(runs=None):
    census = oc.Census(RULE)
    while census.runs < runs if runs else not census.should_stop:
        census.add(*solver(_native.derive_seed(SEED, census.runs + 1) >> 11))
    return census.result()


def main(folder):
    port = free_port()
    url, luck, deadline = f"http://127.0.0.1:{port}", random.Random(SEED), time.monotonic() + MOST_SECONDS
    dropped, pace = context.RawValue("i", 0), context.RawValue("d", 0.1)

    def start_worker():
        worker = context.Process(target=work, args=(url, dropped, pace), daemon=True)
        worker.start()
        return worker

    server, workers, worker_kills, server_kills = start_server(port, f"{folder}/soak.db"), [], 0, 0
    try:
        census = oc.RemoteCensus(url, "soak", RULE, seed=SEED)
        workers = [start_worker() for _ in range(WORKERS)]
        while not census.should_stop and time.monotonic() < deadline:
            time.sleep(luck.uniform(0.2, 1.2))
            victim = luck.randrange(WORKERS)
            workers[victim].kill()
            workers[victim], worker_kills = start_worker(), worker_kills + 1
            if server_kills < SERVER_KILLS:
                server.kill()
                server.communicate()
                server, server_kills = start_server(port, f"{folder}/soak.db"), server_kills + 1
            else:
                pace.value = 0.005
        for worker in workers:
            worker.join(30)
        result = census.result()
    finally:
        for process in (*workers, server):
            process.kill()
    # Runs in hand at the stop are still counted, so the figures are compared at the same number of runs.
    alone, as_long = serially(), serially(result.runs)
    agrees = all(getattr(result, name) == getattr(as_long, name) for name in FIGURES)
    row = table(
        "server kills", "worker kills", "replies dropped", "stop run", "serial stop run", "figures agree"
    )
    row(server_kills, worker_kills, dropped.value, result.stop_run, alone.stop_run, str(agrees))
    return agrees and result.stop_run == alone.stop_run and server_kills == SERVER_KILLS


with tempfile.TemporaryDirectory() as name:
    are_sound = [main(name), soak_programs.main(name)]
    sys.exit(0 if all(are_sound) else "a soak differs from the serial search, lost a run, or ended too soon")
