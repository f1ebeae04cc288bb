"""Real processes for the tests, and solvers that those can import."""

import io
import json
import os
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import httpx
import pytest

from forks import Command, Python

# The tests already run side by side, and threads within each would fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"
COMMAND = [sys.executable, "-m", "optcensus"]
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "OPTCENSUS_TOKEN"}
ENVIRONMENT |= {
    "PYTHONPATH": str(ROOT / "tests"),
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
}
ENVIRONMENT |= {"NO_PROXY": "127.0.0.1,localhost", "no_proxy": "127.0.0.1,localhost"}


def checked(done, status):
    assert done.returncode == status, done.stdout[-2000:] + done.stderr[-3000:]
    assert "Traceback" not in done.stderr
    return done


def run(*command, status=0, **options):
    options = {"capture_output": True, "text": True, "timeout": 300, "env": ENVIRONMENT} | options
    return checked(subprocess.run(list(map(str, command)), **options), status)


def python(code, **options):
    """What it prints. For code that needs a process of its own, but not a fresh interpreter."""
    return checked(Python(code, ENVIRONMENT, **options).finish(), 0).stdout


def json_of(command):
    """What a `Command` has printed by its end."""
    return json.loads(command.finish(seconds=60).stdout)


def in_this_process(*arguments):
    """Runs the command's `main`, and undoes what that sets for its process."""
    from optcensus.cli import main

    output, errors, command = io.StringIO(), io.StringIO(), ["optcensus", *map(str, arguments)]
    with (
        mock.patch("sys.argv", command),
        mock.patch("optcensus._options._usual"),
        warnings.catch_warnings(),
        redirect_stdout(output),
        redirect_stderr(errors),
    ):
        try:
            main()
        except SystemExit as ending:
            return subprocess.CompletedProcess(command, ending.code, output.getvalue(), errors.getvalue())


def cli(*arguments, status=0, **options):
    """An interpreter takes a second to start, so a call gets a forked one, or none if it only reads files."""
    is_timed = arguments[0] == "solve" and "--seconds" in arguments
    if options or is_timed or arguments[0] not in ("estimate", "bound", "solve", "count", "classify"):
        return checked(Command(arguments, **{"env": ENVIRONMENT} | options).finish(), status)
    return checked(in_this_process(*arguments), status)


def cli_json(command, *arguments, **options):
    return json.loads(cli(command, "--json", *arguments, **options).stdout)


@contextmanager
def warnings_of(category, match=None):
    """For counting them. The garbage collector, or another thread, may warn of other things at any moment."""
    with pytest.warns(category, match=match) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", category)
        yield caught


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def uneven_solver(rng):
    """Optimum 0 is the slowest to reach, so runs finish out of order."""
    optimum = int(rng.geometric(0.4)) - 1
    time.sleep(0.003 if optimum == 0 else 0)
    return {"at": (optimum, rng.normal(optimum, 1e-7)), "tags": {"a"}}, -optimum


def close_optima(rng):
    optimum = 1e-7 * rng.geometric(0.5)
    return optimum + rng.normal(0, 1e-13), optimum


def slow_solver(_):
    time.sleep(0.6)
    return 1


def deadly_solver(deadly_seed, seed):
    if seed == deadly_seed:
        os._exit(1)
    return seed % 3


def marking_solver(folder, slow_seed, seed):
    """Notes which process made each run. One run waits for the file `go`."""
    with (folder / str(seed)).open("a") as file:
        print(os.getpid(), file=file)
    wait_until(lambda: seed != slow_seed or (folder / "go").exists())
    return seed % 3


class Server:
    """`optcensus serve` on a free loopback port."""

    def __init__(self, database, token=None, port=0, prelude=""):
        environment = ENVIRONMENT | ({"OPTCENSUS_TOKEN": token} if token else {})
        self._command = Command(["serve", "--port", port, "--db", database], environment, prelude=prelude)
        self.process = self._command.process
        wait_until(lambda: self._command.output().endswith("\n") or not self.process.is_alive())
        assert self.process.is_alive(), self._command.finish().stderr
        self.database, self.url = database, self._command.output().split()[-1]
        headers = {"authorization": f"Bearer {token}"} if token else {}
        # Plain HTTP needs no certificates, and they are slow to load.
        options = {"timeout": 60, "trust_env": False, "verify": False}
        self.http = httpx.Client(base_url=self.url, headers=headers, **options)

    def create(self, name, **settings):
        return self.http.post("/v1/studies", json={"name": name, **settings})

    def report(self, name, *results):
        return self.http.post(f"/v1/studies/{name}/results", json={"results": results})

    def tickets(self, name, **request):
        return self.http.post(f"/v1/studies/{name}/tickets", json=request).json()["tickets"]

    def status(self, name):
        return self.http.get(f"/v1/studies/{name}").json()

    def export(self, name, path):
        path.write_bytes(
            self.http.get(f"/v1/studies/{name}/export", params={"format": path.suffix[1:]}).content
        )
        return path

    def __enter__(self):
        return self

    def __exit__(self, *_):
        sys.stderr.write(self._command.finish(seconds=0).stderr)
        self.http.close()
