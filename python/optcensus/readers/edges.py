"""What every reader of graphs builds: edges between numbered vertices."""

import io
from array import array
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .text import MAX_VARIABLES, FormatError, Lines

MAX_EDGES = 10**10
# The characters at the start of a file by which its format is told.
HEAD = 200_000
# Beyond this many edges, reading them all at once is worth a try.
_MANY_EDGES = 50_000


class Graph(NamedTuple):
    """Pairs of positions in `labels`, each with a weight."""

    labels: Sequence[Hashable]
    pairs: NDArray[np.uint32]
    weights: NDArray[Any]
    vertex_weights: NDArray[Any] | None = None

    def merged(self) -> tuple["Graph", int | None]:
        """Each edge once, however often and whichever way it was listed, and one whose weights differ."""
        ends = np.sort(self.pairs, axis=1)
        codes = ends[:, 0].astype(np.int64) << 32 | ends[:, 1]
        _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
        clashes = np.flatnonzero(self.weights[first][inverse] != self.weights)
        clash = int(clashes[0]) if len(clashes) else None
        return self._replace(pairs=ends[first], weights=self.weights[first]), clash


class Edges:
    """Collects edges between `n` numbered vertices, and remembers where each was listed."""

    def __init__(self, lines: Lines, n: str, first: int = 1, needs_weights: bool = True) -> None:
        self._lines, self._first, self._needs_weights = lines, first, needs_weights
        self.n = lines.whole(n, "the number of vertices", 1, MAX_VARIABLES)
        self._ends: Any = array("q")
        self._weights: Any = []
        self._positions = array("q")

    def __len__(self) -> int:
        return len(self._weights)

    def add(self, words: Sequence[str]) -> None:
        lines, last = self._lines, self.n - 1 + self._first
        if len(words) not in (2, 3):
            raise lines.error(f"expected two vertices and perhaps a weight, not {' '.join(words)[:60]!r}")
        self._ends.extend(lines.whole(word, "a vertex", self._first, last) for word in words[:2])
        self._weights.append(
            lines.number_in(words[2], "a weight") if len(words) == 3 and self._needs_weights else 1
        )
        self._positions.append(lines.position)

    def add_remaining_lines(self, announced: int) -> None:
        if (
            announced > _MANY_EDGES
            and (rows := whole_rows(self._lines.rest(), announced)) is not None
            and self._first <= rows[:, :2].min() <= rows[:, :2].max() < self.n + self._first
        ):
            self._ends = rows[:, :2]
            self._weights = (
                rows[:, 2] if rows.shape[1] == 3 and self._needs_weights else np.ones(len(rows), np.int64)
            )
            self._lines.skip_rest()
        for words in self._lines:
            self.add(words)
            self._lines.expect_at_most("entries", announced, len(self))
        self._lines.expect_count("entries", announced, len(self))

    def as_listed(self) -> Graph:
        pairs = np.array(self._ends, dtype=np.int64).reshape(-1, 2) - self._first
        weights = np.array(self._weights) if len(self) else np.zeros(0, dtype=np.int64)
        return Graph(range(self._first, self.n + self._first), pairs.astype(np.uint32), weights)

    def merged(self) -> Graph:
        graph, clash = self.as_listed().merged()
        if clash is not None:
            line = self._lines.number_at(self._positions[clash]) if self._positions else None
            raise FormatError(self._lines.path, line, "this edge was listed before with another weight")
        return graph


def whole_rows(text: str, most: int) -> NDArray[np.int64] | None:
    """Reads at once what is only rows of two, or only of three, whole numbers.

    `None` if it is anything else.
    """
    text = text.strip()
    if text.count("\n") >= most or not text.isascii() or text.encode().translate(None, b"0123456789- \t\n"):
        return None
    try:
        rows = (
            np.loadtxt(io.BytesIO(text.encode()), dtype=np.int64, ndmin=2)
            if text
            else np.zeros((0, 0), np.int64)
        )
    except ValueError:
        return None
    return rows if rows.shape[1] in (2, 3) else None
