"""A counter as plain data, for whatever stores or sends it."""

import json
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .settings import NativeSettings


class SavedCounts(NamedTuple):
    failed: int
    hits: NDArray[np.uint64]
    first_runs: NDArray[np.uint64]
    values: NDArray[np.float64]
    singles: NDArray[np.uint64]
    sequence: str | None
    """JSON of what only the order of the runs can tell. A checkpoint of version 1 has none."""

    @classmethod
    def of(cls, counter: _native.Counter) -> Self:
        singles = np.array([milestone[2] for milestone in counter.milestones()], dtype=np.uint64)
        return cls(
            counter.failed,
            counter.hits(),
            counter.first_runs(),
            counter.values(),
            singles,
            counter.sequence(),
        )

    def revive(self, confidence: float, maximize: bool, window: float | None) -> _native.Counter:
        """A counter that can be read and plotted, but has no rule."""
        within: Any = json.loads(self.sequence)["within"] if self.sequence else "default"
        parts = {} if within == "default" else {kind: tuple(part.values()) for kind, part in within.items()}
        settings = NativeSettings(
            confidence,
            maximize=maximize,
            within=parts.get("given"),
            least_margin=parts.get("at_least"),
            window=window,
        )
        counter = _native.Counter(_native.Condition.any_of([]), settings)
        counter.restore(self, has_varied=True)
        return counter
