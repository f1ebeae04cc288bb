"""HTTP to one server, with retries."""

import math
import os
import re
import ssl
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from .. import _checks

with _checks.extra("service"):
    import httpx

_LONGEST_WAIT, _SHORTEST_WAIT, _LONGEST_PAUSE = 60.0, 0.5, 2.0


class Connection:
    def __init__(self, url: str, token: str | None, patience: float) -> None:
        if urlsplit(url).scheme not in ("http", "https"):
            raise ValueError(f"the server's address must begin with http:// or https://, unlike {url!r}")
        token = (token or os.environ.get("OPTCENSUS_TOKEN") or "").strip()
        if not re.fullmatch(r"[!-~]*", token):
            raise ValueError("the token must be one word of printable ASCII")
        self.patience, self._url = patience, url
        self._headers = {"authorization": f"Bearer {token}"} if token else {}
        self._say: Callable[[str], None] | None = None
        self._is_away = False
        self._open()

    def wait_for_ever(self, say: Callable[[str], None]) -> None:
        """`say` is told when the server goes away, and when it is back."""
        self.patience, self._say = math.inf, say

    def stop_waiting(self, patience: float) -> None:
        self.patience, self._say = patience, None

    def _tell(self, news: str, is_away: bool) -> None:
        if self._say and is_away != self._is_away:
            self._is_away = is_away
            self._say(news)

    def _open(self) -> None:
        address = urlsplit(self._url)
        is_local = address.hostname in ("localhost", "127.0.0.1", "::1")
        # Loading the certificates takes a tenth of a second, so plain HTTP gets a context that trusts none.
        trust = True if address.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self._http = httpx.Client(
            base_url=self._url, headers=self._headers, verify=trust, trust_env=not is_local
        )
        self._process = os.getpid()

    def close(self) -> None:
        if self._process == os.getpid():
            self._http.close()

    def call(
        self,
        method: str,
        path: str,
        body: Any = None,
        spare: tuple[int, ...] = (),
        patience: float | None = None,
    ) -> Any:
        """A status in `spare` gives `None` rather than an error."""
        if self._process != os.getpid():
            # A forked child must not speak on its parent's socket.
            self._open()
        started, pause = time.monotonic(), 0.05

        def left() -> float:
            """The patience of the connection may change while a request waits."""
            return started + (self.patience if patience is None else patience) - time.monotonic()

        while True:
            try:
                has_no_patience = (self.patience if patience is None else patience) == 0
                wait = _LONGEST_WAIT if has_no_patience else min(max(left(), _SHORTEST_WAIT), _LONGEST_WAIT)
                response = self._http.request(method, path, json=body, timeout=wait)
                if response.status_code < 500 and response.status_code != 429:
                    break
                cause = _cause(response)
            except httpx.TransportError as error:
                cause = str(error) or type(error).__name__
            complaint = f"no answer from the server at {self._http.base_url.copy_with(userinfo=b'')}: {cause}"
            if pause > left():
                raise ConnectionError(complaint)
            if time.monotonic() - started > _LONGEST_PAUSE:
                self._tell(f"There is {complaint}. The runs go on, and are reported when it is back.", True)
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)
        self._tell("The server is back.", False)
        if response.status_code in spare:
            return None
        if not response.is_success:
            raise ValueError(_cause(response))
        return response.json()


def _cause(response: httpx.Response) -> str:
    try:
        error = response.json()["error"]
        return f"{error['field']}: {error['message']}" if error["field"] else str(error["message"])
    except (ValueError, LookupError, TypeError):
        return f"HTTP status {response.status_code}"
