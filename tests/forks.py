"""Real processes that start at once, since they are forked from one that has imported the package."""

import multiprocessing
import os
import subprocess
import tempfile
from contextlib import contextmanager
from multiprocessing import forkserver
from pathlib import Path

FORKED = multiprocessing.get_context("forkserver")
_MODULES = "cli comparison estimation hardness programs.local programs.remote service.server solve.entry"
# Importing starts no threads, so it is safe to fork afterwards.
FORKED.set_forkserver_preload(["distributed", *(f"optcensus.{name}" for name in _MODULES.split())])
_START = """
import gc, os, signal, sys
# A collection would copy every page that it shares with its parent.
gc.freeze()
os.chdir(folder)
os.environ.clear()
os.environ.update(environment)
for number, (path, mode) in enumerate(zip(streams, "rww")):
    with open(path, mode) as file:
        os.dup2(file.fileno(), number)
sys.stdin = open(0, closefd=False)
# A test run in the background has Ctrl-C switched off, and would pass that on.
signal.signal(signal.SIGINT, signal.default_int_handler)
exec(code, {"__name__": "__main__"})
"""


class Python:
    """A process that runs this code."""

    def __init__(self, code, env, cwd=".", input=""):
        self._code, self._folder, self._done = code, tempfile.TemporaryDirectory(), None
        self._streams = [Path(self._folder.name, name) for name in ("input", "output", "errors")]
        for path, text in zip(self._streams, (input, "", ""), strict=True):
            path.write_text(text)
        # The child gets its code as text, since it cannot import the tests.
        names = {"code": code, "environment": env, "folder": os.path.abspath(cwd), "streams": self._streams}
        self.process = FORKED.Process(target=exec, args=(_START, names))
        self.process.start()

    def output(self):
        return self._streams[1].read_text()

    def errors(self):
        return self._streams[2].read_text()

    def send_signal(self, number):
        os.kill(self.process.pid, number)

    def finish(self, seconds=300):
        """Waits for its end, and kills it if that takes too long."""
        if self._done is None:
            self.process.join(seconds)
            self.process.kill()
            self.process.join()
            with self._folder:
                status = self.process.exitcode
                self._done = subprocess.CompletedProcess(self._code, status, self.output(), self.errors())
        return self._done

    def __enter__(self):
        return self

    def __exit__(self, *_):
        """It gets time to end what it has started."""
        self.process.terminate()
        self.finish(seconds=30)


class Command(Python):
    """`optcensus` with these arguments. `prelude` is Python code to run before it."""

    def __init__(self, arguments, env, prelude="", **options):
        code = f"import runpy, sys\nsys.argv = {['optcensus', *map(str, arguments)]!r}\n{prelude}\n"
        super().__init__(code + "runpy.run_module('optcensus', run_name='__main__')", env, **options)


@contextmanager
def dask_cluster(workers, threads=1):
    """The client of a real cluster on loopback."""
    import dask
    import distributed

    # Otherwise Dask would start it, with its own list of what to import.
    forkserver.ensure_running()
    options = {"threads_per_worker": threads, "host": "127.0.0.1", "dashboard_address": None}
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}),
        distributed.Client(n_workers=workers, **options) as client,
    ):
        yield client
