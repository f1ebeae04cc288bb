"""Vertex cover, independent set and clique: three views of one landscape."""

from collections.abc import Hashable, Mapping
from typing import Any, Self

import numpy as np

from .. import _native
from .._text import number
from ..readers.graphs import is_clique_instance, read_graph
from ..readers.text import File
from .base import Coordinates, OverBits
from .fixed_point import numeric, to_whole
from .graph_input import as_graph


class _VertexSet(OverBits):
    """A solution marks the chosen vertices with 1, in the order of `labels`."""

    def __init__(self, graph: Any, vertices: int | None, weights: Any, complement: bool, kind: str) -> None:
        given = as_graph(graph, vertices)
        self.labels, self._pairs, self._complement = given.labels, given.merged()[0].pairs, bool(complement)
        n, weights = len(self.labels), given.vertex_weights if weights is None else weights
        self._weights, self._scale, self._is_weighted = np.ones(n, dtype=np.int64), 1.0, weights is not None
        if isinstance(weights, Mapping):
            weights = [weights.get(label, 1) for label in self.labels]
        if weights is not None:
            weights = numeric("the vertex weights", weights)
            if weights.shape != (n,) or not (weights > 0).all():
                raise ValueError(f"each of the {n:,} vertices needs one weight, above zero")
            # Every pair of vertices may carry a penalty of twice the heaviest weight.
            size = float(weights.max()) * (2 * n * n if complement else n + 2 * len(self._pairs))
            whole, self._scale = to_whole("the vertex weights", weights, size, 2.0**56)
            self._weights = np.maximum(whole, 1)
        vertices_are = "weighted vertices" if self._is_weighted else "vertices"
        self._title = f"{kind} a graph with {n:,} {vertices_are} and {len(self._pairs):,} edges"

    def chosen(self, solution: Any) -> list[Hashable]:
        """The labels of the vertices in a solution.

        Args:
            solution: An array of 0 and 1.

        Returns:
            The labels of those marked 1.
        """
        return [self.labels[index] for index in np.flatnonzero(solution).tolist()]

    def describe(self, solution: Any) -> str:
        return "the vertices " + " ".join(map(str, self.chosen(solution)))

    def evaluate(self, solution: Any) -> float:
        # The native objective ranks moves alike with a smaller penalty. This also checks the solution.
        super().evaluate(solution)
        is_marked = np.asarray(solution) == 1
        is_free = is_marked if self.maximize else ~is_marked
        wrong, free = int(is_free[self._pairs].all(axis=1).sum()), int(is_free.sum())
        if self._complement:
            wrong = free * (free - 1) // 2 - wrong
        penalty = wrong * int(self._weights.sum())
        return self._unscaled(int(self._weights[is_marked].sum()) + (-penalty if self.maximize else penalty))

    def _unscaled(self, whole: int) -> float:
        return whole if self._scale == 1 else whole / self._scale

    def _data(self) -> tuple[Any, ...]:
        graph = len(self.labels), self._pairs, self._complement
        return (*graph, self._weights, self._scale) if self._is_weighted else graph

    def _cliques(self) -> tuple[int, Coordinates, bool]:
        return len(self.labels), self._pairs.ravel(), not self._complement

    def _build(self) -> _native.Landscape:
        return _native.Landscape.cover(
            self._weights, self._scale, self._pairs.ravel(), self._complement, not self.maximize
        )


class VertexCover(_VertexSet):
    """Minimise the weight of the chosen vertices, plus that of all vertices for each edge left uncovered.

    Args:
        graph: An edge list, an adjacency matrix or a networkx graph. Loops, repeated edges and the
            weights of edges are ignored.
        vertices: Makes the vertices of an edge list 0 to `vertices - 1`. By default they are those that
            it names.
        complement: Cover the pairs that are not edges. The local optima then leave out maximal cliques.
        weights: One for each vertex, in the order of `labels` or as a dict. By default all are 1.
    """

    def __init__(
        self, graph: Any, vertices: int | None = None, *, complement: bool = False, weights: Any = None
    ) -> None:
        kind = "Vertex cover of the complement of" if complement else "Vertex cover of"
        super().__init__(graph, vertices, weights, complement, kind)

    @classmethod
    def read(cls, path: File, complement: bool | None = None) -> Self:
        """Reads a graph file.

        Args:
            path: The file.
            complement: By default true for a DIMACS clique instance, named `.clq` or `.clq.b`.

        Returns:
            The problem.
        """
        return cls(
            read_graph(path, needs_weights=False),
            complement=is_clique_instance(path) if complement is None else complement,
        )

    def describe(self, solution: Any) -> str:
        if 2 * np.sum(solution) <= len(self.labels) and not self._complement:
            return super().describe(solution)
        rest, kind = 1 - np.asarray(solution), "a clique" if self._complement else "an independent set"
        size = f"size {int(rest.sum()):,}"
        if self._is_weighted:
            size += f" and weight {number(self._unscaled(int(self._weights @ rest)))}"
        return f"all vertices but {kind} of {size}: " + " ".join(map(str, self.chosen(rest)))


class IndependentSet(_VertexSet):
    """Maximise the weight of the chosen vertices, no two of them adjacent.

    Args:
        graph: As for `VertexCover`.
        vertices: Makes the vertices of an edge list 0 to `vertices - 1`.
        weights: One for each vertex, in the order of `labels` or as a dict. By default all are 1.
    """

    maximize = True

    def __init__(self, graph: Any, vertices: int | None = None, *, weights: Any = None) -> None:
        super().__init__(graph, vertices, weights, False, "Independent set in")

    @classmethod
    def read(cls, path: File) -> Self:
        """Reads a graph file.

        Args:
            path: The file.

        Returns:
            The problem.
        """
        return cls(read_graph(path, needs_weights=False))


class Clique(_VertexSet):
    """Maximise the weight of the chosen vertices, all of them adjacent.

    Args:
        graph: As for `VertexCover`.
        vertices: Makes the vertices of an edge list 0 to `vertices - 1`.
        weights: One for each vertex, in the order of `labels` or as a dict. By default all are 1.
    """

    maximize = True

    def __init__(self, graph: Any, vertices: int | None = None, *, weights: Any = None) -> None:
        super().__init__(graph, vertices, weights, True, "Clique in")

    @classmethod
    def read(cls, path: File) -> Self:
        """Reads a graph file.

        Args:
            path: The file.

        Returns:
            The problem.
        """
        return cls(read_graph(path, needs_weights=False))
