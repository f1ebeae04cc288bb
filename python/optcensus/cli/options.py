"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from .._checks import MAX_WORKERS

if TYPE_CHECKING:
    from ..problems import Problem
    from ..stop import Rule
    from ..tolerance import Tolerance

# They are spelled out so that --help need not import the readers.
KINDS = "vertex-cover, clique, independent-set, maxcut, qubo, maxsat, tsp, qap, table, line"
_LARGEST_HINTED_LOG = 1 << 24

Source = Annotated[str, Argument(metavar="PROBLEM", help="labs:N, nk:N,K[,SEED], or an instance file.")]
Kind = Annotated[str | None, Option("--problem", metavar="KIND", help=f"What a file holds: {KINDS}.")]
Sequence = Annotated[str | None, Option(metavar="COLUMN", help="In a fitness table, the sequences.")]
Fitness = Annotated[str | None, Option(metavar="COLUMN", help="In a fitness table, their fitness.")]
Direction = Annotated[
    bool | None,
    Option("--maximize/--minimize", help="For a fitness table or a QUBO.  [default: the format's]"),
]
Instance = Annotated[int | None, Option(help="Which problem, from 1, of a file that holds several.")]
Decimal = Annotated[Literal[".", ","] | None, Option(help="The decimal mark.  [default: guess]")]
Encoding = Annotated[str | None, Option(help="Of text that is neither Unicode nor Western, such as cp1251.")]
Match = Annotated[Literal["solution", "value"], Option(help="What tells optima apart.")]
ValueAt = Annotated[Literal["first", "last"] | None, Option(help="Which word of a plain line is the value.")]
Runs = Annotated[int | None, Option(help="Make exactly this many runs, in place of the rule.")]
Seconds = Annotated[float | None, Option(help="Also stop after this long.")]
Goal = Annotated[float | None, Option(help="Also stop at a value this good.")]
Checkpoint = Annotated[Path | None, Option(metavar="FILE", help="Save here, and resume from here.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Confidence = Annotated[float, Option(help="Of each bound.")]
RuleConfidence = Annotated[float | None, Option(help="Of the bounds and the default rule.  [default: 0.95]")]
Seed = Annotated[int | None, Option(help="Makes the result repeatable.")]
Workers = Annotated[int | None, Option(help="Threads.  [default: all cores]")]
UnseenMass = Annotated[float | None, Option(help="The chance of a new optimum to certify.  [default: 0.01]")]
Stop = Annotated[
    str | None,
    Option(
        metavar="RULE",
        help='"best" stops once the best value is confirmed, and "all" once a new optimum is unlikely. '
        'Others are JSON, such as {"kind": "no_better"}.  [default: all]',
    ),
]
Within = Annotated[
    str | None,
    Option(metavar="MARGIN", help="With --stop best, values this near count as the best: 0.5, or 0.1%."),
]
Window = Annotated[float | None, Option(help="Ask only for the optima this near to the best value.")]
Key = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Merge symmetric copies: partition, tour, spin_flip, routes, rows[:N] or points[:N].",
    ),
]
Restarts = Annotated[
    bool, Option("--restarts", help="Also say what a number of restarts would give next time.")
]
Budget = Annotated[int | None, Option(help="The most runs; 0 lifts the limit.  [default: 1000000]")]
Absolute = Annotated[
    float | None, Option("--tolerance", help="Floats this close are one optimum.  [default: from the data]")
]
Relative = Annotated[float | None, Option("--relative-tolerance", help="Likewise, as a share of their size.")]
Maximize = Annotated[bool, Option("--maximize", help="A larger value is better.")]
Better = Annotated[
    bool | None,
    Option("--maximize/--minimize", help="Which values are better.  [default: by their name, or else lower]"),
]
Output = Annotated[
    Path | None,
    Option("--output", metavar="FILE", help="Write the table to .csv, .tsv, .parquet, .json or .jsonl."),
]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a picture in .png, .svg or .pdf.")]
Pattern = Annotated[
    str | None,
    Option(
        "--pattern",
        "--regex",
        metavar="REGEX",
        help="Read the last match in place of the last line. One group is the value; "
        "or name them (?P<value>...) and (?P<optimum>...).",
    ),
]
Programs = Annotated[int | None, Option(min=1, max=MAX_WORKERS, help="Programs at once.  [default: 1]")]
Timeout = Annotated[float | None, Option(help="A run that takes more seconds has failed.")]


