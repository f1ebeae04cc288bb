"""QUBO files: qbsolv, and Biq Mac and OR-Library, which list each pair once although it counts twice."""

import itertools

import numpy as np

from .._options import option
from .edges import Edges, Graph
from .text import File, FormatError, Lines


def read_qubo(path: File, instance: int | None = None) -> tuple[Graph, bool]:
    """The matrix, and whether the format maximises it."""
    lines = Lines(path, comments="cC#%")
    header = [word.lower() for word in lines.first()]
    if len(header) == 1:
        return _or_library(lines, lines.whole(header[0], "the number of problems", 1, 10**6), instance), True
    if instance not in (None, 1):
        raise FormatError(path, None, "it holds only one problem")
    is_qbsolv = header[:2] == ["p", "qubo"]
    if len(header) != (6 if is_qbsolv else 2):
        raise lines.error(
            "expected 'p qubo 0 VARIABLES DIAGONALS COUPLERS' (qbsolv) or 'VARIABLES ENTRIES' (Biq Mac)"
        )
    entries = Edges(lines, header[3], first=0) if is_qbsolv else Edges(lines, header[0])
    announced = sum(
        lines.whole(word, "the number of entries", 0, 10**10) for word in header[4 if is_qbsolv else 1 :]
    )
    for words in lines:
        if len(words) != 3:
            raise lines.error("expected two variables and a coefficient")
        entries.add(words)
        lines.expect_at_most("entries", announced, len(entries))
    lines.expect_count("entries", announced, len(entries))
    return entries.as_listed() if is_qbsolv else _symmetric(entries), False


def _or_library(lines: Lines, problems: int, instance: int | None) -> Graph:
    if (instance or problems > 1) and instance not in range(1, problems + 1):
        raise FormatError(
            lines.path,
            None,
            f"it holds {problems} problems: pick one from 1 to {problems}, as in {option('instance', 1)}",
        )
    for _ in range(instance or 1):
        size = next(iter(lines), [])
        if len(size) != 2:
            raise lines.error("expected 'VARIABLES ENTRIES'")
        entries, announced = Edges(lines, size[0]), lines.whole(size[1], "the number of entries", 0, 10**10)
        for words in itertools.islice(lines, announced):
            entries.add(words)
        lines.expect_count("entries", announced, len(entries))
    if problems == 1 and next(iter(lines), None):
        lines.expect_at_most("entries", announced, announced + 1)
    return _symmetric(entries)


def _symmetric(entries: Edges) -> Graph:
    matrix = entries.merged()
    return matrix._replace(weights=matrix.weights * np.where(matrix.pairs[:, 0] == matrix.pairs[:, 1], 1, 2))
