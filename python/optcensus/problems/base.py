"""What every problem shares. A family gives its data, its native constructor and its kind of solution."""

import hashlib
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _native
from ..census.notes import Note

_MOST_DESCRIBED = 1_000_000

Coordinates = NDArray[np.uint32]


class Problem(ABC):
    """A search space with a neighbourhood and an objective. Problems pickle.

    Attributes:
        maximize: Whether a larger value is better.
    """

    maximize: bool = False
    _title: str
    _calls_python = False
    _suits_descents = True
    """Whether a plain descent from a random start ends soon enough to be the default."""
    _built: _native.Landscape | None = None
    _engines: dict[str, _native.Engine] | None = None

    @abstractmethod
    def _data(self) -> tuple[Any, ...]:
        """Arrays and plain values that define the instance. Checkpoints hold their digest."""

    @abstractmethod
    def _build(self) -> _native.Landscape: ...

    def _decode(self, coordinates: Coordinates) -> Any:
        """The solutions that the user sees, from one row of native coordinates each."""
        return coordinates.astype(np.int32)

    def _encode(self, solution: Any) -> ArrayLike:
        return np.asarray(solution)

    def evaluate(self, solution: Any) -> float:
        """The objective value of a solution.

        Args:
            solution: In the form of a result's `best`.

        Returns:
            Its value, which is an exact `int` if the data are whole.
        """
        point = np.asarray(self._encode(solution), dtype=float)
        if point.ndim != 1 or not np.all((point >= 0) & (point < 2**32) & (point == np.floor(point))):
            raise ValueError("that is not a solution of this problem")
        return self._landscape().evaluate(point.astype(np.uint32))

    def describe(self, solution: Any) -> str:
        """A solution as one line of text, in the instance's own numbering.

        Args:
            solution: In the form of a result's `best`.

        Returns:
            The line.
        """
        return " ".join(map(str, solution))

    def __repr__(self) -> str:
        return f"<{self._title}>"

    def __str__(self) -> str:
        return self._title

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_built": None, "_engines": None}

    def _landscape(self) -> _native.Landscape:
        if self._built is None:
            self._built = self._build()
        return self._built

    def _engine(self, name: str) -> _native.Engine:
        """Setting one up takes a pilot, so it is kept."""
        engines = self._engines = self._engines or {}
        if name not in engines or self._calls_python:
            engines[name] = _native.Engine(self._landscape(), name)
        return engines[name]

    def _summary(self, solution: Any) -> str:
        """Enough of `describe` for a printout. Describing ten million variables takes seconds."""
        return self.describe(solution) if len(solution) <= _MOST_DESCRIBED else f"{len(solution):,} variables"

    def _exact_value(self, solution: Any, rounded: float | None) -> float | None:
        return self.evaluate(solution)

    def _notes(self, value: float) -> list[Note]:
        """What a user should know about a best solution of this value."""
        return []

    def _threads(self, workers: int | None) -> int:
        return _checks.workers(workers)

    def _cliques(self) -> tuple[int, Coordinates, bool] | None:
        """If the optima are a graph's maximal cliques: its size, edges, and whether to complement it."""
        return None

    def _inputs(self) -> dict[str, object]:
        """Any code of the user's that it calls."""
        return {}

    def _fingerprint(self) -> str:
        digest = hashlib.sha256()
        for part in self._data():
            is_array = isinstance(part, np.ndarray)
            data = part.astype(part.dtype.newbyteorder("<")).tobytes() if is_array else repr(part).encode()
            digest.update(len(data).to_bytes(8, "little") + data)
        return f"{type(self).__name__} {digest.hexdigest()[:32]}"


class OverBits(Problem):
    """A solution is an array of 0 and 1, and a neighbour flips one of them."""

    def _decode(self, coordinates: Coordinates) -> Any:
        return coordinates.astype(np.int8)

    def describe(self, solution: Any) -> str:
        return "".join("1" if bit else "0" for bit in solution)


class OverSpins(Problem):
    """A solution is an array of -1 and +1, and a neighbour flips one of them."""

    def _decode(self, coordinates: Coordinates) -> Any:
        return 2 * coordinates.astype(np.int8) - 1

    def _encode(self, solution: Any) -> ArrayLike:
        return (np.asarray(solution, dtype=float) + 1) / 2

    def describe(self, solution: Any) -> str:
        return "".join("+" if spin > 0 else "-" for spin in solution)
