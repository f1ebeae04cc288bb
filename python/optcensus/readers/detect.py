"""Which kind of problem a file holds: by its content, and by its name only where that says nothing."""

import itertools
import re

from .._options import option
from . import edge_lists, graph_markup
from .cities import has_header_of_cities
from .edges import HEAD
from .graphs import is_binary_dimacs
from .numbers import is_number
from .text import PARQUET_START, WORKBOOK_STARTS, File, FormatError, Lines, decode, read_bytes, suffix

_SIGNATURES = {
    "maxsat": r"p[ \t]+w?cnf\s|h([ \t]+-?\d+)*[ \t]+0$",
    "qubo": r"p[ \t]+qubo\s",
    "vertex-cover": r"p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d|%%MatrixMarket",
    "tsp": r"(DIMENSION|EDGE_WEIGHT_TYPE)[ \t]*:",
    "line": r"\[\[machine\]\]",
}
_SUFFIXES = {
    "vertex-cover": (".clq", ".b", ".col", ".gr", ".graph", ".metis", ".mtx"),
    "maxcut": (".mc", ".rud", ".rudy"),
    "qubo": (".qubo", ".sparse"),
    "maxsat": (".cnf", ".wcnf"),
    "tsp": (".tsp", ".atsp"),
    "line": (".toml",),
    "qap": (".qap",),
    "table": (".parquet", ".json", ".jsonl", ".ndjson", ".xlsx", ".xls", ".ods"),
}
_KINDS = "vertex-cover, clique, independent-set, maxcut, qubo, maxsat, tsp, qap, table or line"


def kind_by_signature(start: str) -> str | None:
    """From a line that only one format has."""
    for kind, pattern in _SIGNATURES.items():
        if re.search(rf"(?mi)^[ \t]{{0,80}}(?:{pattern})", start):
            return kind
    return None


def kind_of(path: File) -> str:
    data = read_bytes(path)
    if data.startswith((PARQUET_START, *WORKBOOK_STARTS)):
        return "table"
    if is_binary_dimacs(data):
        return "vertex-cover"
    text = decode(path, data).strip()
    start = text if len(text) <= HEAD else text[: text.rfind("\n", 0, HEAD)]
    if graph_markup.is_markup(start):
        return "maxcut" if graph_markup.has_weights(text) else "vertex-cover"
    if kind := kind_by_signature(start):
        return kind
    if named := next((kind for kind, suffixes in _SUFFIXES.items() if suffix(path) in suffixes), None):
        return named
    rows = list(itertools.islice(Lines(path, edge_lists.as_words(start), comments="#%"), 20_000))
    if not rows:
        raise FormatError(path, None, "the file has no data")
    if edge_lists.HEADER.match(" ".join(rows[0])):
        has_weights = any(word.lower() in ("weight", "w", "cost", "value") for word in rows[0][2:])
        return "maxcut" if has_weights else "vertex-cover"
    is_numeric = all(is_number(word) for row in rows[:100] for word in row[:2])
    if re.search(r"(?mi)^[^#%\n]{0,500}\bfitness\b", start):
        return "table"
    if has_header_of_cities(start):
        return "tsp"
    if suffix(path) in (".csv", ".tsv") and not is_numeric:
        return "table"
    if kind_of_numbers := _kind_of_numbers(path, rows, text, is_networkx="{" in start):
        return kind_of_numbers
    raise FormatError(
        path, None, f"its format is unknown. If it is one of {_KINDS}, say so with {option('kind')}"
    )


def _kind_of_numbers(path: File, rows: list[list[str]], text: str, is_networkx: bool) -> str | None:
    first, widths = rows[0], {len(row) for row in rows[1:]}
    has_sizes = (
        not is_networkx
        and widths <= {2, 3}
        and edge_lists.size_line(rows, edge_lists.count_rows(text) if len(text) < 1 << 25 else 0)
    )
    is_complete = has_sizes and len(text) <= HEAD and first[1] == str(len(rows) - 1)
    if first[0].isdecimal() and len(first[0]) <= 3 and not (is_complete and suffix(path) != ".dat"):
        entries, n = len(text[: 1 << 25].split()) - len(first), int(first[0])
        is_or_library = len(first) == 1 and len(rows) > 2 and (len(rows[1]), len(rows[2])) == (2, 3)
        if is_or_library and entries != 2 * n * n:
            return "qubo"
        is_whole_qap = (
            n > 1
            and 2 * n * n in (entries, entries + len(first) - 1)
            and (len(first) == 1 or widths - {2, 3} or (n <= 3 and suffix(path) == ".dat"))
        )
        if is_whole_qap or (
            len(first) == 1 and suffix(path) == ".dat" and len(rows) > 1 and all(map(is_number, rows[1]))
        ):
            return "qap"
    edges = rows[1:] if has_sizes else rows
    if not {len(row) for row in edges} <= {2, 3} or not all(
        is_number(word) for row in edges[:3] for word in row[2:]
    ):
        return None
    if not has_sizes and _could_be_cities(edges):
        raise FormatError(
            path,
            None,
            "these could be the coordinates of cities, or a list of edges: say "
            f"which, with {option('kind', 'tsp')} or {option('kind', 'maxcut')}",
        )
    if all(len(row) == 2 for row in edges) and (edges or not has_sizes):
        return "vertex-cover"
    if any(len(row) == 3 and row[0] == row[1] and row[2].strip("0.") for row in edges):
        raise FormatError(
            path,
            None,
            "it has entries on the diagonal, which a QUBO needs and a cut ignores: say which "
            f"it is, with {option('kind', 'qubo')} or {option('kind', 'maxcut')}",
        )
    return "maxcut"


def _could_be_cities(rows: list[list[str]]) -> bool:
    if not all(is_number(word) for row in rows for word in row):
        return False
    if not all(word.isdecimal() for row in rows for word in row[:2]):
        return True
    numbers = [int(row[0][:18]) for row in rows]
    is_numbered = (
        len(rows) >= 3 and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(rows)))
    )
    return (
        is_numbered
        and all(len(row) == 3 for row in rows)
        and max(int(row[1][:18]) for row in rows) > len(rows) + 1
    )
