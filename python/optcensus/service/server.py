"""Starts the service."""

import gc
import re
import socket
import sqlite3
import sys
from pathlib import Path

import uvicorn

from .app import build
from .guard import is_loopback
from .store import Store
from .writer import Writer


def run(host: str, port: int, database: Path, token: str | None) -> None:
    if token is None and not is_loopback(host):
        raise ValueError(f"serving on {host} needs a token: set OPTCENSUS_TOKEN, or give --token-file")
    if token is not None and not re.fullmatch(r"[!-~]+", token):
        raise ValueError("the token must be one word of printable ASCII")
    # A full collection walks every optimum, so it would slow the start and stall requests as studies grow.
    gc.set_threshold(50_000, 20, 1000)
    # The writer gives up the interpreter lock for each statement, and by default waits 5 ms to regain it.
    sys.setswitchinterval(0.0005)
    try:
        writer = Writer(Store(database))
    except sqlite3.Error as error:
        raise ValueError(f"cannot open {database}: {error}") from None
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except OSError as error:
        writer.close()
        raise ValueError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    app = build(writer, token, is_loopback(host))
    address = f"[{host}]" if ":" in host else host
    print(f"Serving {database} on http://{address}:{listener.getsockname()[1]}", flush=True)
    config = uvicorn.Config(
        app,
        log_level="warning",
        access_log=False,
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=5,
    )
    uvicorn.Server(config).run([listener])
