"""Opens whatever holds a log: a frame, a sequence, a library's own results, or one or many files."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._options import option
from .._text import counted
from ..census.outcome import Answer, answer_of_result, is_solver_result, value_of_failure
from ..readers.detect import kind_by_signature
from ..readers.tables import fields
from ..readers.tables.files import FileOptions, open_table
from ..readers.tables.joined import open_tables
from ..readers.tables.table import FILE, Table, flattened, from_columns, from_records, typed_column
from ..readers.text import FormatError, suffix
from .gaps import Files

_LOG_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".json",
    ".jsonl",
    ".ndjson",
    ".parquet",
    ".xlsx",
    ".xls",
    ".ods",
)
_OUTPUT_SUFFIXES = (".out", ".log", "")


class OpenedLog(NamedTuple):
    table: Table
    files: Files | None = None
    """If there are several."""
    maximize: bool | None = None
    """If the source itself says which values are better."""


def open_log(
    source: Any,
    named: Sequence[str],
    options: FileOptions,
    is_growing: bool = False,
    needs_values: bool = False,
) -> OpenedLog:
    """`named` are the columns that the user has named."""
    if hasattr(source, "trials_dataframe"):
        return _of_study(source)
    source = _as_frame(source)
    if isinstance(source, str | os.PathLike):
        source = [Path(source)]
    elif isinstance(source, Iterator):
        source = list(source)
    if isinstance(source, list | tuple | Set) and source and all(map(_names_a_file, source)):
        return _open_files(list(source), [*named, *fields.KNOWN], options, is_growing)
    return OpenedLog(_in_memory(source, named, options, needs_values))


def _in_memory(source: Any, named: Sequence[str], options: FileOptions, needs_values: bool) -> Table:
    names = [*named, *fields.KNOWN]
    if isinstance(source, Mapping) and all(
        isinstance(count, int | float | np.number) for count in source.values()
    ):
        return Table(from_columns({"optimum": list(source), "count": list(source.values())}).lazy())
    if isinstance(source, Mapping | pl.DataFrame | pl.LazyFrame) or hasattr(source, "iterrows"):
        return open_table(source, names, options)
    if options.pattern is not None:
        raise ValueError(f"{option('pattern')} applies only to files of text")
    if not isinstance(source, Iterable):
        raise TypeError(f"expected a dataframe, a file or a sequence of optima, not {type(source).__name__}")
    if isinstance(source, pl.Series) or (
        isinstance(source, np.ndarray) and source.ndim in (1, 2) and source.dtype.kind in "biuf"
    ):
        return Table(pl.LazyFrame({"optimum": pl.Series(source)}), decimal=options.decimal)
    items = list(source)
    if items and all(item is None or is_solver_result(item) for item in items) and any(items):
        answers = [Answer() if item is None else answer_of_result(item) for item in items]
        return Table(from_records([_as_record(answer) for answer in answers]).lazy())
    if (
        items
        and all(isinstance(item, Mapping) for item in items)
        and (named or fields.objectives(map(str, items[0])))
    ):
        return flattened(
            Table(from_records(items).lazy(), decimal=options.decimal), set(map(fields.plain_name, names))
        )
    return _of_items(items, options.decimal, needs_values)


def _of_items(items: list[Any], decimal: str | None, needs_values: bool) -> Table:
    """Each is an optimum, unless all are a solution and its value, as `solve` takes them."""
    answers = [item for item in items if item is not None]
    may_be_pairs = bool(answers) and all(map(_may_be_a_pair, answers))
    # Two numbers in a list are a point, whereas a function returns its two results in a tuple.
    are_tuples = may_be_pairs and all(isinstance(item, tuple) for item in answers)
    if (are_tuples and needs_values) or (may_be_pairs and any(_is_plainly_a_pair(*item) for item in answers)):
        solutions, values = zip(*(item or (None, None) for item in items), strict=True)
        columns = {"optimum": list(solutions), "value": list(values)}
        return Table(from_columns(columns).lazy(), decimal=decimal)
    table = Table(pl.LazyFrame({"optimum": typed_column(items)}), decimal=decimal)
    if are_tuples:
        table.notes.append(
            "each pair was read as one optimum. If it is a solution and its value, pass "
            '{"optimum": solutions, "value": values}; if not, pass {"optimum": pairs}'
        )
    return table


def _may_be_a_pair(item: Any) -> bool:
    return isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[1], Real | None)


def _is_plainly_a_pair(solution: Any, value: Real | None) -> bool:
    """Two numbers may be coordinates, and a word with a whole number may be a label."""
    if solution is None or value is None or isinstance(solution, Real):
        return False
    return not (isinstance(solution, str) and isinstance(value, Integral))


def _as_record(answer: Answer) -> Mapping[str, Any]:
    is_success = answer.solution is not None
    value = answer.value if is_success else value_of_failure(answer)
    return {"optimum": answer.solution, "value": value, "success": is_success}


def _of_study(study: Any) -> OpenedLog:
    """An Optuna study, with the columns of its own export, for which it would need pandas."""
    if len(study.directions) > 1:
        raise ValueError("a study with several objectives has no one best value")
    records = [
        {"number": trial.number, "value": trial.value, "state": trial.state.name}
        | {"duration": trial.duration and trial.duration.total_seconds()}
        | {f"params_{name}": given for name, given in trial.params.items()}
        | {f"user_attrs_{name}": given for name, given in trial.user_attrs.items()}
        for trial in study.get_trials(deepcopy=False)
    ]
    return OpenedLog(Table(from_records(records).lazy()), maximize=study.direction.name == "MAXIMIZE")


def _as_frame(source: Any) -> Any:
    """A dimod sample set or a pyPESTO result, with the columns of its library's own export."""
    if hasattr(source, "data_vectors"):
        samples = {str(name): source.record.sample[:, at] for at, name in enumerate(source.variables)}
        return samples | {name: cells for name, cells in source.data_vectors.items() if cells.ndim == 1}
    source = getattr(source, "optimize_result", source)
    return source.as_dataframe() if hasattr(type(source), "as_dataframe") else source


