"""The symmetric travelling salesman problem."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..readers.text import File
from ..readers.tsplib import read_tsplib
from .base import Problem
from .fixed_point import square, to_whole


class TSP(Problem):
    """Minimise the length of a closed tour, by 2-opt moves.

    A solution lists the cities, numbered from 0. Rotations and reversals of a tour are one optimum.
    """

    def __init__(self, distances: ArrayLike) -> None:
        matrix = square("the distances", distances)
        np.fill_diagonal(matrix, 0)
        if matrix.dtype.kind == "f" and np.allclose(matrix, matrix.T, rtol=1e-12, atol=0):
            matrix = np.minimum(matrix, matrix.T)
        longest = len(matrix) * float(np.abs(matrix, dtype=float).max(initial=0))
        self._distances, self._scale = to_whole("the distances", matrix.ravel(), longest, 2.0**60)
        self._title = f"TSP with {len(matrix):,} cities"
        self._landscape()

    @classmethod
    def read(cls, path: File) -> Self:
        """From a TSPLIB file."""
        return cls(read_tsplib(path))

    def _data(self) -> tuple[Any, ...]:
        return self._distances, self._scale

    def _build(self) -> _native.Landscape:
        return _native.Landscape.tsp(*self._data())
