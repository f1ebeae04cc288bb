"""Real processes that start at once, since they are forked from one that has imported the package."""

import multiprocessing
import os
import subprocess
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
# Importing starts no threads, so it is safe to fork afterwards.
_CONTEXT.set_forkserver_preload(
    ["optcensus.cli", "optcensus.estimation", "optcensus.programs.local", "optcensus.service.server"]
)
_START = """
import os, runpy, sys
os.chdir(folder)
os.environ.clear()
os.environ.update(environment)
for number, (path, mode) in enumerate(zip(streams, "rww")):
    with open(path, mode) as file:
        os.dup2(file.fileno(), number)
sys.stdin, sys.argv = open(0, closefd=False), ["optcensus", *arguments]
exec(prelude)
runpy.run_module("optcensus", run_name="__main__")
"""


class Command:
    """`optcensus` with these arguments. `prelude` is Python code to run before it."""

    def __init__(self, arguments, env, cwd=".", input="", prelude=""):
        self._folder = tempfile.TemporaryDirectory()
        self._streams = [Path(self._folder.name, name) for name in ("input", "output", "errors")]
        for path, text in zip(self._streams, (input, "", ""), strict=True):
            path.write_text(text)
        self._arguments = list(map(str, arguments))
        given = {"arguments": self._arguments, "environment": env, "folder": os.path.abspath(cwd)}
        # The child gets its code as text, since it cannot import the tests.
        names = given | {"streams": self._streams, "prelude": prelude}
        self.process = _CONTEXT.Process(target=exec, args=(_START, names))
        self.process.start()

    def output(self):
        return self._streams[1].read_text()

    def finish(self, seconds=300):
        """Waits for its end, and kills it if that takes too long."""
        self.process.join(seconds)
        self.process.kill()
        self.process.join()
        with self._folder:
            errors = self._streams[2].read_text()
            return subprocess.CompletedProcess(self._arguments, self.process.exitcode, self.output(), errors)
