"""Graphs and sparse matrices, from the forms in which people hold them."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..readers.edges import Graph
from ..readers.text import MAX_VARIABLES
from .fixed_point import numeric, square


def entries(name: str, matrix: Any) -> Graph:
    """The non-zero entries of a dense or SciPy matrix, or of a dict keyed by pairs."""
    if isinstance(matrix, Graph):
        return matrix
    if isinstance(matrix, Mapping):
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in matrix):
            raise ValueError(f"the keys of {name} must be pairs of variables")
        return labelled([(*pair, weight) for pair, weight in matrix.items()], None)
    if hasattr(matrix, "tocoo"):
        if matrix.shape != (matrix.shape[0],) * 2:
            raise ValueError(f"{name} must be a square matrix, but its shape is {matrix.shape}")
        sparse = matrix.tocsr().tocoo()
        n, rows, columns, weights = matrix.shape[0], sparse.row, sparse.col, numeric(name, sparse.data)
    else:
        dense = square(name, matrix)
        n, (rows, columns) = len(dense), np.nonzero(dense)
        weights = dense[rows, columns]
    pairs = np.column_stack([rows, columns]).astype(np.uint32)
    return Graph(
        range(_checks.whole("the size", n, 1, MAX_VARIABLES)), pairs[weights != 0], weights[weights != 0]
    )


def ordered(labels: Iterable[Any]) -> list[Hashable]:
    distinct = list(dict.fromkeys(labels))
    try:
        return sorted(distinct)
    except TypeError:
        return distinct


def labelled(edges: list[Any], labels: Any) -> Graph:
    """From `(u, v)` or `(u, v, weight)`. With no labels, the vertices are those that occur, sorted."""
    if not all(isinstance(edge, tuple | list | np.ndarray) and len(edge) in (2, 3) for edge in edges):
        raise ValueError("each edge must be (u, v) or (u, v, weight)")
    if labels is None:
        labels = ordered(end for edge in edges for end in edge[:2])
    _checks.whole("the number of vertices", len(labels), 1, MAX_VARIABLES)
    index = {label: number for number, label in enumerate(labels)}
    try:
        pairs = np.array([(index[edge[0]], index[edge[1]]) for edge in edges], dtype=np.uint32).reshape(-1, 2)
    except KeyError as error:
        raise ValueError(
            f"an edge names the vertex {error}, which is not one of the {len(labels)} vertices"
        ) from None
    return Graph(labels, pairs, numeric("the weights", [edge[2] if len(edge) == 3 else 1 for edge in edges]))


def as_graph(graph: Any, vertices: int | None) -> Graph:
    """An undirected graph without loops. Parallel edges stay."""
    labels = None if vertices is None else range(_checks.whole("vertices", vertices, 1, MAX_VARIABLES))
    if hasattr(graph, "nodes") and hasattr(graph, "edges"):
        graph = labelled(list(graph.edges(data="weight", default=1)), list(graph.nodes))
    elif hasattr(graph, "tocoo"):
        graph = _undirected(entries("the adjacency matrix", graph))
    elif isinstance(graph, str | Mapping) or not isinstance(graph, Iterable):
        raise TypeError(
            "a graph is an edge list, an adjacency matrix or a networkx graph; use .read for a file"
        )
    elif not isinstance(graph, Graph):
        rows = graph if isinstance(graph, np.ndarray) else list(graph)
        if _is_adjacency(rows):
            graph = _undirected(entries("the adjacency matrix", rows))
        elif isinstance(rows, np.ndarray) and (numbered := _numbered(rows, labels)):
            graph = numbered
        else:
            graph = labelled(rows.tolist() if isinstance(rows, np.ndarray) else rows, labels)
    assert isinstance(graph, Graph)
    keep = graph.pairs[:, 0] != graph.pairs[:, 1]
    return graph._replace(pairs=graph.pairs.compress(keep, axis=0), weights=graph.weights[keep])


def _numbered(rows: NDArray[Any], labels: Any) -> Graph | None:
    """What `labelled` would give, at once, for an array of edges between whole numbers."""
    if rows.dtype.kind not in "iuf" or rows.shape[1:] not in ((2,), (3,)) or not len(rows):
        return None
    ends = rows[:, :2]
    if not (ends.min() >= 0 and ends.max() < (2**53 if labels is None else len(labels))):
        return None
    pairs = ends.astype(np.int64)
    if (pairs != ends).any():
        return None
    if labels is None:
        used, pairs = _ranked(pairs)
        _checks.whole("the number of vertices", len(used), 1, MAX_VARIABLES)
        is_long_range = used[-1] == len(used) - 1 >= 10**4
        labels = range(len(used)) if is_long_range else used.astype(rows.dtype).tolist()
    weights = numeric("the weights", rows[:, 2]) if rows.shape[1] == 3 else np.ones(len(rows), np.int64)
    return Graph(labels, pairs.astype(np.uint32), weights)


def _ranked(numbers: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The distinct numbers in order, and each number's place among them."""
    if numbers.max() > 4 * numbers.size:
        used, places = np.unique(numbers, return_inverse=True)
        return used, places.reshape(numbers.shape)
    is_used = np.bincount(numbers.ravel()) > 0
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[numbers]


def _is_adjacency(rows: Any) -> bool:
    if not len(rows) or any(
        np.ndim(row) != 1 or len(row) != len(rows) for row in rows[:4] if not isinstance(row, tuple)
    ):
        return False
    if len(rows) not in (2, 3):
        return hasattr(rows[0], "__len__") and len(rows[0]) == len(rows)
    # Two edges, or three with weights, have the shape of a matrix too.
    if any(isinstance(row, tuple) for row in rows):
        return False
    matrix = np.asarray(rows)
    is_mirrored = (matrix == matrix.T).all() or (matrix == np.triu(matrix)).all()
    return matrix.dtype.kind in "biuf" and not np.diagonal(matrix).any() and bool(is_mirrored)


def _undirected(graph: Graph) -> Graph:
    merged, clash = graph.merged()
    if clash is not None:
        raise ValueError(f"the adjacency matrix is not symmetric at {tuple(graph.pairs[clash].tolist())}")
    return merged
