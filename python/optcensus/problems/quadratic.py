"""QUBO, Ising and Max-Cut, as one quadratic form over bits."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..readers.edges import Graph
from ..readers.graphs import read_graph
from ..readers.qubo import read_qubo
from ..readers.text import File
from .base import OverBits, OverSpins, Problem
from .fixed_point import numeric, to_whole
from .graph_input import as_graph, entries, labelled, ordered


class _Quadratic(Problem):
    """Entry k of `labels` names the variable at position k of a solution."""

    def __init__(self, graph: Graph, kind: str) -> None:
        self.labels, self._pairs = graph.labels, graph.pairs
        size = float(np.abs(graph.weights, dtype=float).sum())
        # An Ising model's terms grow up to ninefold on the way to bits.
        self._weights, self._scale = to_whole("the coefficients", graph.weights, size, 2.0**57)
        self._title = f"{kind} with {len(self.labels):,} variables and {len(self._pairs):,} terms"

    def _data(self) -> tuple[Any, ...]:
        return len(self.labels), self._pairs, self._weights, self._scale

    def _form(self, on_diagonal: int, at_each_end: int, coupling: int, offset: int) -> _native.Landscape:
        """Each term adds these multiples of its weight."""
        is_pair = self._pairs[:, 0] != self._pairs[:, 1]
        pairs, weights = self._pairs.compress(is_pair, axis=0), self._weights[is_pair]
        linear: NDArray[np.int64] = np.zeros(len(self.labels), dtype=np.int64)
        np.add.at(linear, self._pairs[~is_pair, 0], on_diagonal * self._weights[~is_pair])
        for ends in pairs.T:
            np.add.at(linear, ends, at_each_end * weights)
        scale = -self._scale if self.maximize else self._scale
        return _native.Landscape.quadratic(linear, pairs.ravel(), coupling * weights, offset, scale)


class QUBO(_Quadratic, OverBits):
    """Minimise x'Qx over bits.

    Args:
        matrix: Q, as a dense or SciPy sparse matrix, or a dict keyed by pairs.
        maximize: Whether a larger value is better.
    """

    def __init__(self, matrix: Any, *, maximize: bool = False) -> None:
        super().__init__(entries("the matrix", matrix), "QUBO")
        self.maximize = bool(maximize)

    @classmethod
    def read(cls, path: File, *, maximize: bool | None = None, instance: int | None = None) -> Self:
        """Reads a qbsolv, Biq Mac or OR-Library file.

        Args:
            path: The file.
            maximize: By default true for an OR-Library file only, as its authors define it.
            instance: Which problem, from 1, of an OR-Library file that holds several.

        Returns:
            The problem.
        """
        matrix, is_maximised = read_qubo(path, instance)
        return cls(matrix, maximize=is_maximised if maximize is None else maximize)

    def _data(self) -> tuple[Any, ...]:
        return *super()._data(), self.maximize

    def _build(self) -> _native.Landscape:
        sign = -1 if self.maximize else 1
        return self._form(on_diagonal=sign, at_each_end=0, coupling=sign, offset=0)


class Ising(_Quadratic, OverSpins):
    """Minimise h's + s'Js over spins of -1 and 1.

    Args:
        fields: h, as a sequence, a dict, or `None`.
        couplings: J, as a matrix or a dict keyed by pairs. Each entry counts once.
    """

    def __init__(self, fields: Any, couplings: Any) -> None:
        fields = {} if fields is None else fields
        own = (
            dict(fields)
            if isinstance(fields, Mapping)
            else dict(enumerate(numeric("the fields", fields).ravel().tolist()))
        )
        if isinstance(couplings, Mapping) and not couplings:
            terms, named = [], list(own)
        else:
            graph = entries("the couplings", couplings)
            ends = [(graph.labels[i], graph.labels[j]) for i, j in graph.pairs.tolist()]
            terms = [(*pair, w) for pair, w in zip(ends, graph.weights.tolist(), strict=True)]
            named = [*own, *graph.labels]
        if any(i == j for i, j, _ in terms):
            raise ValueError("a spin cannot be coupled to itself: the diagonal of the couplings must be zero")
        super().__init__(labelled([(i, i, h) for i, h in own.items()] + terms, ordered(named)), "Ising model")

    def _build(self) -> _native.Landscape:
        offset = int(np.where(self._pairs[:, 0] == self._pairs[:, 1], -self._weights, self._weights).sum())
        return self._form(on_diagonal=2, at_each_end=-2, coupling=4, offset=offset)


class MaxCut(_Quadratic, OverBits):
    """Maximise the weight of the edges between two sides.

    Args:
        graph: An edge list, with or without weights, an adjacency matrix or a networkx graph.
        vertices: Makes the vertices of an edge list 0 to `vertices - 1`.
    """

    maximize = True

    def __init__(self, graph: Any, vertices: int | None = None) -> None:
        super().__init__(as_graph(graph, vertices), "Max-Cut")

    @classmethod
    def read(cls, path: File) -> Self:
        """From a graph file of any known format.

        Args:
            path: The file, which may be compressed.

        Returns:
            The problem.
        """
        return cls(read_graph(path))

    def _build(self) -> _native.Landscape:
        return self._form(on_diagonal=0, at_each_end=-1, coupling=2, offset=0)

    def describe(self, solution: Any) -> str:
        is_first = np.asarray(solution) == solution[0]
        return "on one side, the vertices " + " ".join(
            str(self.labels[at]) for at in np.flatnonzero(is_first).tolist()
        )
