"""Plain lists of edges: rudy's with a line of sizes, SNAP's, networkx's, and CSV with or without a header."""

import ast
import itertools
import re
from typing import Any

import numpy as np

from .edges import HEAD, MAX_EDGES, Edges, Graph, whole_rows
from .text import MAX_LINES, MAX_VARIABLES, File, FormatError, Lines

_ENDS = (
    r"(source|src|from|u|i|node|vertex|start|tail|head)[ _]?(id|node)?[ "
    r"_]?[01a]?\W+(target|dst|dest|to|v|j|node|vertex|end|head|tail)[ _]?(id|node)?[ _]?[12b]?"
)
HEADER = re.compile(rf'(?i)"?{_ENDS}\b')
# Edges with names that are not numbers are read one by one, which is too slow for more.
_MAX_NAMED_EDGES = 5_000_000


def as_words(text: str) -> str:
    """With blanks between the words, and each of networkx's attribute lists replaced by its weight."""
    if "{" in text[:HEAD]:
        text = re.sub(r"\{.*\}", _weight_in, text)
    text = text.replace('"', "")
    first = next(iter(Lines("", text[:HEAD], comments="#%")), [])
    if len(first) == 1 or any(word[-1] in ",;" for word in first):
        text = text.replace(",", ".").replace(";", " ") if ";" in "".join(first) else text.replace(",", " ")
    return text


def _weight_in(attributes: re.Match[str]) -> str:
    try:
        return str(ast.literal_eval(attributes[0]).get("weight", ""))
    except (ValueError, SyntaxError, AttributeError, TypeError, RecursionError, MemoryError):
        found = re.search(r"'weight': (?:np\.\w+\()?([^,)}]+)", attributes[0])
        return found[1] if found else ""


def size_line(rows: list[list[str]], count: int) -> bool:
    """Whether the first of these rows gives the vertices and the edges. `count` is the number of all rows."""
    if not rows or not 2 <= len(rows[0]) <= 3 or not all(w.isdecimal() and len(w) < 19 for w in rows[0][:2]):
        return False
    if len(rows[0]) == 3:
        # Some Gset files have a label after the sizes.
        return rows[0][2].isalpha() and rows[0][1] == str(count - 1)
    if len(rows) > 1 and len(rows[1]) == 3:
        return True
    is_within = all(
        end.isdecimal() and len(end) < 19 and int(end) <= int(rows[0][0]) for row in rows[1:] for end in row
    )
    return rows[0][1] == str(count - 1) and is_within


def count_rows(text: str) -> int:
    """The lines that are neither blank nor comments."""
    body = text.strip()
    return body.count("\n") + bool(body) - sum(1 for _ in re.finditer(r"(?m)^[^\S\n]*(?:[#%]|\n)", body))


def read(path: File, text: str, needs_weights: bool) -> Graph:
    """With a first line 'VERTICES EDGES' the vertices are numbered. Without, they are any words."""
    is_networkx, text = "{" in text[:HEAD], as_words(text)
    lines = Lines(path, text, comments="#%")
    head = list(itertools.islice(Lines(path, text, comments="#%"), 1000))
    if not is_networkx and size_line(
        head, count_rows(text) if len(head) < 2 or len(head[1]) != 3 or len(head[0]) == 3 else 0
    ):
        size = lines.first()
        # Numbering from 0 is believed only if the top number is then unused.
        is_used = [
            re.search(rf"(?m)^[ \t]*(\S+[ \t]+)?{end}(\s|$)", lines.rest()[: 1 << 24])
            for end in ("0", size[0])
        ]
        edges = Edges(lines, size[0], 0 if is_used[0] and not is_used[1] else 1, needs_weights)
        edges.add_remaining_lines(lines.whole(size[1], "the number of edges", 0, MAX_EDGES))
        return edges.as_listed()
    weight_at: int | None = 2
    if head and HEADER.match(" ".join(head[0])):
        names = [word.lower() for word in lines.first()]
        if len(names) > 3 or names[2:] in (["type"], ["label"], ["time"], ["timestamp"]):
            weight_at = next(
                (at for at, name in enumerate(names) if name in ("weight", "w", "cost", "value")), None
            )
    if (
        len(head) == 1000
        and weight_at == 2
        and (rows := whole_rows(re.sub(r"\A(\s*[#%].*)+", "", lines.rest()), MAX_LINES)) is not None
    ):
        return _of_numbers(path, rows, needs_weights)
    if text.count("\n") > _MAX_NAMED_EDGES:
        raise FormatError(
            path, None, f"a list of more than {_MAX_NAMED_EDGES:,} edges must hold whole numbers only"
        )
    return _of_words(lines, list(Lines(path, lines.rest(), comments="#%")), weight_at, needs_weights)


def _of_numbers(path: File, rows: Any, needs_weights: bool) -> Graph:
    labels = np.unique(rows[:, :2])
    if len(labels) > MAX_VARIABLES:
        raise FormatError(path, None, f"a graph is limited to {MAX_VARIABLES:,} vertices")
    weights = rows[:, 2] if rows.shape[1] == 3 and needs_weights else np.ones(len(rows), np.int64)
    graph, clash = Graph(
        labels.tolist(), np.searchsorted(labels, rows[:, :2]).astype(np.uint32), weights
    ).merged()
    if clash is not None:
        raise FormatError(
            path, None, f"the edge {rows[clash, 0]} {rows[clash, 1]} is listed with two weights"
        )
    return graph


def _of_words(lines: Lines, rows: list[list[str]], weight_at: int | None, needs_weights: bool) -> Graph:
    if not rows:
        raise FormatError(lines.path, None, "the file has no edges")
    is_numbered = [all(end.isdecimal() and len(end) < 19 for end in row[:2]) for row in rows]
    label: Any = int if 2 * sum(is_numbered) > len(rows) else str
    labels = sorted(
        {
            label(end)
            for row, fits in zip(rows, is_numbered, strict=True)
            if fits or label is str
            for end in row[:2]
        }
    )
    index = {name: str(at) for at, name in enumerate(labels, 1)}
    edges = Edges(lines, str(len(labels)), 1, needs_weights)
    for words, fits in zip(lines, is_numbered, strict=True):
        if label is int and not fits:
            raise lines.error(f"expected two vertex numbers, not {' '.join(words)[:60]!r}")
        rest = [] if weight_at is None else words[weight_at:]
        # Without a header that places the weight, further words are an error.
        rest = rest if weight_at == 2 else rest[:1]
        edges.add([index[label(end)] for end in words[:2]] + rest)
    return edges.merged()._replace(labels=labels)
