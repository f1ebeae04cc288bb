"""TSPLIB files, with distances rounded as Reinelt (1991) defines them."""

import functools
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .text import File, FormatError, Lines

MAX_CITIES = 100_000
MAX_IN_A_MATRIX = 5000
Array = NDArray[Any]


class Places(NamedTuple):
    """Cities whose distances are computed when they are needed."""

    coordinates: Array
    """Two or three for each city."""
    metric: str | None
    """TSPLIB's name, without `_2D` or `_3D`. With none, distances are straight and are not rounded."""


def _on_the_globe(north: Array, east: Array) -> Array:
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _diffractometer(speeds: tuple[float, float, float], angles: Array) -> Array:
    """The time that the slowest of three motors needs. The first goes round in a circle."""
    turn, *others = (np.abs(axis[:, None] - axis) for axis in angles.T)
    gaps = [np.minimum(turn, np.abs(turn - 360)), *others]
    slowest: Array = functools.reduce(
        np.maximum, (gap / speed for gap, speed in zip(gaps, speeds, strict=True))
    )
    return np.floor(100 * slowest + 0.5).astype(np.int64)


def distances_under(metric: str, coordinates: Array) -> Array | Places:
    if metric in _MOTOR_SPEEDS:
        return _diffractometer(_MOTOR_SPEEDS[metric], coordinates)
    if metric == "GEO":
        # Degrees and minutes, with TSPLIB's own short value of pi.
        degrees = np.trunc(coordinates)
        coordinates = _on_the_globe(*(3.141592 * (degrees + 5 * (coordinates - degrees) / 3) / 180).T)
    elif metric == "GEOM":
        coordinates = _on_the_globe(*np.radians(coordinates).T)
    return Places(coordinates, metric.partition("_")[0])


_MOTOR_SPEEDS = {"XRAY1": (1.0, 1.0, 1.0), "XRAY2": (1.25, 1.5, 1.15)}
_METRICS = [f"{name}_{axes}D" for name in ("EUC", "MAN", "MAX", "CEIL") for axes in (2, 3)]
_METRICS += ["ATT", "GEO", "GEOM", *_MOTOR_SPEEDS]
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
    "TYPE": ["TSP", "ATSP"],
    "EDGE_WEIGHT_TYPE": [*_METRICS, "EXPLICIT"],
    "EDGE_WEIGHT_FORMAT": ["FUNCTION", "FULL_MATRIX", *_TRIANGLES],
}
_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION")


def read_tsplib(path: File, text: str | None = None) -> tuple[Array | Places, list[Any]]:
    """The matrix of distances or the places, and the number of each city."""
    lines = Lines(path, text)
    settings: dict[str, str] = {}
    sections: dict[str, list[float]] = {}
    section, widths = "", set()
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
            needs_a_matrix = settings.get("EDGE_WEIGHT_TYPE") in ("EXPLICIT", *_MOTOR_SPEEDS)
            if needs_a_matrix and int(settings.get("DIMENSION", 0)) > MAX_IN_A_MATRIX:
                raise lines.error(
                    f"{settings['EDGE_WEIGHT_TYPE']} distances need a matrix, so there can be at most "
                    f"{MAX_IN_A_MATRIX:,} cities"
                )
        elif not section or (section == "NODE_COORD_SECTION" and len(words) not in (3, 4)):
            raise lines.error(
                "expected a keyword" if not section else "expected a city's number and its coordinates"
            )
        else:
            if section == "NODE_COORD_SECTION":
                widths.add(len(words))
            sections[section] += [lines.number_in(word, "an entry") for word in words]
            size = int(settings.get("DIMENSION", MAX_CITIES))
            most = min(size, MAX_IN_A_MATRIX) ** 2 if section == "EDGE_WEIGHT_SECTION" else 4 * size
            lines.expect_at_most("entries", most, len(sections[section]))

    is_explicit = settings.get("EDGE_WEIGHT_TYPE") == "EXPLICIT"
    needed = "EDGE_WEIGHT_SECTION" if is_explicit else "NODE_COORD_SECTION"
    for name in ("DIMENSION", "EDGE_WEIGHT_TYPE", needed):
        if name not in settings:
            raise FormatError(path, None, f"{name} is missing")
    n, entries = int(settings["DIMENSION"]), np.array(sections[needed])
    if is_explicit:
        return _explicit(lines, n, settings.get("EDGE_WEIGHT_FORMAT", ""), entries), list(range(1, n + 1))
    metric = settings["EDGE_WEIGHT_TYPE"]
    axes = 3 if metric.endswith("3D") or metric.startswith("XRAY") else 2
    if widths - {1 + axes}:
        raise FormatError(path, None, f"under {metric} each city needs its number and {axes} coordinates")
    cities = entries.reshape(-1, 1 + axes).astype(float)
    lines.expect_count("cities", n, len(cities))
    if len(np.unique(cities[:, 0])) != n:
        raise lines.error("two cities have the same number")
    cities = cities[np.argsort(cities[:, 0])]
    labels = [int(number) if number.is_integer() else number for number in cities[:, 0].tolist()]
    return distances_under(metric, cities[:, 1:]), labels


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
