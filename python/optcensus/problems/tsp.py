"""The travelling salesman problem."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from ..readers.cities import read_cities
from ..readers.text import File
from ..readers.tsplib import MAX_CITIES, MAX_IN_A_MATRIX, Array, Places
from .base import Problem
from .fixed_point import finest_scale, numeric, square, to_whole

# The length of any tour must stay below this, in whole units.
_ROOM = 2.0**60


class TSP(Problem):
    """Minimise the length of a closed tour. A move reverses a stretch of it (2-opt).

    A solution lists the cities by their rows, from 0. Rotations of a tour are one optimum, and so is
    its reverse if the distances are symmetric.

    Args:
        distances: A square matrix, from the city of the row to that of the column. It can have
            5,000 cities. `from_coordinates` takes more.
        labels: What to call the cities when a tour is printed. By default their rows.
    """

    def __init__(self, distances: ArrayLike | Places, *, labels: Sequence[Any] | None = None) -> None:
        if isinstance(distances, Places):
            self._distances, self._scale = _of_places(distances)
        else:
            self._distances, self._scale = _of_matrix(square("the distances", distances))
        given = self._distances
        cities = len(given.coordinates if isinstance(given, Places) else given)
        self.labels = range(cities) if labels is None else list(labels)
        if len(self.labels) != cities:
            raise ValueError(f"there are {cities:,} cities but {len(self.labels):,} labels")
        is_symmetric = isinstance(given, Places) or np.array_equal(given, given.T)
        self._title = f"{'TSP' if is_symmetric else 'Asymmetric TSP'} with {cities:,} cities"
        self._suits_descents = cities <= MAX_IN_A_MATRIX
        self._landscape()

    @classmethod
    def from_coordinates(cls, coordinates: ArrayLike, *, labels: Sequence[Any] | None = None) -> Self:
        """Up to 100,000 cities, with straight distances that are not rounded.

        Args:
            coordinates: A row for each city, with two or three numbers.
            labels: What to call the cities when a tour is printed. By default their rows.

        Returns:
            The problem.

        Examples:
            >>> TSP.from_coordinates([(0, 0), (3, 0), (0, 4)]).evaluate([0, 1, 2])
            12
        """
        places = numeric("the coordinates", coordinates).astype(float)
        if places.ndim != 2 or places.shape[1] not in (2, 3):
            raise ValueError(f"each city needs two or three coordinates, but their shape is {places.shape}")
        return cls(Places(places, None), labels=labels)

    @classmethod
    def read(cls, path: File) -> Self:
        """Reads a TSPLIB file, symmetric or not, or rows of coordinates.

        Args:
            path: The file.

        Returns:
            The problem, with the file's numbers or names for the cities as its `labels`.
        """
        distances, labels = read_cities(path)
        return cls(distances, labels=labels)

    def describe(self, solution: Any) -> str:
        return " ".join(str(self.labels[city]) for city in solution)

    def _data(self) -> tuple[Any, ...]:
        if not isinstance(self._distances, Places):
            return self._distances, self._scale
        coordinates, metric = self._distances
        # Checkpoints know the smaller instances by their matrix.
        if len(coordinates) <= MAX_IN_A_MATRIX:
            return _native.tabulate(coordinates.ravel(), str(metric)), self._scale
        return coordinates, metric, self._scale

    def _build(self) -> _native.Landscape:
        if isinstance(self._distances, Places):
            coordinates, metric = self._distances
            return _native.Landscape.tsp_of_places(coordinates.ravel(), str(metric), self._scale)
        return _native.Landscape.tsp(self._distances.ravel(), self._scale)


def _of_matrix(matrix: Array) -> tuple[Array, float]:
    """Whole distances, and the scale that made them so."""
    np.fill_diagonal(matrix, 0)
    is_uneven = matrix.dtype.kind == "f" and not np.array_equal(matrix, matrix.T)
    if is_uneven and np.allclose(matrix, matrix.T, rtol=1e-12, atol=0):
        matrix = np.minimum(matrix, matrix.T)
    longest = len(matrix) * float(np.abs(matrix, dtype=float).max(initial=0))
    return to_whole("the distances", matrix, longest, _ROOM)


def _of_places(places: Places) -> tuple[Array | Places, float]:
    """The same, with three coordinates for each city if they need no matrix."""
    (coordinates, metric), scale = places, 1.0
    cities = _checks.whole("the number of cities", len(coordinates), 3, MAX_CITIES)
    if metric is None and cities <= MAX_IN_A_MATRIX:
        # Only the whole matrix shows whether the distances can be kept exactly.
        return _of_matrix(np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in coordinates.T)))
    if metric is None:
        scale = finest_scale(cities * math.hypot(*np.ptp(coordinates, axis=0)) or 1.0, _ROOM)
    padded = np.pad(coordinates * scale, [(0, 0), (0, 3 - coordinates.shape[1])])
    return Places(padded, metric or "EUC"), scale
