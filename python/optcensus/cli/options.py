"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..census import Tolerance
from ..problems.loading import READERS
from ..stop import AnyOf, BoundReached, MaxRuns, Rule, Target, TimeLimit, from_json

Source = Annotated[str, Argument(metavar="PROBLEM", help="labs:N, nk:N,K[,SEED], or an instance file.")]
Kind = Annotated[
    str | None, Option("--problem", metavar="KIND", help=f"What a file holds: {', '.join(READERS)}.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Confidence = Annotated[float, Option(help="Of each bound.")]
RuleConfidence = Annotated[float | None, Option(help="Of the bounds and the default rule.  [default: 0.95]")]
Seed = Annotated[int | None, Option(help="Makes the result repeatable.")]
Workers = Annotated[int | None, Option(help="Threads.  [default: all cores]")]
UnseenMass = Annotated[float | None, Option(help="The chance of a new optimum to certify.  [default: 0.01]")]
Stop = Annotated[str | None, Option(metavar="JSON", help='Another rule, such as {"kind": "no_better"}.')]
Budget = Annotated[int | None, Option(help="The most runs; 0 lifts the limit.  [default: 1000000]")]
Absolute = Annotated[
    float | None, Option("--tolerance", help="Floats this close are one optimum.  [default: 1e-4]")
]
Relative = Annotated[
    float | None, Option("--relative-tolerance", help="Likewise, as a share of their size.  [default: 1e-4]")
]
Maximize = Annotated[bool, Option("--maximize", help="A larger value is better.")]
Output = Annotated[
    Path | None,
    Option("--output", metavar="FILE", help="Write the table to .csv, .tsv, .parquet, .json or .jsonl."),
]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a picture in .png, .svg or .pdf.")]


def tolerance(absolute: float | None, relative: float | None) -> Tolerance | None:
    return None if absolute is None and relative is None else Tolerance(absolute or 0.0, relative or 0.0)


def rule(
    stop: str | None,
    confidence: float | None,
    unseen_mass: float | None,
    runs: int | None = None,
    seconds: float | None = None,
    target: float | None = None,
) -> Rule:
    if sum(given is not None for given in (stop, unseen_mass, runs)) > 1:
        raise ValueError(
            "--stop, --unseen-mass and --runs each set the rule, so give only one; --budget caps the runs"
        )
    main: Rule = BoundReached(
        0.95 if confidence is None else confidence, 0.01 if unseen_mass is None else unseen_mass
    )
    if stop is not None or runs is not None:
        main = from_json(stop or "") if runs is None else MaxRuns(runs)
    limits = [kind(given) for kind, given in ((TimeLimit, seconds), (Target, target)) if given is not None]
    return AnyOf(main, *limits) if limits else main
