"""The native counts as plain arrays, for checkpoints and for pickled results."""

from typing import Any

import numpy as np

from .. import _native


def dump(counts: _native.Census) -> dict[str, Any]:
    singles = np.array([milestone[2] for milestone in counts.milestones()], dtype=np.uint64)
    return {
        "failed": counts.failed,
        "best": counts.best,
        "hits": counts.hits(),
        "first_runs": counts.first_runs(),
        "values": counts.values(),
        "singles": singles,
    }


def revive(state: dict[str, Any], confidence: float, maximize: bool) -> _native.Census:
    """Counts that can be read and plotted, but have no rule."""
    counts = _native.Census(("any", []), confidence, maximize)
    counts.restore(**state)
    return counts