def column(text: str) -> Any:
    return Option(metavar="COLUMN", help=text)


Success = Annotated[str | None, column("Says which runs failed. status=0 names the cells that mean success.")]
Order = Annotated[str | None, column("The order in which the runs started.")]
RunId = Annotated[
    str | None, column('Rows that repeat it are one run. "" turns off a guess, as for each of these.')
]


def tolerance(absolute: float | None, relative: float | None) -> "Tolerance | None":
    from ..tolerance import Tolerance

    return None if absolute is None and relative is None else Tolerance(absolute or 0.0, relative or 0.0)


def rule(
    stop: str | None,
    confidence: float | None,
    unseen_mass: float | None,
    runs: int | None = None,
    seconds: float | None = None,
    target: float | None = None,
    within: str | None = None,
) -> "Rule":
    from ..stop import AnyOf, BestConfirmed, BoundReached, MaxRuns, Target, TimeLimit, from_json

    if stop is not None and not stop.lstrip().startswith("{"):
        stop = stop.strip().strip('"').lower()
        if stop not in ("best", "all"):
            hint = f"; for a fixed number of runs, use --runs {stop}" if stop.isdecimal() else ""
            raise ValueError(
                f'--stop takes best, all, or a rule in JSON such as {{"kind": "no_better"}}{hint}'
            )
    level = 0.95 if confidence is None else confidence
    if (runs is not None and (stop or unseen_mass) is not None) or (
        unseen_mass is not None and stop not in (None, "all")
    ):
        raise ValueError(
            "--stop, --unseen-mass and --runs each set the rule, so give only one; --budget caps the runs"
        )
    if within is not None and stop != "best":
        raise ValueError("--within goes with --stop best")
    main: Rule
    if runs is not None:
        main = MaxRuns(runs)
    elif stop == "best":
        main = BestConfirmed(within=within, confidence=level)
    elif stop is None or stop == "all":
        main = BoundReached(level, 0.01 if unseen_mass is None else unseen_mass)
    else:
        main = from_json(stop)
    limits = [kind(given) for kind, given in ((TimeLimit, seconds), (Target, target)) if given is not None]
    return AnyOf(main, *limits) if limits else main


def budget(given: int | None) -> int | Literal["auto"] | None:
    """As the library takes it. On the command line, 0 lifts it."""
    return "auto" if given is None else given or None


def time_limit(text: str, subject: str) -> float:
    """From a --seconds that could also have named a column."""
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{subject}, --seconds is a number, not {text!r}") from None


def as_column(name: str | None) -> str | Literal[False] | None:
    """An empty name says that there is no such column."""
    return False if name == "" else name


def load(source: str, kind: str | None, **options: Any) -> "Problem":
    from ..problems import load
    from ..readers.text import FormatError

    try:
        return load(source, kind, **{name: given for name, given in options.items() if given is not None})
    except FormatError:
        if kind is None and not any(options.values()) and is_a_log(source):
            raise ValueError(
                f"{source} is a log of runs, and not a problem: try optcensus estimate"
            ) from None
        raise


def is_a_log(path: str) -> bool:
    """Whether it is a table that has a column with the usual name of a run's number or value."""
    from ..readers.tables import fields
    from ..readers.tables.files import open_table
    from ..readers.text import read_bytes

    try:
        # A better hint is not worth the memory that a huge malformed instance would take as a table.
        # Only reading shows the size of a compressed file.
        read_bytes(path, _LARGEST_HINTED_LOG)
        return (
            open_table(path, fields.KNOWN).first_of((*fields.VALUE, *fields.RUN_NUMBER, "seed")) is not None
        )
    except (ValueError, OSError):
        return False
