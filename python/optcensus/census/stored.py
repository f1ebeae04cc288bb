"""A ledger's state as named bytes, for checkpoints and the service's snapshots.

`docs/formats.md` describes the members. A change to them needs a new version of both, and fixtures.
"""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import tagged
from .counts import SavedCounts
from .ledger import Kept, State

Members = dict[str, bytes]

_ARRAYS = {"hits": "<u8", "first_runs": "<u8", "values": "<f8", "singles": "<u8"}


def _array(data: bytes, code: str) -> Any:
    return np.frombuffer(data, code).astype(code[1:])


def encode_counts(counts: SavedCounts) -> Members:
    members = {name: getattr(counts, name).astype(code).tobytes() for name, code in _ARRAYS.items()}
    return members | {
        "sequence.json": (counts.sequence or "").encode(),
        "failed": str(counts.failed).encode(),
    }


def decode_counts(members: Mapping[str, bytes]) -> SavedCounts:
    arrays = {name: _array(members[name], code) for name, code in _ARRAYS.items()}
    return SavedCounts(int(members["failed"]), **arrays, sequence=members["sequence.json"].decode() or None)


class Encoder:
    """Remembers the lines that it has written, since a kept run never changes."""

    def __init__(self) -> None:
        self._lines: dict[int, str] = {}

    def encode(self, state: State) -> Members:
        for run in state.kept.keys() - self._lines.keys():
            self._lines[run] = tagged.dumps([run, *state.kept[run]])
        return encode_counts(state.counts) | {
            "opening_cells": state.opening[0].astype("<u8").tobytes(),
            "opening_values": state.opening[1].astype("<f8").tobytes(),
            "kept": f"[{','.join(self._lines[run] for run in state.kept)}]".encode(),
            "rest": tagged.dumps(state.rest).encode(),
        }


def decode(members: Mapping[str, bytes]) -> State:
    opening = _array(members["opening_cells"], "<u8"), _array(members["opening_values"], "<f8")
    kept = {
        run: Kept(solution, float(value), source)
        for run, solution, value, source in tagged.loads(members["kept"])
    }
    return State(decode_counts(members), opening, kept, dict(tagged.loads(members["rest"])))


def upgrade_version_1(members: Mapping[str, bytes], is_function: bool) -> Members:
    """The members of a checkpoint of version 1, as later versions have them."""
    failed = json.loads(members["header.json"])["failed"]
    upgraded = {**members, "failed": str(failed).encode(), "sequence.json": b""}
    if not is_function:
        return upgraded
    head, *lines = members["optima"].decode().split("\n")
    score, best, notes = tagged.loads(head)
    first_runs = _array(members["first_runs"], "<u8").tolist()
    kept = [[run, *tagged.loads(line), None] for run, line in zip(first_runs, lines, strict=True)]
    rest = {"best": best if math.isfinite(score) else None, "notes": notes}
    texts = {
        "kept": tagged.dumps(kept),
        "rest": tagged.dumps(rest),
        "opening_cells": "",
        "opening_values": "",
    }
    return upgraded | {name: text.encode() for name, text in texts.items()}
