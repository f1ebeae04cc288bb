"""The quadratic assignment problem."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..readers.qaplib import read_qaplib
from ..readers.text import File
from .base import Problem
from .fixed_point import square, to_whole


class QAP(Problem):
    """Minimise the sum of `flows[i, j] * distances[p[i], p[j]]` over permutations `p`, by swaps.

    Args:
        flows: A square matrix, between facilities.
        distances: A matrix of the same size, between places.
    """

    def __init__(self, flows: ArrayLike, distances: ArrayLike) -> None:
        a, b = square("the flows", flows), square("the distances", distances)
        total, longest = float(np.abs(a, dtype=float).sum()), float(np.abs(b, dtype=float).max(initial=0))
        # The two factors share 57 bits. A whole one takes only what it needs.
        if a.dtype.kind == "i":
            room = max(total, 1)
        elif b.dtype.kind == "i":
            room = 2.0**57 / max(longest, 1)
        else:
            room = 2.0**28 * len(a)
        self._flows, flow_scale = to_whole("the flows", a.ravel(), total, min(room, 2.0**57))
        left = 2.0**57 / max(total * flow_scale, 1)
        self._distances, distance_scale = to_whole(
            "the products of flows and distances", b.ravel(), longest, left
        )
        self._scale = flow_scale * distance_scale
        self._title = f"QAP with {len(a):,} facilities"
        self._landscape()

    @classmethod
    def read(cls, path: File) -> Self:
        """From a QAPLIB file.

        Args:
            path: The file, which may be compressed.

        Returns:
            The problem.
        """
        return cls(*read_qaplib(path))

    def _data(self) -> tuple[Any, ...]:
        return self._flows, self._distances, self._scale

    def _build(self) -> _native.Landscape:
        return _native.Landscape.qap(*self._data())
