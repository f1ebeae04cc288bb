"""Graph files: DIMACS (text and binary), PACE, METIS, Matrix Market, rudy and plain edge lists."""

import re
from pathlib import Path

import numpy as np

from . import edge_lists, graph_markup
from .edges import HEAD, MAX_EDGES, Edges, Graph
from .text import MAX_VARIABLES, File, FormatError, Lines, decode, read_bytes, suffix


def is_clique_instance(path: File) -> bool:
    return ".clq" in Path(Path(path).name.lower()).suffixes


def is_binary_dimacs(data: bytes) -> bool:
    return re.match(rb" *\d{1,11}\s*\n(c[^\n]*\n|\s*\n)*p +[a-z]+ +\d", data[: 1 << 20]) is not None


def read_graph(path: File, needs_weights: bool = True) -> Graph:
    """The format is told by the content, and by the name only where that says nothing."""
    data = read_bytes(path)
    if is_binary_dimacs(data):
        return _binary_dimacs(path, data)
    text = decode(path, data)
    del data
    start = text.lstrip()[:HEAD]
    if graph_markup.is_markup(start):
        return graph_markup.read(path, text, needs_weights)
    if re.match("(?i)%%matrixmarket", start):
        return _matrix_market(
            Lines(path, text, comments="%"), start.partition("\n")[0].lower().split(), needs_weights
        )
    if re.search(r"(?mi)^[ \t]*p[ \t]+[a-z]+[ \t]+\S+[ \t]", start) or (
        suffix(path) in (".clq", ".col", ".gr", ".b") and not re.match(r"[#\d]", start)
    ):
        return _dimacs(Lines(path, text.lower(), comments="c%#"), needs_weights)
    if suffix(path) == ".mtx":
        return _matrix_market(Lines(path, text, comments="%"), [], needs_weights)
    if suffix(path) in (".graph", ".metis"):
        return _metis(Lines(path, text, comments="%"))
    return edge_lists.read(path, text, needs_weights)


def _dimacs_header(lines: Lines, needs_weights: bool = True) -> tuple[Edges, int]:
    words = lines.first()
    if len(words) != 4 or words[0] != "p":
        raise lines.error("expected the header 'p edge VERTICES EDGES'")
    if words[1] not in ("edge", "edges", "col", "clq", "td", "tw", "vc", "ds", "cep"):
        raise lines.error(f"'p {words[1][:20]}' files are not supported as graphs")
    return Edges(lines, words[2], 1, needs_weights), lines.whole(
        words[3], "the number of edges", 0, MAX_EDGES
    )


def _dimacs(lines: Lines, needs_weights: bool) -> Graph:
    """PACE files are DIMACS files without the letter e."""
    edges, announced = _dimacs_header(lines, needs_weights)
    weights, listed = dict[int, float](), 0
    for words in lines:
        if words[0] in ("n", "v") and len(words) == 3:
            lines.expect_at_most("vertices", edges.n, listed := listed + 1)
            weights[lines.whole(words[1], "a vertex", 1, edges.n)] = lines.number_in(words[2], "a weight")
        else:
            edges.add(words[1:] if words[0] == "e" else words)
            if len(edges) > 2 * announced:
                lines.expect_at_most("edges", announced, len(edges))
    graph = edges.merged()
    if weights:
        graph = graph._replace(vertex_weights=np.array([weights.get(v, 1) for v in range(1, edges.n + 1)]))
    # Some files list each edge twice and count it once. Some large colouring files do the reverse,
    # which differs from a file cut in half by reaching the last vertex.
    is_listed_twice = len(edges) == 2 * announced == 2 * len(graph.pairs)
    is_counted_twice = announced == 2 * len(edges) > 200 and graph.pairs.max() == edges.n - 1
    if not (is_listed_twice or (is_counted_twice and suffix(lines.path) == ".col")):
        lines.expect_count("edges", announced, len(edges))
    return graph


def _binary_dimacs(path: File, data: bytes) -> Graph:
    length, _, rest = data.partition(b"\n")
    if not (length.strip().isdigit() and len(length) < 12):
        raise FormatError(path, 1, "a binary DIMACS file begins with the length of its preamble")
    lines = Lines(path, "\n" + rest[: int(length)].decode("latin-1"), comments="c")
    n = _dimacs_header(lines)[0].n
    rows, widths = np.frombuffer(rest[int(length) :], dtype=np.uint8), np.arange(n) // 8 + 1
    if len(rows) != widths.sum():
        raise lines.error(
            f"{n:,} vertices need {widths.sum():,} bytes after the preamble, but there are {len(rows):,}"
        )
    if np.bitwise_count(rows).sum() > 5 * MAX_VARIABLES:
        raise lines.error(f"a binary graph is limited to {5 * MAX_VARIABLES:,} edges")
    below = [
        np.flatnonzero(np.unpackbits(row)[:i]) for i, row in enumerate(np.split(rows, np.cumsum(widths)[:-1]))
    ]
    pairs = np.column_stack([np.concatenate(below), np.repeat(np.arange(n), list(map(len, below)))])
    return Graph(range(1, n + 1), pairs.astype(np.uint32), np.ones(len(pairs), dtype=np.int64))


def _matrix_market(lines: Lines, banner: list[str], needs_weights: bool) -> Graph:
    if variant := next(
        (word for word in banner[1:5] if word in ("array", "complex", "hermitian", "skew-symmetric")), None
    ):
        raise FormatError(lines.path, 1, f"Matrix Market '{variant}' files are not supported")
    words = lines.first()
    if len(words) != 3 or words[0] != words[1]:
        raise lines.error("expected the size of a square matrix: 'ROWS COLUMNS ENTRIES'")
    edges = Edges(lines, words[0], 1, needs_weights)
    edges.add_remaining_lines(lines.whole(words[2], "the number of entries", 0, MAX_EDGES))
    return edges.merged()


def _metis(lines: Lines) -> Graph:
    words = lines.first()
    if not 2 <= len(words) <= 4:
        raise lines.error("expected the METIS header 'VERTICES EDGES [FORMAT]'")
    edges, announced = Edges(lines, words[0]), lines.whole(words[1], "the number of edges", 0, MAX_EDGES)
    code = lines.whole(words[2], "the format", 0, 111) if len(words) > 2 else 0
    has_vertex_weights, step, weights = code >= 10, 1 + code % 10, []
    if code not in (0, 1, 10, 11) or words[3:] not in ([], ["1"]):
        raise lines.error("METIS vertex sizes, and several weights for one vertex, are not supported")
    # A blank line is a vertex with no neighbours.
    for vertex, row in enumerate(lines.with_blanks(), 1):
        if vertex > edges.n and not lines.rest().strip() and not row:
            break
        if has_vertex_weights and row:
            weights.append(lines.number_in(row.pop(0), "a weight"))
        if len(row) % step:
            raise lines.error("each neighbour needs a weight")
        for at in range(0, len(row), step):
            edges.add([str(vertex), *row[at : at + step]])
        lines.expect_at_most("ends of edges", 2 * announced, len(edges))
        lines.expect_at_most("vertices", edges.n + 1, vertex)
    lines.expect_count("ends of edges", 2 * announced, len(edges))
    graph = edges.merged()
    lines.expect_count("edges", announced, len(graph.pairs))
    return graph._replace(vertex_weights=np.array(weights)) if has_vertex_weights else graph
