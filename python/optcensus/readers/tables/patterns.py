"""The runs that a regular expression picks out of a program's output."""

from collections.abc import Sequence

import polars as pl

from ..pattern import compiled
from ..text import File
from .table import FILE, Table

_SELECTED_STARTS = (
    "Mplus takes only its most promising starts to the final stage, so these are no independent runs, and "
    "the figures are a guide and no guarantee. They are one if STARTS has the same number for both stages"
)


def read(path: File, texts: Sequence[str], pattern: str) -> Table:
    """Each match is a row, and each named group a column."""
    regex = compiled(pattern)
    groups = dict(regex.groupindex) or {"value": 1}
    matches = [(place, match) for place, text in enumerate(texts) for match in regex.finditer(text)]
    cells = {name: [(match[at] or "").strip() or None for _, match in matches] for name, at in groups.items()}
    frame = pl.DataFrame(cells, schema=dict.fromkeys(groups, pl.String))
    if len(texts) > 1:
        frame = frame.with_columns(pl.Series(FILE, [place for place, _ in matches], pl.UInt32))
    return Table(frame.lazy(), path, is_text=True, is_picked=True, caveats=caveats_of(texts))


def caveats_of(texts: Sequence[str]) -> list[str]:
    """What a program's output says of its own runs, which no row of a table shows."""
    return [_SELECTED_STARTS] if any("Final stage loglikelihood values" in text for text in texts) else []
