"""The cities of a tour: a TSPLIB file, bare rows of coordinates, or a table with a header."""

import itertools
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from .edges import HEAD
from .numbers import PADDED, is_number
from .tables.fields import SEQUENCE
from .text import File, FormatError, Lines
from .tsplib import MAX_CITIES, Array, Places, distances_under, read_tsplib

HOW_TO_NAME_THEM = "name the columns x and y, or lat and lon"

_LATITUDES, _LONGITUDES = ("lat", "latitude"), ("lon", "lng", "long", "longitude")
_LABELS = ("city", "name", "id")
_OF_OTHERS = {*SEQUENCE, "weight", "w", "cost", "distance", "value", "score"}
# Titles and remarks may stand above a header.
_HEADER_LINES = 10


def _names_coordinates(header: Iterable[str]) -> bool:
    names = {name.lower() for name in header}
    return {"x", "y"} <= names or not (names.isdisjoint(_LATITUDES) or names.isdisjoint(_LONGITUDES))


def has_header_of_cities(text: str) -> bool:
    """x and y may also be two vertices of a graph, or a sequence and its fitness."""
    lines = [line for line in text[:HEAD].splitlines() if line.strip()[:1] not in ("", "#")]
    rows = [re.findall(r'[^\s,;|"]+', line.lower()) for line in lines[:_HEADER_LINES]]
    above_numbers = itertools.takewhile(lambda row: sum(map(is_number, row)) < 2, rows)
    headers = [row for row in above_numbers if _names_coordinates(row) and not any(map(is_number, row))]
    has_coordinates = any(sum(map(is_number, row)) >= 2 for row in rows)
    has_bit_strings = any(len(row) == 2 and re.match(PADDED, row[0]) for row in rows)
    return bool(headers) and _OF_OTHERS.isdisjoint(headers[0]) and has_coordinates and not has_bit_strings


def read_cities(path: File) -> tuple[Array | Places, list[Any]]:
    """The matrix of distances or the places, and the label of each city."""
    text = Lines(path).rest()
    first_line = text.lstrip().partition("\n")[0]
    has_sections = "_SECTION" in text.upper()
    if has_header_of_cities(text) and not has_sections:
        return _of_a_table(path)
    if re.match(r"[-+.\d#]", first_line):
        return _bare(Lines(path, text.replace(",", " "), comments="#"))
    could_be_tsplib = has_sections or ":" in first_line or not first_line
    return read_tsplib(path, text) if could_be_tsplib else _of_a_table(path)


def _bare(lines: Lines) -> tuple[Array | Places, list[Any]]:
    """Rows of x and y, or of a number, x and y.

    With no header to say otherwise, distances are not rounded.
    """
    rows = [
        [lines.number_in(word, "a coordinate") for word in words]
        for words in itertools.islice(lines, MAX_CITIES + 1)
    ]
    if {len(row) for row in rows} not in ({2}, {3}) or len(rows) > MAX_CITIES:
        raise FormatError(
            lines.path,
            None,
            f"a list of cities needs x and y, or a number, x and y, on each of at most {MAX_CITIES:,} lines",
        )
    labels = [row[0] if len(row) == 3 else number for number, row in enumerate(rows, 1)]
    return Places(np.array(rows, dtype=float)[:, -2:], None), labels


def _of_a_table(path: File) -> tuple[Array | Places, list[Any]]:
    # The other kinds of file need no polars, which is slow to import.
    from .tables.files import open_table

    table = open_table(path, [*"xyz", *_LATITUDES, *_LONGITUDES, *_LABELS])
    if not _names_coordinates(table.names):
        raise table.error(f"it is no TSPLIB file. For a table of cities, {HOW_TO_NAME_THEM}")
    is_flat = bool(table.first_of(["x"]) and table.first_of(["y"]))
    choices = [["x"], ["y"], ["z"]] if is_flat else [_LATITUDES, _LONGITUDES]
    axes, label = [name for name in map(table.first_of, choices) if name], table.first_of(_LABELS)
    table.check_unique(axes)
    with table.reading():
        columns = [table.numbers(name).alias(name) for name in axes]
        rows = table.frame.select(*columns, *filter(None, [label])).head(MAX_CITIES + 1).collect()
    for name in axes:
        if not rows[name].is_finite().fill_null(False).all():
            raise table.error(f"a city lacks its {name}")
    has_labels = label and not rows[label].has_nulls() and rows[label].is_unique().all()
    labels = rows[label].to_list() if label and has_labels else list(range(1, len(rows) + 1))
    coordinates = rows.select(axes).to_numpy()
    if is_flat:
        return Places(coordinates, None), labels
    if (furthest := np.abs(coordinates[:, 0]).max(initial=0)) > 90:
        raise table.error(f"a latitude of {furthest:g} degrees is beyond the pole")
    return distances_under("GEOM", coordinates), labels
