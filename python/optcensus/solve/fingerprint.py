"""Digests of a function's code and of the data that it reads, so that a checkpoint knows what it solved."""

import functools
import hashlib
import logging
import os
import pickle
import random
import re
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

# Bytecode differs between versions of Python, so its digests are compared only within one.
CODE = f"code under Python {sys.version_info.major}.{sys.version_info.minor}"

_MAX_DEPTH = 12
_LIBRARIES = (
    os.path.dirname(os.path.dirname(__file__)),
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    "<frozen",
)
# These hold no part of a problem, and differ from one process to the next.
_INCIDENTAL = (logging.Logger, random.Random, np.random.Generator, np.random.RandomState)


def fingerprint(inputs: Mapping[str, Any]) -> dict[str, str]:
    """A digest for each named thing that the inputs lead to."""
    walk = _Walk()
    for name, item in inputs.items():
        walk.modules.add(getattr(getattr(item, "func", item), "__module__", None))
        walk.record(name, item)
    walk.record_the_rest()
    return walk.digests


def first_difference(stored: Mapping[str, str], current: Mapping[str, str]) -> str | None:
    comparable = (name for name in stored if "code under Python" not in name or CODE in name)
    return next((name for name in comparable if stored[name] != current.get(name)), None)


class _Walk:
    def __init__(self) -> None:
        self.digests: dict[str, str] = {}
        self.modules: set[str | None] = set()
        """Code of these counts as the user's, wherever it is installed."""
        self._labels: dict[int, str] = {}
        self._open: set[int] = set()
        self._subjects: list[str] = []
        self._rest: dict[str, object] = {}
        self._paths = defaultdict[str, list[str]](list)
        self._frames = defaultdict[str, list[Any]](list)

    def record(self, name: str, item: Any) -> None:
        self._subjects.append(name)
        self.digests[name] = self._digest(item, 0).hex()[:24]
        self._subjects.pop()

    def record_the_rest(self) -> None:
        """Paths, polars data, and the members of modules and classes.

        Older checkpoints lack these. They come last, under names of their own, so that they change no
        digest that those have.
        """
        while names := [name for name in self._rest if name not in self.digests]:
            for name in names:
                self.record(name, self._rest[name])
        for name, paths in list(self._paths.items()):
            self.record(f"a path in {name}", sorted(paths))
        for name, frames in list(self._frames.items()):
            self.record(f"polars data in {name}", list(map(_columns, frames)))

    def _digest(self, item: Any, depth: int) -> bytes:
        if id(item) in self._open or depth > _MAX_DEPTH:
            return b""
        self._open.add(id(item))
        digest = hashlib.sha256()
        for part in self._parts(item, depth + 1):
            digest.update(len(part).to_bytes(8) + part)
        self._open.remove(id(item))
        return digest.digest()

    def _parts(self, item: Any, depth: int) -> Iterator[bytes]:
        if item is None or isinstance(item, str | bytes | int | float | complex | range | np.generic):
            yield hex(item).encode() if type(item) is int else ascii(item).encode()
        elif isinstance(item, np.ndarray) and item.dtype.kind != "O":
            yield f"{item.dtype}{item.shape}".encode() + item.tobytes()
        elif isinstance(item, list | tuple | np.ndarray):
            yield from (
                self._digest(part, depth) for part in (item.flat if isinstance(item, np.ndarray) else item)
            )
        elif isinstance(item, Set | Mapping):
            yield from sorted(
                self._digest(part, depth)
                for part in (list(item.items()) if isinstance(item, Mapping) else item)
            )
        elif isinstance(item, functools.partial):
            yield self._digest([item.func, item.args, item.keywords], depth)
        elif isinstance(item, MethodType):
            yield self._digest([item.__func__, item.__self__], depth)
        elif isinstance(item, FunctionType):
            yield self._function(item).encode()
        elif isinstance(item, CodeType):
            yield item.co_code + self._digest([item.co_consts, item.co_names], depth)
        elif isinstance(item, ModuleType | type | BuiltinFunctionType | np.ufunc):
            yield item.__name__.encode()
            if isinstance(item, type):
                self._note_class(item)
        elif isinstance(item, os.PathLike):
            self._paths[self._subjects[-1]].append(os.fsdecode(item))
        elif not isinstance(item, _INCIDENTAL):
            yield from self._object(item, depth)

    def _object(self, item: Any, depth: int) -> Iterator[bytes]:
        kind = type(item)
        yield kind.__qualname__.encode()
        if (polars := sys.modules.get("polars")) and isinstance(item, polars.DataFrame | polars.Series):
            self._frames[self._subjects[-1]].append(item)
        if hasattr(item, "__wrapped__"):
            yield self._digest(item.__wrapped__, depth)
        elif hasattr(item, "__dict__") and vars(item):
            methods = [
                part
                for base in kind.__mro__
                for part in vars(base).values()
                if isinstance(part, FunctionType) and self._is_own(part)
            ]
            yield self._digest(methods, depth)
            label = self._label(item, f"a {kind.__name__}")
            # An attribute at a time, so that one that counts calls does not hide the others.
            for name, part in list(vars(item).items()):
                if depth <= 3:
                    self.digests[f"{name} of {label}"] = self._digest(part, depth).hex()[:24]
                else:
                    yield self._digest([name, part], depth)
        else:
            try:
                yield pickle.dumps(item, 4)
            except Exception:
                yield self._digest(vars(kind).get("__call__"), depth)

    def _note_class(self, kind: type) -> None:
        for base in kind.__mro__:
            if not _is_library(sys.modules.get(base.__module__)):
                for name, part in vars(base).items():
                    method = getattr(part, "__func__", getattr(part, "fget", part))
                    if isinstance(method, FunctionType) and self._is_own(method):
                        self._rest.setdefault(f"{name} of the class {base.__qualname__}", method)

    def _note_module(self, module: ModuleType, names: list[str]) -> None:
        """`names` are those that the code mentions, and so may look up in the module."""
        if _is_library(module):
            return
        for name in sorted(vars(module).keys() & names):
            part = vars(module)[name]
            if not isinstance(part, ModuleType):
                self._rest.setdefault(f"{name} in the module {module.__name__}", part)
            elif part.__name__.startswith(f"{module.__name__}."):
                self._note_module(part, names)

    def _is_own(self, function: FunctionType) -> bool:
        file = function.__code__.co_filename
        return not file.startswith(_LIBRARIES) or (
            function.__module__ in self.modules and not file.startswith(_LIBRARIES[0])
        )

    def _label(self, item: Any, name: str) -> str:
        if id(item) not in self._labels:
            namesakes = sum(label.partition(" #")[0] == name for label in self._labels.values())
            self._labels[id(item)] = f"{name} #{namesakes + 1}" if namesakes else name
        return self._labels[id(item)]

    def _function(self, function: FunctionType) -> str:
        """Records the function's own parts, and gives its name."""
        is_known, label = id(function) in self._labels, self._label(function, function.__name__)
        if is_known:
            return label
        code, variables = function.__code__, dict[str, object]()
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                variables[name] = cell.cell_contents
            except ValueError:
                continue
        if self._is_own(function):
            self.record(f"{CODE} of {label}", code)
            self.record(f"defaults of {label}", [function.__defaults__, function.__kwdefaults__])
            variables |= {
                name: function.__globals__[name] for name in _names(code) if name in function.__globals__
            }
        else:
            # A library's decorator may close over the user's function, and over caches of its own.
            variables = {name: part for name, part in variables.items() if isinstance(part, FunctionType)}
        for name, part in variables.items():
            self.record(f"{name} in {label}", part)
            if isinstance(part, ModuleType):
                self._note_module(part, _names(code))
        return label


def _columns(frame: Any) -> list[tuple[str, str, Any]]:
    """Its attributes do not show a frame's content, and its pickle changes with its layout in memory."""
    columns = frame.get_columns() if hasattr(frame, "get_columns") else [frame]
    return [(column.name, str(column.dtype), _cells(column)) for column in columns]


def _cells(column: Any) -> Any:
    kind = str(column.dtype)
    if re.fullmatch(r"(U?Int|Float)(8|16|32|64)", kind):
        return column.fill_null(0).to_numpy(), column.is_null().to_numpy()
    if kind == "Object":
        return column.to_list()
    # The codes of categories differ between processes, while not every date fits Python's.
    return ascii((column if "Categorical" in kind else column.to_physical()).to_list())


def _is_library(module: ModuleType | None) -> bool:
    file = getattr(module, "__file__", None)
    if file is None:
        return getattr(module, "__name__", None) != "__main__"
    return bool(file.startswith(_LIBRARIES))


def _names(code: CodeType) -> list[str]:
    inner = [name for part in code.co_consts if isinstance(part, CodeType) for name in _names(part)]
    return [*code.co_names, *inner]
