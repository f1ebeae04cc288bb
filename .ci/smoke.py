"""Tries what depends on the operating system: `run` with its time-out and its checkpoint, and `serve`.

It needs only an installed optcensus with the `service` extra, and no shell.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

OPTCENSUS = [sys.executable, "-m", "optcensus"]
# Run 2 starts a child, and both hang.
PROGRAM = """
import json, subprocess, sys
if sys.argv[1] == "2":
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
    with open("child", "w") as file:
        file.write(str(child.pid))
    child.wait()
print(json.dumps(dict.fromkeys(["optimum", "value"], int(sys.argv[1]) % 3)))
"""


def run(folder, *options):
    command = [*OPTCENSUS, "run", "--json", "--workers", "2", "--timeout", "4", *options]
    command += ["--", sys.executable, "-c", PROGRAM, "{run}"]
    result = json.loads(subprocess.check_output(command, cwd=folder, timeout=120))
    child = int(Path(folder, "child").read_text())
    assert not psutil.pid_exists(child) or psutil.Process(child).status() == psutil.STATUS_ZOMBIE
    return result["runs"], result["failed"], result["best_value"]


with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
    for budget in (4, 6):
        files = ["--log", "runs.csv", "--checkpoint", "runs.ckpt"]
        assert run(folder, "--budget", str(budget), *files) == (budget - 1, 1, 0)
    assert len(Path(folder, "runs.csv").read_text().splitlines()) == 1 + 6

    serve = [*OPTCENSUS, "serve", "--port", "0", "--db", "studies.db"]
    with subprocess.Popen(serve, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            assert run(folder, "--server", url, "--study", "smoke", "--budget", "4") == (3, 1, 0)
        finally:
            # On Windows the interpreter of a virtual environment is a child of its launcher.
            for process in (*psutil.Process(server.pid).children(), server):
                process.kill()
print("run and serve work")
