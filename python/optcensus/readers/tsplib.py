"""TSPLIB files for the symmetric problem, with distances rounded as Reinelt (1991) defines them."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .text import File, FormatError, Lines

MAX_CITIES = 5000
Array = NDArray[Any]


def _squares(x: Array, y: Array) -> Any:
    return (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2


def _geographical(x: Array, y: Array) -> Any:
    # Degrees and minutes, with TSPLIB's own short value of pi and radius of the Earth.
    latitude, longitude = (3.141592 * (np.trunc(a) + 5 * (a - np.trunc(a)) / 3) / 180 for a in (x, y))
    q1, q2 = np.cos(longitude[:, None] - longitude), np.cos(latitude[:, None] - latitude)
    cosine = 0.5 * ((1 + q1) * q2 - (1 - q1) * np.cos(latitude[:, None] + latitude))
    return np.floor(6378.388 * np.arccos(np.clip(cosine, -1, 1)) + 1)


_METRICS: dict[str, Callable[[Array, Array], Any]] = {
    "EUC_2D": lambda x, y: np.floor(np.sqrt(_squares(x, y)) + 0.5),
    "CEIL_2D": lambda x, y: np.ceil(np.sqrt(_squares(x, y))),
    "ATT": lambda x, y: np.ceil(np.sqrt(_squares(x, y) / 10)),
    "GEO": _geographical,
}
# Read by rows, a triangle is its mirror image read by columns.
_TRIANGLES: dict[str, tuple[Any, int]] = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}
_SUPPORTED = {
    "TYPE": ["TSP"],
    "EDGE_WEIGHT_TYPE": [*_METRICS, "EXPLICIT"],
    "EDGE_WEIGHT_FORMAT": ["FUNCTION", "FULL_MATRIX", *_TRIANGLES],
}
_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION")


def read_tsplib(path: File) -> Array:
    """The matrix of distances."""
    lines = Lines(path)
    settings: dict[str, str] = {}
    sections: dict[str, list[float]] = {}
    section = ""
    for words in lines:
        if keyword := re.match(r"([A-Z_]+) *:? *(\S*)", " ".join(words).upper()):
            name, value = keyword.groups()
            if name == "EOF":
                break
            if name.endswith("_SECTION"):
                if name not in _SECTIONS:
                    raise lines.error(f"{name[:40]} is not supported")
                section, sections[name] = name, []
            elif section and ":" not in "".join(words):
                raise lines.error(f"expected numbers, not {words[0][:40]!r}")
            elif name in _SUPPORTED and value not in _SUPPORTED[name]:
                raise lines.error(f"{name} {value[:40]} is not supported; only {', '.join(_SUPPORTED[name])}")
            elif name == "DIMENSION":
                lines.whole(value, name, 3, MAX_CITIES)
            settings[name] = value
        elif not section or (section == "NODE_COORD_SECTION" and len(words) != 3):
            raise lines.error(
                "expected a keyword" if not section else "expected a city's number and two coordinates"
            )
        else:
            sections[section] += [lines.number_in(word, "an entry") for word in words]

    is_explicit = settings.get("EDGE_WEIGHT_TYPE") == "EXPLICIT"
    for name in ("DIMENSION", "EDGE_WEIGHT_TYPE", _SECTIONS[is_explicit]):
        if name not in settings:
            raise FormatError(path, None, f"{name} is missing")
    n, entries = int(settings["DIMENSION"]), np.array(sections[_SECTIONS[is_explicit]])
    if is_explicit:
        return _explicit(lines, n, settings.get("EDGE_WEIGHT_FORMAT", ""), entries)
    cities = entries.reshape(-1, 3).astype(float)
    lines.expect_count("cities", n, len(cities))
    if len(np.unique(cities[:, 0])) != n:
        raise lines.error("two cities have the same number")
    _, x, y = cities[np.argsort(cities[:, 0])].T
    return np.asarray(_METRICS[settings["EDGE_WEIGHT_TYPE"]](x, y).astype(np.int64))


def _explicit(lines: Lines, n: int, layout: str, entries: Array) -> Array:
    if layout == "FULL_MATRIX":
        lines.expect_count("distances", n * n, len(entries))
        return entries.reshape(n, n)
    if layout not in _TRIANGLES:
        raise FormatError(
            lines.path, None, "EXPLICIT distances need an EDGE_WEIGHT_FORMAT that names their layout"
        )
    indices, offset = _TRIANGLES[layout]
    lines.expect_count("distances", n * (n + 1) // 2 - n * abs(offset), len(entries))
    matrix, (rows, columns) = np.zeros((n, n), dtype=entries.dtype), indices(n, offset)
    matrix[rows, columns] = matrix[columns, rows] = entries
    return matrix
