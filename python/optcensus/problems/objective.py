"""Your own objective, under the native descent."""

import functools
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _native
from ..census.outcome import as_value
from ..readers.text import MAX_VARIABLES
from .base import Coordinates, Problem

Objective = Callable[[NDArray[np.int64]], Any]


def name_of(function: Any) -> str | None:
    while isinstance(function, functools.partial):
        function = function.func
    return None if function is None else str(getattr(function, "__qualname__", type(function).__qualname__))


class _Custom(Problem):
    _low: Any = 0
    _calls_python = True

    def __init__(
        self,
        objective: Objective,
        space: str,
        sizes: list[int],
        maximize: bool,
        vectorized: bool,
        noise: float,
    ) -> None:
        if not callable(objective):
            raise TypeError("the objective comes first, and must be a function")
        self._objective, self._space, self._sizes = objective, space, sizes
        self.maximize = bool(maximize)
        self._is_vectorized = bool(vectorized)
        self._noise = _checks.real("noise", noise, 0)
        self._title = f"{type(self).__name__} problem {name_of(objective)}"
        self._landscape()

    def _values(self, points: NDArray[np.int64]) -> NDArray[np.float64]:
        points += self._low
        if not self._is_vectorized:
            return np.array(
                [np.nan if (value := self._objective(x)) is None else as_value(value) for x in points]
            )
        values = np.asarray(self._objective(points), dtype=np.float64)
        if values.shape != (len(points),):
            raise ValueError(
                f"a vectorized objective must return {len(points)} values, not shape {values.shape}"
            )
        return values

    def _decode(self, coordinates: Coordinates) -> Any:
        return coordinates.astype(np.int64) + self._low

    def _encode(self, solution: Any) -> ArrayLike:
        return np.asarray(np.asarray(solution) - self._low)

    def _data(self) -> tuple[Any, ...]:
        return (
            name_of(self._objective),
            self._space,
            self._sizes,
            np.asarray(self._low, dtype=np.int64),
            self.maximize,
            self._noise,
        )

    def _inputs(self) -> dict[str, object]:
        return {"the objective": self._objective}

    def _build(self) -> _native.Landscape:
        return _native.Landscape.objective(
            self._values, self._space, self._sizes, self.maximize, self._noise, self._is_vectorized
        )

    def _landscape(self) -> _native.Landscape:
        # Not shared, so that an exception ends only the search that met it.
        return self._build()

    def _exact_value(self, solution: Any, rounded: float | None) -> float | None:
        return rounded

    def _threads(self, workers: int | None) -> int:
        return _checks.workers(1 if workers is None else workers)


class BitString(_Custom):
    """Minimise your own objective over bits. A neighbour flips one.

    NaN, infinity or `None` is worse than any value.

    Args:
        objective: A function of one solution, which is a numpy array.
        n: The number of bits.
        maximize: Whether a larger value is better.
        vectorized: Give the objective a whole neighbourhood as a matrix, for a value for each row.
        noise: Values within this distance of each other are tied.
    """

    def __init__(
        self,
        objective: Objective,
        n: int,
        *,
        maximize: bool = False,
        vectorized: bool = False,
        noise: float = 0.0,
    ) -> None:
        super().__init__(
            objective, "bits", [_checks.whole("n", n, 1, MAX_VARIABLES)], maximize, vectorized, noise
        )


class Permutation(_Custom):
    """Minimise your own objective over orderings of 0 to `n - 1`. A neighbour swaps two.

    NaN, infinity or `None` is worse than any value.

    Args:
        objective: A function of one solution, which is a numpy array.
        n: The number of items.
        maximize: Whether a larger value is better.
        vectorized: Give the objective a whole neighbourhood as a matrix, for a value for each row.
        noise: Values within this distance of each other are tied.
    """

    def __init__(
        self,
        objective: Objective,
        n: int,
        *,
        maximize: bool = False,
        vectorized: bool = False,
        noise: float = 0.0,
    ) -> None:
        super().__init__(
            objective, "permutations", [_checks.whole("n", n, 1, 5000)], maximize, vectorized, noise
        )


class IntegerVector(_Custom):
    """Minimise your own objective over bounded integers.

    NaN, infinity or `None` is worse than any value.

    Args:
        objective: A function of one solution, which is a numpy array.
        bounds: An inclusive (low, high) for each.
        neighbourhood: "step" changes one number by 1, and "hamming" to any other value.
        maximize: Whether a larger value is better.
        vectorized: Give the objective a whole neighbourhood as a matrix, for a value for each row.
        noise: Values within this distance of each other are tied.
    """

    def __init__(
        self,
        objective: Objective,
        bounds: ArrayLike,
        *,
        neighbourhood: Literal["step", "hamming"] = "step",
        maximize: bool = False,
        vectorized: bool = False,
        noise: float = 0.0,
    ) -> None:
        pairs = np.asarray(bounds, dtype=object)
        if pairs.ndim != 2 or pairs.shape[1] != 2:
            raise ValueError("bounds must be a (low, high) pair for each variable")
        lows = [_checks.whole("a lower bound", low, -(10**15), 10**15) for low in pairs[:, 0]]
        sizes = [
            _checks.whole("an upper bound", high, low, low + 10**9) - low
            for low, high in zip(lows, pairs[:, 1], strict=True)
        ]
        self._low = np.array(lows, dtype=np.int64)
        space = _checks.choice("neighbourhood", neighbourhood, ("step", "hamming"))
        super().__init__(objective, space, sizes, maximize, vectorized, noise)
