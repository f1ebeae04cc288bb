"""Which kind of problem a file holds: by its extension if that is telling, and else by its content."""

import re

from .text import File, FormatError, Lines, read_text, suffix

_SUFFIXES = {
    "vertex-cover": (".clq", ".b", ".col", ".gr", ".graph", ".metis", ".mtx"),
    "maxcut": (".mc", ".rud", ".rudy"),
    "qubo": (".qubo", ".sparse"),
    "maxsat": (".cnf", ".wcnf"),
    "tsp": (".tsp", ".atsp"),
    "line": (".toml",),
    "table": (".csv", ".tsv", ".parquet", ".jsonl", ".ndjson", ".xlsx", ".xls", ".ods"),
}
_PATTERNS = {
    "maxsat": r"p[ \t]+w?cnf\s|h([ \t]+-?\d+)*[ \t]+0$",
    "qubo": r"p[ \t]+qubo\s",
    "vertex-cover": r"p[ \t]+[a-z]+[ \t]+\d|%%MatrixMarket",
    "tsp": r"(DIMENSION|EDGE_WEIGHT_TYPE)[ \t]*:",
    "line": r"\[\[machine\]\]",
    "table": r"[^#%\n]{0,500}\bfitness\b",
}


def kind_of(path: File) -> str:
    for kind, suffixes in _SUFFIXES.items():
        if suffix(path) in suffixes:
            return kind
    start = read_text(path)[:100_000]
    for kind, pattern in _PATTERNS.items():
        if re.search(rf"(?mi)^[ \t]{{0,80}}(?:{pattern})", start):
            return kind
    widths = [len(words) for words in Lines(path, re.sub("[,;]", " ", start), comments="#%")][:2]
    if widths[:1] == [1] or (widths and suffix(path) in (".dat", ".qap")):
        return "qap"
    if widths in ([2, 3], [3, 3], [3]):
        return "maxcut"
    if widths in ([2, 2], [2]):
        return "vertex-cover"
    raise FormatError(
        path,
        None,
        "cannot tell what kind of problem this is; name its kind" if widths else "the file has no data",
    )
