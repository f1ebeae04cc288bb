"""Turns the optimum columns of each batch into bytes that are equal exactly for the same optimum."""

import json
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .. import _native
from ..census.identity import Identity, Tolerance, matcher
from ..census.outcome import interpret

_NO_ENDS = np.zeros(0, dtype=np.uint64)


class Keys(NamedTuple):
    data: NDArray[np.uint8]
    ends: NDArray[np.uint64]
    """Empty when all keys are equally long."""
    failed: NDArray[np.bool_]


def _leaves(dtype: Any) -> list[Any]:
    if isinstance(dtype, pl.List | pl.Array):
        return _leaves(dtype.inner)
    return (
        [leaf for field in dtype.fields for leaf in _leaves(field.dtype)]
        if isinstance(dtype, pl.Struct)
        else [dtype]
    )


def _numbers(numbers: NDArray[Any], failed: NDArray[np.bool_]) -> Keys:
    return Keys(np.ascontiguousarray(numbers).view(np.uint8).ravel(), _NO_ENDS, failed)


def _parse(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        pass
    try:
        # As numpy prints a vector.
        return [float(word) for word in text.strip("[]").split()]
    except ValueError:
        return text


class Optima:
    """Has the same notion of identity as `Census`, with faster paths for plain columns."""

    def __init__(
        self,
        schema: dict[str, Any],
        json_columns: list[str],
        tolerance: Tolerance | None,
        key: Callable[[Any], Any] | None,
    ) -> None:
        self._names, self._json_columns, self._tolerance, self._key = (
            list(schema),
            json_columns,
            tolerance,
            key,
        )
        leaves = [leaf for dtype in schema.values() for leaf in _leaves(dtype)]
        self._has_reals = any(
            leaf.is_float() or leaf.is_decimal() or (tolerance and leaf.is_numeric()) for leaf in leaves
        )
        self._matchers: dict[tuple[int, int], _native.Nearest] = {}
        self._identities: dict[int, Identity] = defaultdict(lambda: Identity(tolerance))
        flat = [
            dtype.inner if isinstance(dtype, pl.List | pl.Array) and len(schema) == 1 else dtype
            for dtype in schema.values()
        ]
        self.keys = self._general
        if (
            key is None
            and not json_columns
            and not any(leaf in (pl.Object, pl.Binary, pl.Null) for leaf in leaves)
        ):
            if not self._has_reals:
                self.keys = self._exact
            elif all(dtype.is_numeric() for dtype in flat):
                self.keys = self._vectors

    @property
    def is_continuous(self) -> bool:
        return self._has_reals or any(identity.is_continuous for identity in self._identities.values())

    def _exact(self, batch: pl.DataFrame, groups: NDArray[np.uint32], failed: NDArray[np.bool_]) -> Keys:
        columns = batch.select(self._names)
        if any(column.has_nulls() for column in columns):
            failed = failed | columns.select(pl.any_horizontal(pl.all().is_null())).to_series().to_numpy()
        if all(dtype.is_integer() and dtype not in (pl.Int128, pl.UInt128) for dtype in columns.dtypes):
            words = columns.select(pl.all().fill_null(0).cast(pl.Int64, wrap_numerical=True))
            return _numbers(
                words.to_numpy(order="c") if words.width > 1 else words.to_series().to_numpy(), failed
            )
        is_text = columns.width == 1 and columns.dtypes[0] in (pl.String, pl.Categorical, pl.Enum)
        spelled = pl.all().cast(pl.String) if is_text else pl.struct(pl.all()).struct.json_encode()
        text = columns.select(spelled.fill_null("")).to_series()
        data = np.frombuffer(text.str.join("").cast(pl.Binary).item(), dtype=np.uint8)
        return Keys(data, np.cumsum(text.str.len_bytes().to_numpy(), dtype=np.uint64), failed)

    def _vectors(self, batch: pl.DataFrame, groups: NDArray[np.uint32], failed: NDArray[np.bool_]) -> Keys:
        first = batch[self._names[0]]
        if first.dtype.is_nested():
            vectors = first.cast(pl.List(pl.Float64))
            failed, lengths = (
                failed | vectors.is_null().to_numpy(),
                vectors.list.len().fill_null(0).to_numpy().astype(np.int64),
            )
            flat = vectors.filter(lengths > 0).explode().to_numpy()
        else:
            flat = batch.select(pl.col(self._names).cast(pl.Float64)).to_numpy(order="c").ravel()
            lengths = np.full(len(batch), len(self._names))
        starts = np.cumsum(lengths) - lengths
        failed = failed.copy()
        failed[np.searchsorted(starts, np.flatnonzero(~np.isfinite(flat)), side="right") - 1] = True
        keys = np.column_stack([lengths, np.zeros_like(lengths)])
        usable = (
            pl.DataFrame({"group": groups, "length": lengths})
            .with_row_index()
            .filter(~failed & (lengths > 0))
        )
        for group, length, listed in usable.group_by("group", "length").agg("index").iter_rows():
            rows = np.array(listed)
            if (group, length) not in self._matchers:
                self._matchers[group, length] = matcher(self._tolerance, length)
            keys[rows, 1] = self._matchers[group, length].assign(
                flat[(starts[rows, None] + np.arange(length)).ravel()]
            )
        return _numbers(keys, failed)

    def _general(self, batch: pl.DataFrame, groups: NDArray[np.uint32], failed: NDArray[np.bool_]) -> Keys:
        columns = [batch[name].to_list() for name in self._names]
        for name, column in zip(self._names, columns, strict=True):
            if name in self._json_columns:
                column[:] = [None if text is None else _parse(text) for text in column]
        numbers = np.full(len(batch), -1)
        for at, (group, is_failed, *parts) in enumerate(
            zip(groups.tolist(), failed.tolist(), *columns, strict=True)
        ):
            if not is_failed and not any(part is None for part in parts):
                outcome = interpret(parts[0] if len(parts) == 1 else parts, None, self._key, False)
                numbers[at] = -1 if outcome is None else self._identities[group].number(outcome.frozen)
        return _numbers(numbers, numbers < 0)
