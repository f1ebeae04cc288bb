"""Finds the means and deviations that a spreadsheet puts below the runs."""

import re

import polars as pl

from .. import numbers

LABEL = r"(mean|average|avg|median|st(an)?d\w*|st\W*dev\w*|sd|var(iance)?|min(imum)?|max(imum)?|sum|total)\b"
_MOST_ROWS = 13
# Rows with no label come from tables of a size that people work on by hand.
_BY_HAND = range(6, 100_000)
# A number with fewer digits than this could equal the mean by chance.
_TELLING_DIGITS = 4


def count_at_end(rows: pl.DataFrame) -> int:
    """The last rows that are no runs."""
    for count in range(min(_MOST_ROWS, len(rows) - 1), 0, -1):
        above, labels = rows.head(-count), rows.to_series().tail(count).to_list()
        if rows.width > 1 and _are_labels(labels, above.to_series()):
            return count
        if (
            count <= 2
            and len(above) in _BY_HAND
            and any(_are_moments(column, count) for column in rows[:, :8])
        ):
            return count
    return 0


def _is_label(text: str) -> bool:
    return re.match(LABEL, text, re.IGNORECASE) is not None


def _are_labels(labels: list[str | None], above: pl.Series) -> bool:
    words = [label for label in labels if label and not numbers.is_number(label)]
    if len(set(words)) < len(labels) or not any(_is_label(word) for word in words):
        return False
    if all(numbers.is_number(cell or "") for cell in (above[0], above[-1])):
        return True
    # "min" and "max" may be the names of optima, but then they are not alone below other names.
    is_summary = all(_is_label(word) for word in words) and not above.is_in(words).any()
    return is_summary and not _is_label(above[-1] or "") and not {"min", "max"} >= set(map(str.lower, words))


def _are_moments(column: pl.Series, count: int) -> bool:
    """Whether the last cells hold the mean of those above, and then their deviation."""
    texts = column.tail(count).to_list()
    if not all(re.fullmatch(r"-?\d*\.\d+", text or "") for text in texts):
        return False
    if sum(len(re.sub(r"\D", "", text).lstrip("0")) for text in texts) < _TELLING_DIGITS:
        return False
    above = column.head(-count).cast(pl.Float64, strict=False).drop_nulls().drop_nans().to_numpy()
    if len(above) < 2 or (above == float(texts[0])).any():
        return False
    units = [10.0 ** -min(len(text.partition(".")[2]), 9) for text in texts]
    moments = [[above.mean()], [above.std(), above.std(ddof=1)]]
    # The mean of noise is as near to any of its values as their digits can show.
    return bool(above.std() > 1000 * units[0] or count > 1) and all(
        any(abs(float(text) - moment) <= 0.51 * unit for moment in fitting)
        for text, unit, fitting in zip(texts, units, moments, strict=False)
    )
