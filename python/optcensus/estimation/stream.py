"""Feeds a log to the native census, batch by batch, with each run once and in its order."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .. import _native
from .optima import OptimumKeys

_BATCH_CELLS = 4_000_000


class Columns(NamedTuple):
    """A batch as the native log reads it. An empty column is absent."""

    groups: NDArray[np.uint32]
    keys: NDArray[np.uint8]
    ends: NDArray[np.uint64]
    failed: NDArray[np.bool_]
    points: NDArray[np.float64]
    point_ends: NDArray[np.uint64]
    values: NDArray[np.float64]
    counts: NDArray[np.uint64]
    positions: NDArray[np.float64]


class Groups:
    """Numbers the groups in order of appearance."""

    def __init__(self, schema: dict[str, pl.DataType]) -> None:
        self.keys = pl.DataFrame(schema=schema)

    def __len__(self) -> int:
        return len(self.keys) if self.keys.width else 1

    def numbers(self, batch: pl.DataFrame) -> NDArray[np.uint32]:
        if not self.keys.width:
            return np.zeros(len(batch), dtype=np.uint32)
        columns = batch.select(self.keys.columns)

        def look_up() -> pl.Series:
            known = self.keys.with_row_index("number")
            return columns.join(
                known, on=columns.columns, how="left", nulls_equal=True, maintain_order="left"
            )["number"]

        numbers = look_up()
        if numbers.has_nulls():
            self.keys = pl.concat([self.keys, columns.filter(numbers.is_null()).unique(maintain_order=True)])
            numbers = look_up()
        return numbers.cast(pl.UInt32).to_numpy()


def _batches(frame: pl.LazyFrame, schema: pl.Schema) -> Iterator[pl.DataFrame]:
    size = min(
        1 << 20, max(1000, _BATCH_CELLS // sum(16 if dtype.is_nested() else 1 for dtype in schema.values()))
    )
    if pl.Object in schema.values():
        return frame.collect(engine="in-memory").iter_slices(size)
    return iter(frame.collect_batches(chunk_size=size, maintain_order=True))


def feed(
    frame: pl.LazyFrame, log: _native.Log, groups: Groups, optima: OptimumKeys, position: str | None
) -> bool:
    """Gives up, and returns False, if the column `position` does not rise within each group."""

    def column(batch: pl.DataFrame, name: str | None, dtype: Any) -> NDArray[Any]:
        return np.ascontiguousarray(
            batch[name].to_numpy() if name and name in batch.columns else [], dtype=dtype
        )

    for batch in _batches(frame, frame.collect_schema()):
        if batch.is_empty():
            continue
        numbers, values = groups.numbers(batch), column(batch, "value", np.float64)
        failed = ~np.isfinite(values) if len(values) else np.zeros(len(batch), dtype=bool)
        if "success" in batch.columns:
            # A run that is said to have succeeded may simply have no value.
            failed &= batch["value"].is_not_null().to_numpy() if len(values) else False
            failed |= ~batch["success"].to_numpy()
        counts = column(batch, "count", np.uint64)
        keys = optima.keys(batch, numbers, failed | (counts == 0) if len(counts) else failed)
        if not log.read(
            len(groups),
            Columns(numbers, *keys, values, counts, column(batch, position, np.float64)),
        ):
            return False
    return True
