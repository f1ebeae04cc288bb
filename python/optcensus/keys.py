"""Keys for `key=`: each gives the symmetric copies of a solution one identity.

A key's name, such as "partition", does as well as the key itself, and is the way to give one on the
command line and in a study. "rows:3" and "points:2" say how a flat vector divides into rows.
"""

import functools
import itertools
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._canonical import freeze, rank

__all__ = ["partition", "points", "routes", "rows", "spin_flip", "tour"]

Key: TypeAlias = Callable[[Any], Any]
KeyLike: TypeAlias = Key | str | None


def _items(solution: Any) -> list[Any]:
    if isinstance(solution, Mapping):
        return [solution[label] for label in sorted(solution, key=repr)]
    return list(solution.tolist() if hasattr(solution, "tolist") else solution)


def _is_group(item: Any) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, str | bytes)


def tour(cities: Iterable[Any]) -> tuple[Any, ...]:
    """A closed tour, wherever it starts and whichever way it goes.

    Args:
        cities: The cities in the order visited. The first may be repeated last.

    Returns:
        The tour from its lowest city, in the direction of the lower neighbour.

    Examples:
        >>> tour([2, 0, 3, 1])
        (0, 2, 1, 3)
    """
    order = _items(cities)
    if len(order) > 1 and order[0] == order[-1]:
        order.pop()
    start = order.index(min(order)) if order else 0
    order = order[start:] + order[:start]
    return tuple(min(order, order[:1] + order[:0:-1]))


def partition(labels: Iterable[Any]) -> tuple[int, ...]:
    """A division into groups, whatever the groups are called.

    Args:
        labels: Each item's group, or the groups as lists, tuples or sets of items, or an igraph clustering.

    Returns:
        Each item's group, with the groups numbered in order of appearance.

    Examples:
        >>> partition(["b", "b", "a"]) == partition([{2}, {0, 1}]) == (0, 0, 1)
        True
    """
    items = _items(getattr(labels, "membership", labels))
    if items and all(isinstance(item, list | set | frozenset | tuple | np.ndarray) for item in items):
        groups = {member: group for group, members in enumerate(items) for member in _items(members)}
        if len(groups) == sum(map(len, items)):
            items = [groups[member] for member in sorted(groups, key=lambda member: rank(freeze(member)))]
        # Tuples that share a member are labels, such as the cells of a grid.
        elif not all(isinstance(item, tuple) for item in items):
            raise ValueError("partition needs one label for each item, or groups that do not overlap")
    numbers: dict[Hashable, int] = {}
    return tuple(numbers.setdefault(label, len(numbers)) for label in items)


def spin_flip(spins: Iterable[Hashable]) -> tuple[int, ...]:
    """Spins or bits, the same with all of them flipped.

    Args:
        spins: Values of two kinds, such as -1 and 1.

    Returns:
        0 for each that equals the first, and 1 for the others.
    """
    key = partition(spins)
    if 2 in key:
        raise ValueError("spin_flip needs two values, such as -1 and 1; for more groups use keys.partition")
    return key


def routes(solution: Any, *, directed: bool = False) -> tuple[tuple[Any, ...], ...]:
    """A set of routes, whichever vehicle drives each, and whichever way.

    Args:
        solution: Lists of stops, or one list in which the depot 0 separates the routes, or a
            PyVRP solution. Empty routes do not count.
        directed: Keep a route apart from its reverse, as time windows need.

    Returns:
        The routes, sorted.

    Examples:
        >>> routes([[3, 1], [], [2]]) == routes([0, 2, 0, 1, 3, 0])
        True
    """
    if hasattr(solution, "routes"):
        solution = [_stops(route) for route in solution.routes()]
    listed = _items(solution)
    if not any(map(_is_group, listed)):
        depots = [-1, *(at for at, stop in enumerate(listed) if stop == 0), len(listed)]
        listed = [listed[start + 1 : end] for start, end in itertools.pairwise(depots)]
    driven = [tuple(_items(route)) for route in listed]
    return tuple(sorted(route if directed else min(route, route[::-1]) for route in driven if route))


