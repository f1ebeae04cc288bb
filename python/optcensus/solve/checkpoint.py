"""The checkpoint file: an uncompressed ZIP archive, whose checksums reveal damage.

`docs/formats.md` describes its members. A change to them needs a new version, and a fixture.
"""

import json
import os
import time
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import _checks, _native
from ..census import counts as stored

FORMAT, VERSION = "optcensus checkpoint", 1
_ARRAYS = {"hits": "<u8", "first_runs": "<u8", "values": "<f8", "singles": "<u8"}
_DAMAGE = (
    ArithmeticError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
)


class Source(Protocol):
    counts: _native.Census

    def search(self) -> dict[str, Any]: ...
    def dump(self) -> bytes: ...
    def restore(self, optima: bytes) -> None: ...


class Saved(NamedTuple):
    header: dict[str, Any]
    members: dict[str, bytes]


class Checkpoint:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path).expanduser()
        self._due = 0.0
        self._search: dict[str, Any] | None = None

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(
            f"the checkpoint {self._path} {cause}. It was left untouched; name another file to start afresh"
        )

    def load(self) -> Saved | None:
        if not self._path.exists():
            return None
        with self._path.open("rb") as file:
            try:
                archive = zipfile.ZipFile(file)
                size = self._path.stat().st_size
                if any(
                    m.compress_type or max(m.file_size, m.compress_size) > size for m in archive.infolist()
                ):
                    raise ValueError("its members are not stored plainly")
                header = json.loads(archive.read("header.json"))
                if header["format"] != FORMAT:
                    raise ValueError("its header names another format")
                if _checks.whole("its version", header["version"], 1) <= VERSION:
                    _checks.whole("its seed", header["search"]["seed"], 0, 2**64 - 1)
                    return Saved(header, {name: archive.read(name) for name in ("optima", *_ARRAYS)})
            except _DAMAGE as error:
                raise self._refusal(f"is damaged, or is not a checkpoint ({error})") from None
        raise self._refusal(f"has format version {header['version']}, which needs a newer optcensus")

    def resume(self, saved: Saved, source: Source) -> None:
        header = saved.header
        for name, wanted in source.search().items():
            if (given := header["search"].get(name)) != wanted:
                raise self._refusal(f"was made with another {name}: {given}, not {wanted}")
        try:
            arrays = {
                name: np.frombuffer(saved.members[name], code).astype(code[1:])
                for name, code in _ARRAYS.items()
            }
            source.counts.restore(failed=header["failed"], best=header["best"], **arrays)
            source.counts.seconds = _checks.real("its time", header["seconds"], 0)
            source.restore(saved.members["optima"])
        except _DAMAGE as error:
            raise self._refusal(f"is damaged ({error})") from None

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, source: Source) -> None:
        """Writes a new file beside the old one, and renames it over that once it is on disk."""
        started, state, optima = time.monotonic(), stored.dump(source.counts), source.dump()
        self._search = self._search or source.search()
        header = {
            "format": FORMAT,
            "version": VERSION,
            "search": self._search,
            "seconds": source.counts.seconds,
        }
        draft = self._path.with_name(f"{self._path.name}.part")
        try:
            with draft.open("wb") as file:
                with zipfile.ZipFile(file, "w") as archive:
                    archive.writestr(
                        "header.json", json.dumps(header | {"failed": state["failed"], "best": state["best"]})
                    )
                    archive.writestr("optima", optima)
                    for name, code in _ARRAYS.items():
                        archive.writestr(name, state[name].astype(code).tobytes())
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, self._path)
        except OSError as error:
            raise OSError(
                error.errno, f"cannot write the checkpoint: {error.strerror}", str(self._path)
            ) from None
        finally:
            with suppress(OSError):
                draft.unlink()
        # Saving takes at most a tenth of the time, however large the file grows.
        self._due = time.monotonic() + max(0.25, 9 * (time.monotonic() - started))
