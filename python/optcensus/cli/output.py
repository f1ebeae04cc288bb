"""Printing. Results go to standard output, and progress and errors to standard error."""

import json
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .._text import columns, number, percent, roughly, rounded_up, safe

if TYPE_CHECKING:
    from .. import _native
    from ..solve.progress import Figures, Progress


def complain(cause: object) -> None:
    print(f"error: {safe(cause)}", file=sys.stderr)


def print_json(data: Any) -> None:
    from ..census.status import plain

    print(json.dumps(plain(data), allow_nan=False))


def show(answer: Any, as_json: bool, title: object = None) -> None:
    if as_json:
        print_json(answer.to_dict())
    else:
        print(("" if title is None else f"{safe(title)}\n") + str(answer))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    print(columns(rows))


@contextmanager
def live() -> Iterator[Callable[[str], None] | None]:
    """Shows the latest progress, on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("starting") as status:
        yield lambda line: status.update(Text(safe(line)))


@contextmanager
def following(shows_notes: bool = True) -> Iterator["Progress | None"]:
    """Shows the progress of a search, on a terminal only, and each note once above it."""
    shown: set[str] = set()

    def show_progress(status: "Figures") -> None:
        assert say is not None
        say(progress_line(status))
        if not shows_notes:
            return
        for kind, note in zip(status["note_kinds"], status["notes"], strict=True):
            if kind not in shown:
                shown.add(kind)
                print(f"Note: {safe(note)}.", file=sys.stderr)

    with live() as say:
        yield None if say is None else show_progress


def progress_line(status: "Figures") -> str:
    from ..census.wording import how_often, time_of

    parts = [f"{status['runs']:,} runs"]
    # One result is often just about to be counted.
    if status["waiting"] > 1:
        parts.append(f"{status['waiting']:,} more wait for run {status['runs'] + status['failed'] + 1:,}")
    if status["best_value"] is not None:
        margin = f" (within {rounded_up(status['best_margin'])})" if status["best_margin"] else ""
        hits = f"reached by {status['best_hits']:,}" if status["best_hits"] else "from an earlier stage"
        parts.append(f"best {number(status['best_value'])} {hits}{margin}")
        if (status["better_ratio"] or math.inf) < 1:
            parts.append(f"beaten {how_often(status['better_ratio'])}")
        if status["gain_high"] and not status["best_confirmed"]:
            more = f"as many again{time_of(status['runs'], status['run_seconds'])}"
            gain, high = roughly(status["gain"]), roughly(status["gain_high"])
            parts.append(f"{more} would gain about {gain}, probably under {high} (a guess)")
    parts.append(f"{status['found']:,} optima of at least {status['anytime_lower_bound']:,}")
    if status["unseen_mass"] < 1:
        parts.append(f"chance of a new one at most {percent(status['unseen_mass'])}")
    return ", ".join(parts)


def print_restarts(counter: "_native.Counter") -> None:
    from ..planning import doubt_of, table_of

    print("Next time, if runs go as these did (a guess, which knows of nothing better than this best).")
    print("A new search with fewer runs may miss this best, and so expects a worse value:")
    rows = [
        [f"  {count:,}", f"{best:.7g}", f"{math.floor(1000 * chance) / 10:g}%"]
        for count, best, chance in table_of(counter).rows()
    ]
    print_table([["  restarts", "expected best", "chance of this best"], *rows])
    if doubt := doubt_of(counter):
        print(f"Note: {doubt}.")


def check_destinations(table: Path | None, plot: Path | None) -> None:
    """Fails before the work is done, rather than after."""
    if table:
        from ..exports import check_format

        check_format(table)
    if plot:
        from .. import plots  # noqa: F401

        if plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise ValueError(f"cannot draw {plot}: its name must end in .png, .svg or .pdf")
    check_folder(table)
    check_folder(plot)


def check_not_a_log(table: Path | None, logs: Sequence[Path]) -> None:
    if table and table.exists() and any(log.exists() and table.samefile(log) for log in logs):
        raise ValueError(f"--output would overwrite the log {table}")


def check_folder(path: Path | None) -> None:
    if path and not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")


def save_table(frame: Callable[[], Any], path: Path | None) -> None:
    if path:
        from ..exports import write_table

        write_table(frame(), path)


def save_plot(name: Literal["overview", "comparison", "hardness"], subject: Any, path: Path | None) -> None:
    if path:
        from .. import plots

        getattr(plots, name)(subject).savefig(path, dpi=130)
