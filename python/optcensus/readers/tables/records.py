"""Tables in JSON: a record to a line, or one document of records or columns.

Python's parser keeps long integers exact, and reads the NaN that it writes itself.
"""

import json
import re
from typing import Any

import polars as pl

from ..text import File, FormatError, suffix
from .fields import DIRECTION, KNOWN, VALUE, first_of, plain_name
from .table import from_columns, from_records

JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")


def looks_like_json(path: File, text: str) -> bool:
    return suffix(path) in JSON_SUFFIXES or re.match(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:', text) is not None


def read_json(path: File, text: str, is_growing: bool) -> tuple[pl.DataFrame, bool]:
    """The table, and whether half a last line was left out."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        pass
    else:
        is_one_line = suffix(path) in (".jsonl", ".ndjson") and "\n" not in text.strip()
        return _of_records([document]) if is_one_line else _of_document(path, document), False
    records, lines = [], text.split("\n")
    for number, line in enumerate(lines, 1):
        try:
            if line.strip() and not line.startswith("#"):
                records.append(json.loads(line))
        except (ValueError, RecursionError) as error:
            if is_growing and (number == len(lines) or (not records and suffix(path) == ".json")):
                return _of_records(records), True
            raise FormatError(path, number, f"it is not valid JSON ({error})") from None
    return _of_records(records), False


def _of_records(records: list[Any]) -> pl.DataFrame:
    return from_records([record if isinstance(record, dict) else {"optimum": record} for record in records])


def _of_document(path: File, document: Any) -> pl.DataFrame:
    if not isinstance(document, dict):
        return _of_records(document if isinstance(document, list) else [document])
    if found := _of_a_tool(document):
        return from_columns(found)
    value = first_of(VALUE, document)
    if value and not isinstance(document[value], list | dict):
        return _of_records([document])
    listed = {name: part for name, part in document.items() if isinstance(part, list)}
    tables = [name for name, part in listed.items() if part and all(isinstance(item, dict) for item in part)]
    if tables and not value:
        telling = [name for name in tables if KNOWN.intersection(map(plain_name, listed[name][0]))] or tables
        if len(telling) == 1:
            stated = {name: document[name] for name in DIRECTION if isinstance(document.get(name), str)}
            return _of_records([stated | record for record in listed[telling[0]]])
        # Several lists of runs are probably several problems, and get the note that suggests grouping.
        return from_records([{"case": name} | record for name in telling for record in listed[name]])
    if listed:
        longest = len(listed[value]) if value in listed else max(map(len, listed.values()))
        return from_columns({name: part for name, part in listed.items() if len(part) == longest})
    nested = {name: part for name, part in document.items() if isinstance(part, dict)}
    if len(nested) == 1 and not KNOWN.intersection(map(plain_name, document)):
        return _of_document(path, *nested.values())
    if nested and len(nested) == len(document):
        # pandas writes columns of cells by row label, or rows of cells by column name.
        if all(label.isdecimal() for part in nested.values() for label in part):
            return from_columns({name: list(part.values()) for name, part in nested.items()})
        return from_records(list(nested.values()))
    return _of_records([document])


def _of_a_tool(document: dict[str, Any]) -> dict[str, Any] | None:
    """dimod's `to_serializable`, and pandas' orientation "split"."""
    try:
        if document.get("type") == "SampleSet":
            columns = {"solution": document["sample_data"], **document["vectors"]}
            return {name: list(part["data"]) for name, part in columns.items()}
        if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
            return {
                name: [row[at] for row in document["data"]] for at, name in enumerate(document["columns"])
            }
    except (LookupError, TypeError):
        return None
    return None