def _names_a_file(item: Any) -> bool:
    """A list of text is a list of optima, unless each is the name of a log that exists."""
    return isinstance(item, os.PathLike) or (
        isinstance(item, str)
        and suffix(item) in (*_LOG_SUFFIXES, ".out", ".log")
        and bool(os.path.isfile(item) or glob.glob(item))
    )


def _expanded(source: str | os.PathLike[str]) -> list[Path]:
    path = Path(source)
    if path.is_dir():
        inside = [
            file
            for file in path.rglob("*")
            if file.is_file() and not any(part.startswith(".") for part in file.relative_to(path).parts)
        ]
        # A scheduler's own output often lies beside the results.
        found = [f for f in inside if suffix(f) in _LOG_SUFFIXES] or [
            f for f in inside if suffix(f) in _OUTPUT_SUFFIXES
        ]
    elif not path.exists() and re.search(r"[*?\[]", os.fspath(source)):
        found = [file for name in glob.glob(os.fspath(source), recursive=True) for file in _expanded(name)]
    else:
        return [path]
    return sorted(
        found,
        key=lambda file: [
            int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+)", str(file)))
        ],
    )


def _open_files(sources: list[Any], names: list[str], options: FileOptions, is_growing: bool) -> OpenedLog:
    paths = list({path.resolve(): path for source in sources for path in _expanded(source)}.values())
    label = os.fspath(sources[0]) if len(sources) == 1 else counted(len(paths), "file")
    if not paths and not is_growing:
        raise FormatError(label, None, "there is no log there")
    if len(sources) == 1 and paths == [Path(sources[0])]:
        _refuse_an_instance(paths[0])
        source = OpenedLog(open_table(sources[0], names, options, is_growing))
    else:
        source = OpenedLog(
            open_tables(label, paths, names, options), Files.of([os.fspath(path) for path in paths])
        )
        _note_unequal_files(source.table, len(paths))
    if options.pattern is not None and not is_growing and not any(source.table.sample.values()):
        raise FormatError(label, None, f"nothing in it matches {option('pattern')}")
    return source


def _refuse_an_instance(path: Path) -> None:
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(2000).decode("latin-1")
        if kind_by_signature(start) and suffix(path) not in _OUTPUT_SUFFIXES[:2]:
            raise FormatError(
                path, None, "it is an instance of a problem, and no log of runs: try optcensus solve"
            )


def _note_unequal_files(table: Table, files: int) -> None:
    if FILE not in table.schema:
        return
    sizes = np.bincount(table.frame.select(FILE).collect().to_series().to_numpy(), minlength=files)
    if sizes.min() < sizes.max() or table.is_cut or sizes.max() == 1:
        rows = (
            f"from {sizes.min():,} to {sizes.max():,} rows"
            if sizes.max() > sizes.min()
            else counted(sizes.max(), "row")
        )
        table.caveats.append(
            f"the {counted(files, 'file')} hold {rows} each. If jobs are unfinished or were killed, their "
            "slow runs are missing, which can bias the answer towards the optima that are quick to reach"
        )
