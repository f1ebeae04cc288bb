"""Sequences and their measured fitness, from a table."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._options import option
from .cities import HOW_TO_NAME_THEM
from .numbers import is_number
from .tables.fields import SEQUENCE
from .tables.files import open_table
from .tables.table import Table

_FITNESS = ("fitness", "score", "value", "phenotype")


def measurements(
    source: Any, sequence: str | None, fitness: str | None
) -> tuple[NDArray[np.str_], NDArray[np.float64]]:
    table = open_table(source, [*SEQUENCE, *_FITNESS, *filter(None, (sequence, fitness))])
    is_guessed = not (sequence or table.first_of(SEQUENCE))
    sequence, fitness = _pick(table, sequence, SEQUENCE, 0), _pick(table, fitness, _FITNESS, 1)
    table.check_unique([sequence, fitness])
    cells = [str(cell) for cell in table.sample[sequence]]
    if is_guessed and all(map(is_number, cells)) and not all(map(str.isdecimal, cells)):
        raise table.error(
            f"the column {sequence} holds numbers, and no sequences. If these are cities, "
            f"{HOW_TO_NAME_THEM} in a CSV file"
        )
    if table.schema[sequence] not in (pl.String, pl.Categorical, pl.Enum):
        raise table.error(f"the column {sequence} must hold text, with one letter for each site")
    with table.reading():
        table = Table(
            table.frame.select(sequence, fitness).collect().lazy(), table.path, separator=table.separator
        )
        columns = {
            "sequence": pl.col(sequence).cast(pl.String).str.strip_chars(),
            "fitness": table.numbers(fitness),
        }
        rows = table.frame.select(**columns).filter(pl.col("fitness").is_not_nan()).collect()
    sequences, lengths = rows["sequence"], rows["sequence"].str.len_chars()
    if rows.is_empty():
        raise table.error("no row has a fitness")
    if sequences.has_nulls() or not lengths[0]:
        raise table.error("a row has a fitness but no sequence")
    if odd := sequences.filter(lengths != lengths[0]).first():
        raise table.error(
            f"the sequences {sequences[0][:40]} and {odd!s:.40} differ in "
            "length; insertions are not supported"
        )
    if sequences.n_unique() < len(rows):
        rows = rows.unique(maintain_order=True)
        sequences = rows["sequence"]
        if twice := sequences.filter(sequences.is_duplicated()).first():
            raise table.error(
                f"the sequence {twice!s:.40} has two different values; combine its replicates first"
            )
    if endless := sequences.filter(rows["fitness"].is_infinite()).first():
        raise table.error(f"the sequence {endless!s:.40} has an infinite fitness")
    letters = sequences.str.join("").item().encode("utf-32-le")
    return np.frombuffer(letters, dtype=f"<U{lengths[0]}"), rows["fitness"].to_numpy()


def _pick(table: Table, given: str | None, usual: tuple[str, ...], position: int) -> str:
    name = table.column(given) if given else table.first_of(usual)
    if name is None and len(table.schema) != 2:
        raise table.error(
            f"cannot tell which column is the {usual[0]}: name it with {option(usual[0])}; {table.listing()}"
        )
    return name or list(table.schema)[position]
