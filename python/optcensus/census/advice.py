"""Finds the key, if there is one, that merges the copies among some optima."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _native, keys
from .identity import Identity
from .outcome import interpret
from .settings import Settings

SAMPLE = 60
# The distances between more points than this take too long to compare.
_MAX_POINTS = 200
_NAMES = ("tour", "routes", "partition", "rows", "rows:2", "rows:3", "rows:4", "points", "points:2")


def suggest_key(solutions: Sequence[Any], values: Sequence[float], settings: Settings) -> str | None:
    """The key that leaves the fewest optima, and merges none that have different values."""
    if settings.key is not None:
        return None
    plain, firsts = Identity(settings), dict[int, tuple[Any, float]]()
    for solution, value in zip(solutions, values, strict=True):
        if len(firsts) < SAMPLE and (outcome := interpret(solution, value, settings)):
            firsts.setdefault(plain.place(outcome.frozen)[0], (solution, value))
    sample = list(firsts.values())
    counts = {name: _count_under(name, sample, settings) for name in _NAMES}
    best = min(counts, key=lambda name: counts[name])
    return best if counts[best] <= 0.75 * len(sample) else None


def _count_under(name: str, sample: list[tuple[Any, float]], settings: Settings) -> float:
    trial = Settings.of(settings.policy, key=name)
    identity, seen = Identity(trial), dict[int, float]()
    try:
        if not _suits(name, sample[0][0]):
            return math.inf
        for solution, value in sample:
            if (outcome := interpret(solution, value, trial)) is None:
                return math.inf
            first = seen.setdefault(identity.place(outcome.frozen)[0], value)
            if not _native.may_be_copies(first, value):
                return math.inf
    except (TypeError, ValueError, AttributeError, LookupError):
        return math.inf
    return len(seen)


def _suits(name: str, solution: Any) -> bool:
    """Some keys accept any list, and would merge all of those that they were not made for."""
    if name == "partition":
        labels = keys.partition(solution)
        return 2 * len(set(labels)) <= len(labels) + 2 and len(set(labels)) < len(labels)
    items = list(solution)
    is_whole = all(
        isinstance(item, str) or (not hasattr(item, "__len__") and item == int(item)) for item in items
    )
    if name == "tour":
        return is_whole and len(set(items)) >= len(items) - 1
    if name == "routes":
        stops = [stop for route in keys.routes(solution) for stop in route]
        return len(set(stops)) == len(stops) and all(stop == int(stop) for stop in stops)
    if name.startswith("rows"):
        return not is_whole
    return not is_whole and len(items) <= 3 * _MAX_POINTS and _could_be_points(items, name)


def _could_be_points(items: list[Any], name: str) -> bool:
    """Points lie in two or three dimensions. Rows that add up to 1 are probabilities."""
    matrix = np.array(items, dtype=float)
    if matrix.ndim == 1:
        matrix = matrix.reshape(-1, 2 if name == "points:2" else 3)
    are_shares = bool((matrix >= 0).all()) and np.allclose(matrix.sum(axis=1), 1, atol=1e-3)
    return matrix.shape[1] in (2, 3) and not are_shares
