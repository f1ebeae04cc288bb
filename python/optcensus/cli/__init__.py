"""The command line: a thin shell over the library. Exit status 0 is done, 2 bad input, 130 interrupted."""

import io
import os
import sys
import warnings

import typer

from .._options import Dialect, use_dialect
from ..warning import CensusWarning
from . import bound, classify, compare, count, estimate, run, serve, solve, watch
from .output import complain

app = typer.Typer(
    help="Know when to stop restarting a local search.",
    epilog="Example: optcensus solve labs:16",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    solve.solve,
    run.run,
    bound.bound,
    estimate.estimate,
    compare.compare,
    count.count,
    classify.classify,
    watch.watch,
    serve.serve,
):
    app.command()(_command)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"optcensus {version('optcensus')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    pass


def main() -> None:
    use_dialect(Dialect.COMMAND_LINE)
    # A result prints its own notes.
    warnings.simplefilter("ignore", CensusWarning)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="optcensus")
    except OSError as error:
        complain(f"{os.fsdecode(error.filename)}: {error.strerror}" if error.filename else error)
    except (ValueError, TypeError, ModuleNotFoundError) as error:
        complain(error)
    except MemoryError:
        complain("there is not enough memory for this input")
    sys.exit(2)
