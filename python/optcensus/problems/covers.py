"""Vertex cover, independent set and clique: three views of one landscape."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np

from .. import _native
from ..readers.graphs import is_clique_instance, read_graph
from ..readers.text import File
from .base import Coordinates, OverBits
from .graph_input import as_graph

# What the native objective charges for a wrong edge.
_PENALTY = 3


class _VertexSet(OverBits):
    """A solution marks the chosen vertices with 1, in the order of `labels`.

    `graph` is as in `MaxCut`. Weights, loops and repeated edges are ignored.
    """

    def __init__(self, graph: Any, vertices: int | None, complement: bool, kind: str) -> None:
        simple = as_graph(graph, vertices).merged()[0]
        self.labels, self._pairs, self._complement = simple.labels, simple.pairs, bool(complement)
        self._title = f"{kind} a graph with {len(self.labels):,} vertices and {len(self._pairs):,} edges"

    def chosen(self, solution: Any) -> list[Hashable]:
        """The labels of the vertices in a solution."""
        return [self.labels[index] for index in np.flatnonzero(solution).tolist()]

    def describe(self, solution: Any) -> str:
        return "the vertices " + " ".join(map(str, self.chosen(solution)))

    def evaluate(self, solution: Any) -> float:
        """The size of the set, with a penalty of the number of vertices for each edge that it gets wrong."""
        value, size = super().evaluate(solution), int(np.sum(solution))
        return size + (value - size) // _PENALTY * len(self.labels)

    def _data(self) -> tuple[Any, ...]:
        return len(self.labels), self._pairs, self._complement

    def _cliques(self) -> tuple[int, Coordinates, bool]:
        return len(self.labels), self._pairs.ravel(), not self._complement

    def _build(self) -> _native.Landscape:
        return _native.Landscape.cover(
            len(self.labels), self._pairs.ravel(), self._complement, not self.maximize
        )


class VertexCover(_VertexSet):
    """Minimise the chosen vertices, plus the number of vertices for each edge left uncovered.

    With `complement`, the local optima correspond to the maximal cliques of the graph given.
    """

    def __init__(self, graph: Any, vertices: int | None = None, *, complement: bool = False) -> None:
        super().__init__(
            graph,
            vertices,
            complement,
            "Vertex cover of the complement of" if complement else "Vertex cover of",
        )

    @classmethod
    def read(cls, path: File, complement: bool | None = None) -> Self:
        """By default a DIMACS clique instance, named `.clq` or `.clq.b`, is complemented."""
        return cls(
            read_graph(path), complement=is_clique_instance(path) if complement is None else complement
        )

    def describe(self, solution: Any) -> str:
        if 2 * np.sum(solution) <= len(self.labels):
            return super().describe(solution)
        return "all vertices but " + " ".join(map(str, self.chosen(1 - np.asarray(solution))))


class IndependentSet(_VertexSet):
    """Maximise the chosen vertices, no two of them adjacent."""

    maximize = True

    def __init__(self, graph: Any, vertices: int | None = None) -> None:
        super().__init__(graph, vertices, False, "Independent set in")

    @classmethod
    def read(cls, path: File) -> Self:
        return cls(read_graph(path))


class Clique(_VertexSet):
    """Maximise the chosen vertices, all of them adjacent."""

    maximize = True

    def __init__(self, graph: Any, vertices: int | None = None) -> None:
        super().__init__(graph, vertices, True, "Clique in")

    @classmethod
    def read(cls, path: File) -> Self:
        return cls(read_graph(path))
