"""Keys for `Census(key=...)`: each maps the symmetric copies of a solution to one of them."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

__all__ = ["partition", "spin_flip", "tour"]


def _items(solution: Any) -> list[Any]:
    if isinstance(solution, Mapping):
        return [solution[label] for label in sorted(solution, key=repr)]
    return list(solution.tolist() if hasattr(solution, "tolist") else solution)


def tour(cities: Iterable[Any]) -> tuple[Any, ...]:
    """A closed tour, wherever it starts and whichever way it goes. It may repeat its first city last."""
    order = _items(cities)
    if len(order) > 1 and order[0] == order[-1]:
        order.pop()
    start = order.index(min(order)) if order else 0
    order = order[start:] + order[:start]
    return tuple(min(order, order[:1] + order[:0:-1]))


def partition(labels: Iterable[Hashable]) -> tuple[int, ...]:
    """Each item's group, whatever the groups are called."""
    numbers: dict[Hashable, int] = {}
    return tuple(numbers.setdefault(label, len(numbers)) for label in _items(labels))


def spin_flip(spins: Iterable[Hashable]) -> tuple[int, ...]:
    """Spins or bits, the same with all of them flipped."""
    key = partition(spins)
    if 2 in key:
        raise ValueError("spin_flip needs two values, such as -1 and 1; for more groups use keys.partition")
    return key