def _stops(route: Any) -> list[int]:
    """Newer versions of PyVRP list a route's activities, and older ones its clients."""
    return [
        stop if isinstance(stop, int) else stop.idx
        for stop in route
        if isinstance(stop, int) or stop.is_client()
    ]


def _matrix(name: str, solution: Any, width: int | None) -> NDArray[np.float64]:
    listed = _items(solution)
    if width is not None and not any(map(_is_group, listed)):
        if len(listed) % width:
            raise ValueError(f"keys.{name} cannot divide {len(listed)} numbers into rows of {width}")
        return np.array(listed, dtype=float).reshape(-1, width)
    flat = [np.concatenate([np.ravel(part) for part in row]) if _is_group(row) else [row] for row in listed]
    return np.array(flat, dtype=float).reshape(len(flat), -1 if flat else 0)


def rows(solution: Any, width: int | None = None) -> Collection[Any]:
    """Rows in any order: the centres of clusters, the components of a mixture, exchangeable terms.

    Sorting the rows themselves would fail on noise, when two rows begin alike. So each column is
    sorted, and so are two weighted means of each row, which show what belongs together.

    Args:
        solution: A matrix, or a list of rows.
        width: The length of a row, if `solution` is one flat vector. By default 1.

    Returns:
        Numbers that move no further than those of the solution do, so a tolerance applies to them.
    """
    try:
        matrix = _matrix("rows", solution, width)
    except ValueError:
        if width is not None:
            raise
        # Rows of text, or of different lengths, can only be compared exactly.
        return sorted(map(freeze, _items(solution)), key=rank)
    count = matrix.shape[1]
    if count > 1:
        # Irrational weights, on columns of like size, keep different rows from having the same means.
        weights = np.arange(1, count + 1)[:, None] * np.sqrt([2.0, 3.0]) % 1 + 0.1
        sizes = np.maximum(np.abs(matrix).max(axis=0), 1)
        matrix = np.hstack([matrix, matrix / sizes @ (weights / weights.sum(axis=0))])
    return np.sort(matrix, axis=0).ravel()


def points(solution: ArrayLike, dimensions: int = 3) -> NDArray[np.float64]:
    """Identical points in space, however they are moved, turned, mirrored or numbered.

    Solvers place points less exactly than they settle the energy. So under this key the default
    tolerance starts at half a percent of each distance.

    Args:
        solution: A row of coordinates for each point, or one flat vector of them.
        dimensions: The coordinates of one point, if `solution` is flat.

    Returns:
        The distances between all pairs, sorted. Two shapes can share them, but hardly ever do.
    """
    matrix = _matrix("points", solution, dimensions)
    first, second = np.triu_indices(len(matrix), 1)
    return np.sort(np.linalg.norm(matrix[first] - matrix[second], axis=1))


_BY_NAME: dict[str, Key] = {key.__name__: key for key in (partition, points, routes, rows, spin_flip, tour)}
_WIDTHS = {"rows": "width", "points": "dimensions"}


def as_key(key: KeyLike) -> Key | None:
    """The key itself, if it was given by name."""
    if key is None or callable(key):
        return key
    named = (
        re.fullmatch(r"(\w+)(?::([1-9]\d{0,5}))?", key.replace("-", "_")) if isinstance(key, str) else None
    )
    if not named or named[1] not in (_WIDTHS if named[2] else _BY_NAME):
        raise ValueError(
            f"a key is a function, or one of {', '.join(_BY_NAME)}, rows:N and points:N, not {key!r:.60}"
        )
    function = _BY_NAME[named[1]]
    return functools.partial(function, **{_WIDTHS[named[1]]: int(named[2])}) if named[2] else function
