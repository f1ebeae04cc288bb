"""A real server for the tests."""

import sys

import httpx

from forks import Command
from support import ENVIRONMENT, wait_until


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
