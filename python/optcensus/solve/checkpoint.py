"""The checkpoint file: an uncompressed ZIP archive, whose checksums reveal damage.

`docs/formats.md` describes its members. A change to them needs a new version, and a fixture.
"""

import json
import os
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from .. import _checks, _disk
from ..census.stored import Members, upgrade_version_1
from .fingerprint import fingerprint, first_difference
from .source import Description, Source

FORMAT, VERSION = "optcensus checkpoint", 3
# Runs that come in such numbers are quick to make again, and are saved only so often.
_FEW_RUNS, _PAUSE_IF_QUICK = 10, 0.25
_MOST_SECONDS = 1e11
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
)


class Saved(NamedTuple):
    """What a checkpoint holds."""

    version: int
    search: Description
    seed: int
    inputs: dict[str, str]
    """Digests of the user's code and data."""
    identity_version: int
    planned_runs: int | None
    seconds: float
    members: Members

    @classmethod
    def of(cls, header: Any, members: Members) -> "Saved":
        """Earlier versions lack some of the header's fields."""
        return cls(
            version=header["version"],
            search=header["search"],
            seed=_checks.whole("its seed", header["search"]["seed"], 0, 2**64 - 1),
            inputs=header.get("inputs", {}),
            identity_version=1 if header["version"] == 1 or header.get("identity") == 1 else 2,
            planned_runs=header.get("planned"),
            seconds=_checks.real("its time", header["seconds"], 0, _MOST_SECONDS),
            members=members,
        )


def _difference(name: str, saved: object, wanted: object) -> str:
    if name != "lengthening":
        return f"was made with another {name}: {saved}, not {wanted}"
    if saved:
        return 'lengthens its runs in stages, so it goes on only under "best", a time limit or a target'
    return 'has runs of one length, so its search "auto" cannot go on under the rule "best"'


class Checkpoint:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path).expanduser()
        self._saved_runs, self._saved_at, self._seconds_to_save = 0, 0.0, 0.0
        self._search: Description | None = None
        self._inputs: dict[str, str] | None = None

    def _refusal(self, cause: str, remedy: str = "") -> ValueError:
        return ValueError(
            f"the checkpoint {self._path} {cause}. It was left untouched; name "
            f"another file to start afresh{remedy}"
        )

    def _unwritable(self, error: OSError) -> OSError:
        return OSError(error.errno, f"cannot write the checkpoint: {error.strerror}", str(self._path))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system frees the lock if this process dies."""
        from filelock import FileLock, Timeout

        try:
            self._path.parent.stat()
            lock = FileLock(f"{self._path.resolve()}.lock", timeout=0)
            lock.acquire()
        except Timeout:
            raise self._refusal("is in use by another solve") from None
        except OSError as error:
            raise self._unwritable(error) from None
        try:
            yield
        finally:
            lock.release()

    def load(self) -> Saved | None:
        if not self._path.exists():
            return None
        with self._path.open("rb") as file:
            try:
                archive = zipfile.ZipFile(file)
                members = archive.infolist()
                if (
                    any(m.compress_type for m in members)
                    or sum(max(m.file_size, m.compress_size) for m in members) > self._path.stat().st_size
                ):
                    raise ValueError("its members are not stored plainly")
                header = json.loads(archive.read("header.json"))
                if header["format"] != FORMAT:
                    raise ValueError("its header names another format")
                if _checks.whole("its version", header["version"], 1) <= VERSION:
                    return Saved.of(header, {name: archive.read(name) for name in archive.namelist()})
            except _DAMAGE as error:
                raise self._refusal(f"is damaged, or is not a checkpoint ({error})") from None
        raise self._refusal(f"has format version {header['version']}, which needs a newer optcensus")

    def resume(self, saved: Saved, source: Source, is_trusted: bool) -> None:
        members = saved.members
        for name, wanted in source.description().items():
            if (given := saved.search.get(name)) != wanted:
                raise self._refusal(_difference(name, given, wanted))
        self._inputs = fingerprint(source.inputs())
        try:
            changed = None if is_trusted else first_difference(saved.inputs, self._inputs)
            if changed is None:
                if saved.version == 1:
                    members = upgrade_version_1(members, is_function="match" in saved.search)
                source.restore(members, saved.seconds)
        except _DAMAGE as error:
            raise self._refusal(f"is damaged ({error})") from None
        if changed is not None:
            raise self._refusal(
                f'was made for another problem: "{changed}" has changed since',
                ", or pass trust_checkpoint=True if that change does not alter the runs",
            )

    def is_due(self, source: Source) -> bool:
        runs = source.finished - self._saved_runs
        # Saving takes at most a tenth of the time, however large the file grows.
        pause = max(9 * self._seconds_to_save, _PAUSE_IF_QUICK if runs > _FEW_RUNS else 0)
        return runs != 0 and time.monotonic() >= self._saved_at + pause

    def save(self, source: Source, is_last: bool = False) -> None:
        started, members = time.monotonic(), source.dump()
        self._search = self._search or source.description()
        if self._inputs is None:
            self._inputs = fingerprint(source.inputs())
        elif is_last:
            # What the runs themselves changed, such as a count of calls, is no part of the problem.
            self._inputs = dict(self._inputs.items() & fingerprint(source.inputs()).items())
        header = {
            "format": FORMAT,
            "version": VERSION,
            "search": self._search,
            "inputs": dict(sorted(self._inputs.items())),
            "identity": source.settings.identity_version,
            "planned": source.settings.planned_runs,
            "seconds": source.counter.seconds,
        }
        try:
            with _disk.replacing(self._path) as file, zipfile.ZipFile(file, "w") as archive:
                archive.writestr("header.json", json.dumps(header))
                for name, data in members.items():
                    archive.writestr(name, data)
        except OSError as error:
            raise self._unwritable(error) from None
        self._saved_runs, self._saved_at = source.finished, time.monotonic()
        self._seconds_to_save = self._saved_at - started
