from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import optcensus as oc

from . import launching, options, output


def run(
    command: Annotated[
        list[str], Argument(metavar="-- COMMAND", help="The program. {seed} and {run} are filled in.")
    ],
    value: options.ValueAt = None,
    pattern: options.Pattern = None,
    stop: options.Stop = None,
    maximize: options.Better = None,
    workers: options.Programs = None,
    timeout: options.Timeout = None,
    log: Annotated[
        Path | None, Option(metavar="FILE", help="Write every run to .csv, .tsv or .jsonl.")
    ] = None,
    folders: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Make each run in a new folder of its own, inside this one."),
    ] = None,
    checkpoint: options.Checkpoint = None,
    seed: options.Seed = None,
    first_run: Annotated[
        int, Option(min=1, max=10**12, help="The number of the first run, for one task among many.")
    ] = 1,
    runs: options.Runs = None,
    seconds: options.Seconds = None,
    target: options.Goal = None,
    budget: options.Budget = None,
    confidence: options.RuleConfidence = None,
    unseen_mass: options.UnseenMass = None,
    within: options.Within = None,
    window: options.Window = None,
    match: options.Match = "solution",
    key: options.Key = None,
    absolute: options.Absolute = None,
    relative: options.Relative = None,
    decimal: options.Decimal = None,
    server: Annotated[str | None, Option(metavar="URL", help="Work for a study on this server.")] = None,
    study: Annotated[str | None, Option(metavar="NAME", help="The study on the server.")] = None,
    join: Annotated[bool, Option("--join", help="Wait for the study, and never create it.")] = False,
    trust_failures: Annotated[
        bool, Option("--trust-failures", help="For a server: many failures in a row are normal.")
    ] = False,
    scheduler: Annotated[
        str | None,
        Option("--scheduler", "--dask", metavar="ADDRESS", help="Make the runs on this Dask cluster."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Restart any program until the stopping rule holds.

    The last line that the program prints is its result, as for watch. A run that ends with an error
    status has failed. No shell is used.

    Example: optcensus run --stop best --value last --workers 8 -- ./my_solver --seed {seed}
    """
    from ..census.settings import CountingOptions, Settings
    from ..programs.job import Job
    from ..programs.journal import Journal
    from ..programs.local import restart
    from ..programs.program import Program
    from ..stop.policy import Policy

    if (server is None) != (study is None) or (join and not server):
        raise ValueError("--server and --study go together, and --join needs both")
    if server and (checkpoint or scheduler or first_run != 1):
        raise ValueError(
            "with --server the study is the checkpoint and numbers the runs, and each machine starts its own "
            "workers"
        )
    launching.check_command(command, is_local=not scheduler)
    output.check_folder(log)
    rule_options = (stop, confidence, unseen_mass, runs, seconds, target, within)
    rule, limit = options.rule(*rule_options), options.budget(budget)
    tolerance = options.tolerance(absolute, relative)
    counting = CountingOptions(
        maximize=bool(maximize), window=window, tolerance=tolerance, key=key, match=match
    )
    launching.take_signals_as_ctrl_c()

    def job(needs_values: object) -> Job:
        value_at = value or ("last" if needs_values and not pattern else None)
        program = Program(tuple(command), value_at, pattern, decimal, timeout, folders)
        return Job(program, Journal(log), seed, first_run, maximize, workers, scheduler, trust_failures)

    try:
        if server and study:
            own_rule = rule if any(option is not None for option in rule_options) else None
            from ..programs.remote import work_for
            from ..service.worker import Worker

            worker = partial(Worker, confidence=confidence, budget=limit, seed=seed, create=not join)
            with worker(server, study, own_rule, **counting) as census:
                if maximize is False and census.maximize:
                    raise ValueError(f"--minimize was given, but the study {study} maximises")
                result = work_for(census, job(census.needs_values))
        else:
            settings = Settings.of(Policy.of(rule, confidence, limit), **counting)
            with output.following(shows_notes=False) as progress:
                result = restart(
                    job(settings.by_value or settings.needs_values), settings, checkpoint, progress
                )
    except oc.Interrupted as interrupt:
        output.show(interrupt.partial_result, as_json)
        raise Exit(130) from None
    output.show(result, as_json)
    if result.reason == "all_failed":
        raise ValueError("every run of the program failed")
