import json
import time
from pathlib import Path
from typing import Annotated, Literal

from typer import Exit, Option

import optcensus as oc

from . import options, output

_ENDING_SECONDS = 0.3


def solve(
    source: options.Source,
    kind: options.Kind = None,
    sequence: options.Sequence = None,
    fitness: options.Fitness = None,
    maximize: options.Direction = None,
    instance: options.Instance = None,
    confidence: options.RuleConfidence = None,
    unseen_mass: options.UnseenMass = None,
    runs: options.Runs = None,
    stop: options.Stop = None,
    within: options.Within = None,
    window: options.Window = None,
    seconds: options.Seconds = None,
    target: options.Goal = None,
    budget: options.Budget = None,
    search: Annotated[
        Literal["auto", "descent", "anneal", "tabu", "iterated", "population", "penalties"] | None,
        Option(
            help="What a run does. auto picks, lengthens its runs, and ends after 60 s unless "
            "limited.  [default: auto with --stop best, else descent]"
        ),
    ] = None,
    steps: Annotated[
        int | None, Option(help="The sweeps, moves, kicks or members of a run.  [default: from the instance]")
    ] = None,
    descent: Annotated[
        Literal["steepest", "first"], Option(help="Which improving move to take.")
    ] = "steepest",
    ties: Annotated[Literal["random", "first"], Option(help="Which of equal moves to take.")] = "random",
    seed: options.Seed = None,
    workers: options.Workers = None,
    checkpoint: options.Checkpoint = None,
    best: Annotated[
        Path | None,
        Option(
            "--save-best",
            metavar="FILE",
            help="Write the best solution as text, or as .json or a TSPLIB .tour.",
        ),
    ] = None,
    restarts: options.Restarts = False,
    table: options.Output = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Restart a local search until the stopping rule holds.

    Example: optcensus solve labs:32 --stop best
    """
    # The processor time so far went on starting Python.
    started = time.monotonic() - time.process_time()
    from ..census.result import counts_of
    from ..solve.entry import solve as restart

    rule = options.rule(stop, confidence, unseen_mass, runs, seconds, target, within)
    output.check_destinations(table, plot)
    output.check_folder(best)
    problem = options.load(
        source, kind, sequence=sequence, fitness=fitness, maximize=maximize, instance=instance
    )
    if best and best.exists() and Path(source).exists() and best.samefile(source):
        raise ValueError(f"--save-best would overwrite the instance {source}")
    if best and best.suffix.lower() == ".tour" and not isinstance(problem, oc.problems.TSP):
        raise ValueError("only a tour can be saved as .tour")
    if seconds is not None:
        # Starting, reading and ending are part of the time, but leave some of it for the search.
        spent = time.monotonic() - started + min(_ENDING_SECONDS, seconds / 20)
        left = max(seconds - spent, seconds / 10)
        rule = options.rule(stop, confidence, unseen_mass, runs, left, target, within)
    try:
        with output.following() as progress:
            result = restart(
                problem,
                rule,
                seed=seed,
                confidence=confidence,
                budget=options.budget(budget),
                window=window,
                workers=workers,
                checkpoint=checkpoint,
                progress=progress,
                search=search,
                steps=steps,
                descent=descent,
                ties=ties,
            )
    except oc.Interrupted as interrupt:
        output.show(interrupt.partial_result, as_json, problem)
        _save_best(problem, interrupt.partial_result, best)
        raise Exit(130) from None
    output.show(result, as_json, problem)
    if result.reason == "budget" and not as_json:
        print(
            "To go further, raise --budget (0 lifts it). To estimate the total directly, try optcensus count."
        )
    if restarts and not as_json and result.best_hits:
        output.print_restarts(counts_of(result))
    _save_best(problem, result, best)
    output.save_table(lambda: result.optima, table)
    output.save_plot("overview", result, plot)


def _save_best(problem: "oc.problems.Problem", result: "oc.Result", path: Path | None) -> None:
    if path is None or result.best is None:
        return
    text = problem.describe(result.best)
    if path.suffix.lower() == ".json":
        text = json.dumps({"best_value": result.best_value, "best": result.to_dict()["best"], "text": text})
    elif path.suffix.lower() == ".tour":
        head = [f"COMMENT : Length {result.best_value}", "TYPE : TOUR", f"DIMENSION : {len(result.best)}"]
        text = "\n".join([*head, "TOUR_SECTION", *text.split(), "-1", "EOF"])
    path.write_text(text + "\n", encoding="utf-8")
