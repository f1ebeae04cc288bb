"""One hashable spelling for each solution, whatever containers and number types it came in."""

import dataclasses
import math
import numbers
from collections.abc import Hashable, Mapping, Sequence, Set
from decimal import Decimal
from enum import Enum
from typing import Any

import numpy as np

from ._options import option

MAX_DEPTH = 64
_COARSE_SINGLES = 2**22
_EXACT = {int, bool, str, bytes}
_NUMBERS = {int, bool, float}


class NotFinite(Exception):
    """The solution holds a NaN or an infinity, so its run failed."""


class _Tag(Enum):
    SET, DICT, NUMBER = range(3)


def freeze(item: Any, depth: int = 0) -> Hashable:
    """Nested tuples of plain values. Python's own equality then merges 1, 1.0 and True, and both zeros."""
    kind = type(item)
    if kind in _EXACT or item is None:
        return item  # type: ignore[no-any-return]
    if depth >= MAX_DEPTH and kind is not float:
        raise ValueError(f"a solution may be nested at most {MAX_DEPTH} deep")
    if kind is tuple or kind is list:
        kinds = set(map(type, item))
        if kinds <= _EXACT or (kinds == {float} and math.isfinite(sum(item))):
            return tuple(item)
        return tuple(freeze(part, depth + 1) for part in item)
    if kind is float and math.isfinite(item):
        return item  # type: ignore[no-any-return]
    if kind is np.ndarray and item.dtype.char == "d":
        return freeze(item.tolist(), depth + 1)
    if isinstance(item, np.ndarray | np.float32) and item.dtype == np.float32:
        return freeze(widen(item).tolist(), depth + 1)
    if isinstance(item, np.ndarray) or (
        isinstance(item, np.generic) and not isinstance(item, numbers.Number)
    ):
        return freeze(item.tolist(), depth + 1)
    if isinstance(item, numbers.Integral):
        return int(item)
    if isinstance(item, float | numbers.Real | Decimal):
        if not math.isfinite(item):
            raise NotFinite
        return int(item) if isinstance(item, Decimal) and item == int(item) else float(item)
    return _freeze_other(item, depth + 1)


def widen(singles: Any) -> Any:
    """Single precision rounds large results to whole numbers. Setting the last bit marks them as inexact."""
    doubles = np.asarray(singles, dtype=np.float64)
    return np.where(np.abs(doubles) >= _COARSE_SINGLES, np.nextafter(doubles, 2 * doubles), doubles)


def _freeze_other(item: Any, depth: int) -> Hashable:
    if isinstance(item, str | Enum):
        return item
    if isinstance(item, bytes | bytearray | memoryview):
        return bytes(item)
    if isinstance(item, numbers.Complex):
        return freeze([item.real, item.imag], depth)
    if isinstance(item, Set):
        return (_Tag.SET, *sorted((freeze(part, depth) for part in item), key=rank))
    if isinstance(item, Mapping):
        pairs = sorted(
            ((freeze(k, depth), freeze(v, depth)) for k, v in item.items()), key=lambda p: rank(p[0])
        )
        return (_Tag.DICT, tuple(label for label, _ in pairs), tuple(value for _, value in pairs))
    if isinstance(item, Sequence):
        return freeze(list(item), depth)
    if hasattr(item, "__array__"):
        return freeze(np.asarray(item), depth)
    if dataclasses.is_dataclass(item):
        return freeze(
            [getattr(item, field.name) for field in dataclasses.fields(item) if field.compare], depth
        )
    if isinstance(item, Hashable) and type(item).__eq__ is not object.__eq__:
        return item
    raise TypeError(
        f"cannot tell whether two {type(item).__name__} objects are the same optimum; "
        f"pass {option('key')} to map each to numbers, text or a container of them"
    )


def rank(item: Any) -> tuple[int, Any]:
    """An order on frozen values that is the same in every process."""
    if type(item) in _NUMBERS:
        return 0, item
    return (1, [rank(part) for part in item]) if type(item) is tuple else (2, repr(item))


def split(frozen: Any, coordinates: list[float], aligns_sets: bool = True) -> Hashable:
    """What is left without the numbers that a tolerance applies to. They are added to `coordinates`."""
    kind = type(frozen)
    if kind is float or (kind in _NUMBERS and abs(frozen) <= 2**53):
        coordinates.append(frozen)
        return _Tag.NUMBER
    if kind is not tuple:
        return frozen  # type: ignore[no-any-return]
    kinds = set(map(type, frozen))
    if kinds == {float} or (kinds and kinds <= _NUMBERS and max(map(abs, frozen)) <= 2**53):
        coordinates += frozen
        return len(frozen), ...
    if frozen and frozen[0] is _Tag.DICT:
        # That is how a set arrives over HTTP.
        if aligns_sets and frozen[1] == ("$set",) and type(frozen[2][0]) is tuple:
            return _split_set(frozen[2][0], coordinates)
        return _Tag.DICT, frozen[1], split(frozen[2], coordinates, aligns_sets)
    if aligns_sets and frozen and frozen[0] is _Tag.SET:
        return _split_set(frozen[1:], coordinates)
    parts = tuple(split(part, coordinates, aligns_sets) for part in frozen)
    return (len(parts), ...) if parts and all(part is _Tag.NUMBER for part in parts) else parts


def _split_set(members: tuple[Any, ...], coordinates: list[float]) -> Hashable:
    """Orders the members by a weighted sum. Noise in their first coordinate would upset a plain sort."""
    parts = []
    for member in members:
        own: list[float] = []
        shape = split(member, own)
        weighted = math.fsum(x * (1 + (place * math.sqrt(2)) % 1) for place, x in enumerate(own))
        parts.append((rank(shape), weighted, own, shape))
    parts.sort(key=lambda part: part[:3])
    coordinates += (x for part in parts for x in part[2])
    return (_Tag.SET, *(part[3] for part in parts))


def thaw(frozen: Any) -> Any:
    """JSON that has the same identity."""
    if isinstance(frozen, bytes):
        return {"$bytes": frozen.hex()}
    if type(frozen) is not tuple:
        frozen = int(frozen) if type(frozen) is bool else frozen
        return (
            frozen if frozen is None or isinstance(frozen, str | int | float) else {"$object": repr(frozen)}
        )
    if frozen and frozen[0] is _Tag.SET:
        return {"$set": thaw(frozen[1:])}
    if frozen and frozen[0] is _Tag.DICT:
        if all(isinstance(label, str) for label in frozen[1]):
            return dict(zip(frozen[1], thaw(frozen[2]), strict=True))
        return {"$labels": repr(thaw(frozen[1])), "$values": thaw(frozen[2])}
    return [thaw(part) for part in frozen]


def has_floats(frozen: Any) -> bool:
    if type(frozen) is not tuple:
        return type(frozen) is float
    kinds = set(map(type, frozen))
    return float in kinds or (tuple in kinds and any(map(has_floats, frozen)))
