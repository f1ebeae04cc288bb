"""Matrices, vectors and lists as R, Octave and Python print or save them. Each has its own marks."""

import re

Columns = dict[str, list[str | None]]

_R_INDEX = r"[ \t]*\[\d+,?\]"


def read(text: str) -> Columns | None:
    """The columns, unless the text has none of these forms."""
    start = _trimmed(text[:2000]).lstrip("\n")
    if re.search(r"(?m)^# name: \w+\n# type: ", start):
        return _side_by_side(_octave_variables(_trimmed(text)))
    if re.fullmatch(r"\s*(array\()?\[[-+\d.,\seEnaif]{30,}\]\)?\s*", text):
        return {"column_1": list(re.findall(r"[-+\d.eEnaif]+", text.partition("[")[2]))}
    if start.startswith("[[1]]\n"):
        return _r_list(_trimmed(text))
    if re.match(r"[ \t]*\[1\] ", start) and not re.search(r"\n[ \t]*\[1\] ", start):
        return {"column_1": list(re.sub(f"(?m)^{_R_INDEX}", "", text).split())}
    if re.match(r"\w*\n( *-?\d+(\.\d+)? ){2,}\n( *\d+ ){2,}\n", text[:2000]):
        return _r_table(text)
    if shown := re.match(r"(\w+) =\n\s*\n", start):
        return _octave_display(shown[1], _trimmed(text))
    return _wrapped(text) if re.match(rf" +\S.*\n({_R_INDEX}|1) ", start) else None


def _trimmed(text: str) -> str:
    return "\n".join(line.rstrip() for line in text.split("\n"))


def _numbered(name: str, rows: list[list[str]]) -> Columns:
    """A vector is one column, whichever way it lies."""
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        return {name: [cell for row in rows for cell in row]}
    # Names such as r2 and f1 would be taken for scores.
    stem = name if name in ("x", "p", "par", "theta", "xmin", "xopt") else f"{name} column_"
    return {f"{stem}{at}": list(cells) for at, cells in enumerate(zip(*rows, strict=False), 1)}


def _side_by_side(columns: Columns) -> Columns | None:
    """Variables of another length than the longest are settings, and no part of the runs."""
    longest = max(map(len, columns.values()), default=0)
    return {name: cells for name, cells in columns.items() if len(cells) == longest} or None


def _octave_variables(text: str) -> Columns:
    columns: Columns = {}
    for name, body in re.findall(
        r"(?m)^# name: (\w+)\n# type: (?:bool )?matrix\n((?:(?!# name).*\n?)*)", text
    ):
        columns |= _numbered(
            name, [line.split() for line in body.splitlines() if line.strip() and line[0] != "#"]
        )
    return columns


def _octave_display(name: str, text: str) -> Columns | None:
    """Wide matrices come in blocks of columns, and may share a factor that stands above them."""
    body, exponent = text.partition("=")[2], ""
    if factor := re.match(r"\s*1(?:\.0*)?(e[-+]\d+) +\*\n", body):
        body, exponent = body[factor.end() :], factor[1]
    if re.search(r"(?m)[*=]$", body):
        return None
    blocks = re.split(r"(?m)^ *Columns? \d.*$", re.sub(r"(?m)(?<=\.)(\d+)(?= |$)", rf"\g<1>{exponent}", body))
    parts = [
        [line.split() for line in block.splitlines() if line.strip()] for block in blocks if block.strip()
    ]
    return _numbered(name, [[cell for part in row for cell in part] for row in zip(*parts, strict=False)])


def _r_table(text: str) -> Columns | None:
    """`table` prints each value above its count, and goes on below with those that did not fit."""
    lines = [line.split() for line in text.splitlines() if re.match(r"\s*-?\d", line)]
    values, counts = ([cell for line in lines[at::2] for cell in line] for at in (0, 1))
    is_tally = len(set(values)) == len(values) == len(counts) and all(map(str.isdecimal, counts))
    return {"value": list(values), "count": list(counts)} if is_tally else None


def _r_list(text: str) -> Columns:
    """A list of results, as `lapply` gives. Named vectors, such as optim's counts, are passed over."""
    runs: dict[str, dict[str, str]] = {}
    for run, name, body in re.findall(rf"(?m)^\[\[(\d+)\]\](?:\$([\w.]+))?\n((?:{_R_INDEX}.*\n?)+)", text):
        runs.setdefault(run, {})[name or "column_1"] = " ".join(re.sub(f"(?m)^{_R_INDEX}", "", body).split())
    names = dict.fromkeys(name for run in runs.values() for name in run)
    return {name: [run.get(name) for run in runs.values()] for name in names}


def _wrapped(text: str) -> Columns | None:
    """R labels each row, and goes on below with the columns that did not fit the line."""
    lines = [line.split() for line in text.splitlines() if line.strip()]
    starts = [at - 1 for at, cells in enumerate(lines) if cells[0] in ("[1,]", "1") and at]
    columns: Columns = {}
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        header, *rows = lines[start:end]
        if any(len(row) != len(header) + 1 for row in rows) or columns.keys() & set(header):
            return None
        names = [re.sub(r"\[,(\d+)\]", r"column_\1", name) for name in header]
        columns |= {name: [row[at] for row in rows] for at, name in enumerate(names, 1)}
    return columns if len(set(map(len, columns.values()))) == 1 else None
