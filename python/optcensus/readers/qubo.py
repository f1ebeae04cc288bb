"""QUBO files: qbsolv, and Biq Mac, which lists each pair once although it counts twice."""

import numpy as np

from .graphs import Edges, Graph
from .text import File, Lines


def read_qubo(path: File) -> Graph:
    lines = Lines(path, comments="cC#%")
    header = [word.lower() for word in lines.first()]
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
    lines.expect_count("entries", announced, len(entries))
    if is_qbsolv:
        return entries.as_listed()
    matrix = entries.merged()
    return matrix._replace(weights=matrix.weights * np.where(matrix.pairs[:, 0] == matrix.pairs[:, 1], 1, 2))
