"""A study's census as bytes, so that a restart need not replay it. A snapshot is only ever a shortcut."""

import json
import logging
import zlib
from collections.abc import Callable
from typing import Any, TypeVar

from ..census import stored
from ..census.status import plain
from .store import Record, Store
from .study import Study

VERSION = 2
_log = logging.getLogger("optcensus")
T = TypeVar("T")


def _checksum(record: Record, arrival: int, data: bytes) -> bytes:
    """It also ties the snapshot to its study, its place and its format."""
    return zlib.crc32(data, zlib.crc32(f"{VERSION} {record[:5]} {arrival}".encode())).to_bytes(4)


def _pack(members: stored.Members) -> bytes:
    sizes = json.dumps({name: len(data) for name, data in members.items()}).encode()
    return b"".join([sizes, b"\n", *members.values()])


def _unpack(data: bytes) -> stored.Members:
    members, start = {}, data.index(b"\n") + 1
    for name, size in json.loads(data[:start]).items():
        members[name], start = data[start : start + size], start + size
    return members


def save(store: Store, study: Study) -> None:
    with study.ledger.lock:
        state, status = study.ledger.save(), study.current_status()
    state.rest["second_answers"] = study.second_answers
    parts = json.dumps(plain(status)).encode(), _pack(study.encoder.encode(state))
    sealed = (_checksum(study.record, study.arrivals, data) + data for data in parts)
    store.save_snapshot(study.key, study.arrivals, *sealed)
    study.arrivals_in_snapshot = study.arrivals


def _read(store: Store, record: Record, part: str, use: Callable[[bytes, int, int], T]) -> T | None:
    try:
        if (found := store.read_snapshot(record.key, part)) is None:
            return None
        arrival, last_arrival, data = found
        if arrival > last_arrival or data[:4] != _checksum(record, arrival, data[4:]):
            raise ValueError("it is from another release, or does not match its checksum or the results")
        return use(data[4:], arrival, last_arrival)
    except Exception as error:
        _log.warning("the snapshot of %s is rebuilt from its results: %s", record.name, error)
        return None


def status_of(store: Store, record: Record) -> dict[str, Any] | None:
    """The stored status, if nothing can have changed it."""

    def use(data: bytes, arrival: int, last_arrival: int) -> dict[str, Any] | None:
        status: dict[str, Any] = json.loads(data)
        is_current = arrival == last_arrival and status["reason"] == record.reason
        may_change = status["waiting"] or ("time_limit" in record.settings and not status["should_stop"])
        return status if is_current and not may_change else None

    return _read(store, record, "status", use)


def load(store: Store, record: Record) -> Study:
    """From the snapshot, if there is a good one, and the results that came after it."""

    def use(data: bytes, arrival: int, _: int) -> Study:
        study = Study(record)
        state = stored.decode(_unpack(data))
        study.ledger.restore(state)
        study.second_answers = state.rest.get("second_answers", 0)
        if study.arrivals != arrival:
            raise ValueError("it holds another number of results than it says")
        study.arrivals_in_snapshot = arrival
        return study

    study = _read(store, record, "state", use) or Study(record)
    study.replay(store.read_results(record.key, after=study.arrivals))
    study.publish(store.read_leases)
    return study
