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
    # A worker that imports this file for its solvers would wait a second for pytest.
    import pytest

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
