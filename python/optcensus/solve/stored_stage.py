"""Where a search of a `Problem` stands among its stages, as members of a checkpoint."""

import json
from typing import NamedTuple, Self

import numpy as np

from .. import _checks, _native
from ..census.stored import Members
from .native import Salvaged, Words

_MOST_STAGES = 1000


class Earlier(NamedTuple):
    """What the stages before this one leave to it."""

    stages: int = 0
    runs: int = 0
    best: Words | None = None
    best_value: float | None = None


class StoredStage(NamedTuple):
    optima: Words
    engine: str = "descent"
    steps: int | None = None
    has_one_engine: bool = True
    earlier: Earlier = Earlier()
    salvaged: Salvaged | None = None

    def encode(self) -> Members:
        earlier, salvaged = self.earlier, self.salvaged
        figures = {
            "stages": earlier.stages,
            "runs": earlier.runs,
            "best_value": earlier.best_value,
            "engine": self.engine,
            "steps": self.steps,
            "has_one_engine": self.has_one_engine,
        }
        if salvaged:
            figures["salvaged_value"] = salvaged.value
        return {
            "salvaged": _as_bytes(salvaged.words if salvaged else None),
            "optima": _as_bytes(self.optima),
            "stage.json": json.dumps(figures).encode(),
            "earlier_best": _as_bytes(earlier.best),
        }

    @classmethod
    def decode(cls, members: Members, is_descent: bool) -> Self:
        """Version 1 knows only descents, and has no stage.json."""
        optima, salvaged, earlier = _as_words(members["optima"]), None, Earlier()
        if members.get("salvaged"):
            value = json.loads(members["stage.json"])["salvaged_value"]
            salvaged = Salvaged(_as_words(members["salvaged"]), _checks.real("its best", value))
        if is_descent:
            return cls(optima, salvaged=salvaged)
        figures = json.loads(members["stage.json"])
        if figures["stages"]:
            earlier = Earlier(
                _checks.whole("its stages", figures["stages"], 1, _MOST_STAGES),
                _checks.whole("its runs", figures["runs"]),
                _as_words(members["earlier_best"]),
                _checks.real("its best", figures["best_value"]),
            )
        # Version 2 has one engine, and gives the length of the first stage's runs.
        steps = figures.get("steps") or min(figures["first_steps"] * 3**earlier.stages, _native.MOST_STEPS)
        steps = _checks.whole("its steps", steps, 1, _native.MOST_STEPS)
        return cls(optima, figures["engine"], steps, figures.get("has_one_engine", True), earlier, salvaged)


def _as_bytes(words: Words | None) -> bytes:
    return b"" if words is None else words.astype("<u4").tobytes()


def _as_words(data: bytes) -> Words:
    return np.frombuffer(data, dtype="<u4").astype(np.uint32)
