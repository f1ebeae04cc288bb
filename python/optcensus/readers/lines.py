"""Production lines in TOML."""

import tomllib
from typing import Any

from .text import File, FormatError, read_text

Fields = dict[str, Any]

_SETTINGS = ("revenue", "period", "demand", "neighbourhood")
# The keys that each kind of table needs, and those that it may have.
_KEYS = {
    "machine": (
        ("processing_time", "mean_time_to_failure", "mean_time_to_repair"),
        ("name", "source", "target"),
    ),
    "buffer": (("max_capacity",), ("name", "holding_cost", "capacity_cost")),
}


def read_line(path: File) -> tuple[list[Fields], list[Fields], Fields]:
    """The machines, the buffers, and the line's own settings."""
    try:
        document = tomllib.loads(read_text(path, 1 << 20))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise FormatError(path, None, f"it is not valid TOML: {error}") from None
    _check_keys(path, "the line", document, tuple(_KEYS), _SETTINGS)
    for kind, keys in _KEYS.items():
        if not isinstance(document[kind], list) or not all(
            isinstance(table, dict) for table in document[kind]
        ):
            raise FormatError(path, None, f"write each {kind} as a [[{kind}]] table")
        for number, table in enumerate(document[kind], 1):
            _check_keys(
                path, f"{kind} {table.setdefault('name', f'{kind[0].upper()}{number}')}", table, *keys
            )
    return document.pop("machine"), document.pop("buffer"), document


def _check_keys(
    path: File, owner: str, table: Fields, needed: tuple[str, ...], allowed: tuple[str, ...]
) -> None:
    for key in table:
        if key not in needed + allowed:
            raise FormatError(
                path, None, f"{owner} has the unknown key {key!r}; its keys are {', '.join(needed + allowed)}"
            )
    for key in needed:
        if key not in table:
            raise FormatError(path, None, f"{owner} has no {key}")
