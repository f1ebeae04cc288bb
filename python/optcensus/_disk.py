"""Writes that survive a crash, on every system."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

# Windows cannot replace a file that someone has open, as a virus scanner or an editor may for a moment.
_TRIES_IF_OPEN, _PAUSE_SECONDS = 50, 0.1


def flush(file: IO[Any]) -> None:
    """Returns once the file is on the disk itself."""
    file.flush()
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the data in the drive's cache. Some file systems offer nothing more.
        with suppress(OSError):
            fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)
            return
    os.fsync(file.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A new file beside the old one, which takes its place once it is whole and on disk."""
    draft = path.with_name(f"{path.name}.part")
    try:
        with draft.open("wb") as file:
            yield file
            flush(file)
        _rename(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def _rename(draft: Path, path: Path) -> None:
    if os.name == "nt":
        for _ in range(_TRIES_IF_OPEN):
            with suppress(PermissionError):
                return os.replace(draft, path)
            time.sleep(_PAUSE_SECONDS)
    return os.replace(draft, path)
