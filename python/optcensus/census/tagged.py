"""JSON that remembers the container types of a solution. Loading it runs no code."""

import collections
import functools
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

_CONTAINERS = {"tuple": tuple, "set": set, "frozenset": frozenset}
_PLAIN = {int, float, str}
_DTYPES = {np.dtype(code).name for code in "?bBhHiIlLqQefd"} | {"str"}


def dumps(item: Any) -> str:
    return json.dumps(_encode(item), separators=(",", ":"))


def loads(text: str | bytes) -> Any:
    return json.loads(text, object_hook=_decode)


def _encode(item: Any) -> Any:
    if isinstance(item, np.float32):
        return {"float32": item.item()}
    if isinstance(item, np.generic):
        item = item.item()
    if item is None or isinstance(item, str | int | float):
        return item
    if isinstance(item, list):
        return item if set(map(type, item)) <= _PLAIN else [_encode(part) for part in item]
    if isinstance(item, bytes):
        return {"bytes": item.hex()}
    if isinstance(item, Mapping):
        return {"dict": [[_encode(label), _encode(part)] for label, part in item.items()]}
    if (
        isinstance(item, np.ndarray)
        and (name := "str" if item.dtype.kind == "U" else item.dtype.name) in _DTYPES
    ):
        return {"array": [name, item.tolist()]}
    if isinstance(item, tuple) and hasattr(item, "_fields"):
        return {"namedtuple": [type(item).__name__, list(item._fields), [_encode(part) for part in item]]}
    for tag, kind in _CONTAINERS.items():
        if isinstance(item, kind):
            return {tag: [_encode(part) for part in item]}
    raise TypeError(
        f"a checkpoint cannot hold a {type(item).__name__}; return solutions made of numbers, text, bytes, "
        "lists, tuples, sets, dicts and numpy arrays"
    )


def _decode(tagged: dict[str, Any]) -> Any:
    ((tag, body),) = tagged.items()
    if tag == "bytes":
        return bytes.fromhex(body)
    if tag == "float32":
        return np.float32(body)
    if tag == "dict":
        return dict(body)
    if tag == "array" and body[0] in _DTYPES:
        return np.array(body[1], dtype=body[0])
    if tag == "namedtuple":
        return _namedtuple(body[0], tuple(body[1]))(*body[2])
    return _CONTAINERS[tag](body)


@functools.lru_cache(64)
def _namedtuple(name: str, fields: tuple[str, ...]) -> Any:
    """A stand-in with the same fields, so that the user's own class need not be imported."""
    return collections.namedtuple(name, fields, rename=True)
