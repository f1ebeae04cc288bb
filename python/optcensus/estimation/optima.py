"""Turns the optimum columns of each batch into bytes that are equal exactly for the same optimum."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .. import _native
from .._canonical import widen
from ..census import advice
from ..census.identity import Identity, matcher
from ..census.outcome import interpret
from ..census.settings import Settings
from ..readers.numbers import parse_solution
from ..stop.policy import Policy

_NO_ENDS = np.zeros(0, dtype=np.uint64)
_NO_POINTS = np.zeros(0)
_SAMPLE_ROWS = 20_000


class Keys(NamedTuple):
    data: NDArray[np.uint8]
    ends: NDArray[np.uint64]
    """Empty when all keys are equally long."""
    failed: NDArray[np.bool_]
    points: NDArray[np.float64] = _NO_POINTS
    """The coordinates of float results, end to end."""
    point_ends: NDArray[np.uint64] = _NO_ENDS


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


def _alike(rows: NDArray[np.int64], groups: NDArray[np.uint32], lengths: NDArray[np.int64]) -> list[Any]:
    """The rows in parts that have one group and one length. Each part keeps its order."""
    kinds = groups[rows].astype(np.int64) << 32 | lengths[rows]
    order = np.argsort(kinds, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(kinds[order])) + 1) if len(rows) else []


class OptimumKeys:
    """Has the same notion of identity as `Census`, with faster paths for plain columns."""

    def __init__(
        self, schema: dict[str, pl.DataType], text_columns: dict[str, str], settings: Settings
    ) -> None:
        self._names, self._text_columns, self._settings = list(schema), text_columns, settings
        # A row's value is checked elsewhere, so it must not be asked for here.
        self._reading = replace(settings, policy=Policy.of(None, None, None), window=None, by_value=False)
        self._sample: tuple[pl.DataFrame, NDArray[np.uint32]] | None = None
        tolerance, key = settings.tolerance, settings.key
        leaves = [leaf for dtype in schema.values() for leaf in _leaves(dtype)]
        self._has_reals = any(
            leaf.is_float() or leaf.is_decimal() or (tolerance and leaf.is_numeric()) for leaf in leaves
        )
        self._matchers: dict[tuple[int, int], _native.Nearest] = {}
        self._identities: dict[int, Identity] = defaultdict(lambda: Identity(settings))
        flat = [
            dtype.inner if isinstance(dtype, pl.List | pl.Array) and len(schema) == 1 else dtype
            for dtype in schema.values()
        ]
        self._keys = self._general
        if (
            key is None
            and not text_columns
            and not any(leaf in (pl.Object, pl.Binary, pl.Null) for leaf in leaves)
        ):
            if not self._has_reals:
                self._keys = self._exact
            elif all(dtype.is_numeric() for dtype in flat):
                self._keys = self._vectors

    def keys(self, batch: pl.DataFrame, groups: NDArray[np.uint32], failed: NDArray[np.bool_]) -> Keys:
        if self._sample is None:
            usable = ~failed[:_SAMPLE_ROWS]
            self._sample = batch.head(_SAMPLE_ROWS).filter(usable), groups[:_SAMPLE_ROWS][usable]
        return self._keys(batch, groups, failed)

    def suggest_key(self, group: int) -> str | None:
        assert self._sample is not None
        rows = self._sample[0].filter(self._sample[1] == group).head(10 * advice.SAMPLE)
        return (
            advice.suggest_key(self._solutions(rows), rows["value"].to_list(), self._reading)
            if len(rows)
            else None
        )

    @property
    def may_have_points(self) -> bool:
        return self._keys != self._exact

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
            failed = failed | vectors.is_null().to_numpy()
            lengths = vectors.list.len().fill_null(0).to_numpy().astype(np.int64)
            flat = vectors.filter(lengths > 0).explode().to_numpy()
        else:
            flat = batch.select(pl.col(self._names).cast(pl.Float64)).to_numpy(order="c").ravel()
            lengths = np.full(len(batch), len(self._names))
        if all(leaf == pl.Float32 for name in self._names for leaf in _leaves(batch[name].dtype)):
            flat = widen(flat)
        starts = np.cumsum(lengths) - lengths
        failed = failed.copy()
        failed[np.searchsorted(starts, np.flatnonzero(~np.isfinite(flat)), side="right") - 1] = True
        keys = np.column_stack([lengths, np.zeros_like(lengths)])
        for rows in _alike(np.flatnonzero(~failed & (lengths > 0)), groups, lengths):
            group, length = int(groups[rows[0]]), int(lengths[rows[0]])
            if (group, length) not in self._matchers:
                self._matchers[group, length] = matcher(self._settings, length)
            is_all = len(rows) * length == len(flat)
            points = flat if is_all else flat[(starts[rows, None] + np.arange(length)).ravel()]
            keys[rows, 1] = self._matchers[group, length].assign(np.ascontiguousarray(points))
        points = np.ascontiguousarray(flat, dtype=np.float64)
        return _numbers(keys, failed)._replace(points=points, point_ends=np.cumsum(lengths, dtype=np.uint64))

    def _solutions(self, batch: pl.DataFrame) -> list[Any]:
        columns = [batch[name].to_list() for name in self._names]
        for name, column in zip(self._names, columns, strict=True):
            if name in self._text_columns:
                column[:] = [
                    None if not text else parse_solution(text, self._text_columns[name]) for text in column
                ]
        if len(columns) == 1:
            return columns[0]
        return [
            None if any(part is None for part in parts) else list(parts)
            for parts in zip(*columns, strict=True)
        ]

    def _general(self, batch: pl.DataFrame, groups: NDArray[np.uint32], failed: NDArray[np.bool_]) -> Keys:
        cells, lengths, points = np.full(len(batch), -1), np.zeros(len(batch), dtype=np.uint64), list[float]()
        for at, (group, is_failed, solution) in enumerate(
            zip(groups.tolist(), failed.tolist(), self._solutions(batch), strict=True)
        ):
            if not is_failed and (outcome := interpret(solution, None, self._reading)):
                cells[at], point = self._identities[group].place(outcome.frozen)
                lengths[at] = len(point)
                points += point
        return _numbers(cells, cells < 0)._replace(
            points=np.array(points, dtype=float), point_ends=np.cumsum(lengths)
        )
