"""`optcensus run` is killed, and meets hanging seeds and broken workers, yet must lose no finished run."""

import json
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import httpx
import polars as pl

import optcensus as oc
from common import free_port, start_server, table
from optcensus import _native

KILLS, SEED, MOST_SECONDS = 12, 1, 600
RULE = oc.stop.BoundReached(unseen_mass=0.01)
FIGURES = ["runs", "found", "failed", "best_value", "best_hits", "anytime_lower_bound", "unseen_mass"]
# Its arguments are the seed and the run. It notes each run that it finishes. While the file `slow`
# exists it takes its time, so that the kills fall within the search.
PROGRAM = """
[ $(($0 % 97)) = 0 ] && exec sleep 20
[ $(($0 % 53)) = 0 ] && exit 1
[ -e slow ] && sleep 0.$(($0 % 4))
echo "optimum-$(($0 % 1000 / 7 % 9)) $(($0 % 1000 / 7 % 9))"
echo $1 >> finished
"""


def solver(seed):
    """What the program gives, in Python."""
    optimum = seed % 1000 // 7 % 9
    return None if seed % 97 == 0 or seed % 53 == 0 else (f"optimum-{optimum}", optimum)


def start(folder, *options, program=PROGRAM):
    command = [sys.executable, "-m", "optcensus", "run", "--json", "--value", "last", "--timeout", "2"]
    command += [*map(str, options), "--", "sh", "-c", program, "{seed}", "{run}"]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


def kill(process, luck):
    process.send_signal(luck.choice([signal.SIGKILL, signal.SIGTERM]))
    process.communicate()


def losses(folder, recorded):
    """How many runs a program finished, and how many of those are not on record."""
    finished = set(map(int, (folder / "finished").read_text().split()))
    return len(finished), len(finished - set(recorded))


def locally(folder, luck):
    options = ["--workers", 4, "--seed", SEED, "--log", "runs.csv", "--checkpoint", "runs.ckpt"]
    (folder / "slow").touch()
    for _ in range(KILLS):
        process = start(folder, *options)
        time.sleep(luck.uniform(1.5, 3))
        kill(process, luck)
    (folder / "slow").unlink()
    result = json.loads(start(folder, *options).communicate(timeout=MOST_SECONDS)[0])
    serial = oc.solve(solver, RULE, seed=SEED, integer_seeds=True).to_dict()
    agrees = all(result[name] == serial[name] for name in [*FIGURES, "stop_run"])
    return KILLS, 0, 0, *losses(folder, pl.read_csv(folder / "runs.csv")["run"]), result["stop_run"], agrees


def with_a_server(folder, luck):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    options = ["--server", url, "--study", "soak", "--join", "--workers", 2]
    server, workers, broken = start_server(port, folder / "soak.db"), [], []
    (folder / "slow").touch()
    try:
        census = oc.RemoteCensus(url, "soak", RULE, seed=SEED)
        workers = [start(folder, *options) for _ in range(2)]
        for turn in range(KILLS):
            time.sleep(luck.uniform(1, 2))
            kill(workers[turn % 2], luck)
            workers[turn % 2] = start(folder, *options)
            if turn % 3 == 0:
                broken.append(start(folder, *options, program="exit 1"))
            if turn % 2:
                kill(server, luck)
                server = start_server(port, folder / "soak.db")
        (folder / "slow").unlink()
        for worker in (*workers, *broken):
            worker.communicate(timeout=MOST_SECONDS)
        export = httpx.get(f"{url}/v1/studies/soak/export", trust_env=False).content
        result, stored = census.result(), pl.read_parquet(export)
    finally:
        for process in (*workers, *broken, server):
            process.kill()
    # Runs in hand at the stop are still counted, so the figures are compared at the same number of runs.
    serial = oc.Census(RULE)
    for run in range(1, result.runs + result.failed + 1):
        serial.add(*solver((_native.derive_seed(SEED, run) >> 11) % 2**31) or [None])
    agrees = all(getattr(result, name) == getattr(serial.result(), name) for name in [*FIGURES, "stop_run"])
    quit_early = sum(worker.returncode == 2 for worker in broken)
    return KILLS, KILLS // 2, quit_early, *losses(folder, stored["run"]), result.stop_run, agrees


def main(parent):
    heading = ["worker kills", "server kills", "broken workers that quit", "runs finished", "not on record"]
    row, is_sound = table("`optcensus run`", *heading, "stop run", "figures agree"), True
    for label, soak in [("locally", locally), ("for a server", with_a_server)]:
        (folder := Path(parent, soak.__name__)).mkdir()
        *counts, lost, stop_run, agrees = soak(folder, random.Random(SEED))
        row(label, *counts, lost, stop_run, str(agrees))
        is_sound = is_sound and agrees and not lost
    return is_sound
