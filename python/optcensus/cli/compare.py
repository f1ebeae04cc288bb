import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import optcensus as oc

from .._text import number
from . import launching, options, output

if TYPE_CHECKING:
    from ..comparison.live import Standing
    from ..comparison.race import Race
    from ..programs.program import Program


def compare(
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE...]", help="A log of the runs of several solvers.")
    ] = None,
    solver: Annotated[
        list[str] | None,
        Option(metavar="NAME=COMMAND", help="A program to race, as for run. Give two or more."),
    ] = None,
    seconds: Annotated[
        str | None,
        Option(
            metavar="LIMIT|COLUMN",
            help='For programs, the time limit. For a log, the column of times; "" compares run for run.',
        ),
    ] = None,
    round_seconds: Annotated[
        float | None, Option(help="The least length of a round.  [default: about one run of the slowest]")
    ] = None,
    value: Annotated[
        str | None,
        Option(help="For programs, the first or last word of a line. For a log, the objective's column."),
    ] = None,
    pattern: options.Pattern = None,
    maximize: options.Better = None,
    within: Annotated[
        str | None, Option(metavar="MARGIN", help="Values this close count as the same: 0.5, or 0.1%.")
    ] = None,
    confidence: Annotated[float, Option(help="That no solver is wrongly called beaten.")] = 0.95,
    workers: options.Programs = None,
    timeout: options.Timeout = None,
    seed: options.Seed = None,
    by: Annotated[list[str] | None, options.column("In a log, which solver made a run.")] = None,
    success: options.Success = None,
    order: options.Order = None,
    run_id: options.RunId = None,
    decimal: options.Decimal = None,
    log: Annotated[
        Path | None, Option(metavar="FILE", help="At the end, write every run's value and time here.")
    ] = None,
    table: options.Output = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Find which solver gives the better result more often in the same time.

    Example: optcensus compare --solver short="./solve -n 100 {seed}" --solver long="./solve -n 10000 {seed}"
    --seconds 600
    """
    if bool(files) == bool(solver):
        raise ValueError("give either a log, or two or more of --solver NAME=COMMAND")
    output.check_destinations(table, plot)
    output.check_destinations(log, None)
    if log and log.exists():
        raise ValueError(f"{log} exists, and would be overwritten; name another --log")
    output.check_not_a_log(table, files or [])
    named = {"by": by, "success": success, "order": order, "run_id": run_id}
    status = 0
    if solver:
        if given := [name for name, column in named.items() if column is not None]:
            raise ValueError(f"--{given[0].replace('_', '-')} applies only to a log")
        from ..comparison.race import Race, settings_of

        programs = _programs(solver, value, pattern, decimal, timeout)
        settings = settings_of(confidence, within, None).directed(maximize, None)
        try:
            result = _race(Race(programs, settings, round_seconds), programs, seed, seconds, workers or 1)
        except oc.Interrupted as interrupt:
            result, status = interrupt.partial_result, 130
    else:
        if workers or timeout:
            raise ValueError("--workers and --timeout apply only to programs")
        result = oc.compare(
            files,
            round_seconds=round_seconds,
            maximize=maximize,
            within=within,
            confidence=confidence,
            seed=seed,
            pattern=pattern,
            decimal=decimal,
            by=by,
            value=options.as_column(value),
            success=options.as_column(success),
            order=options.as_column(order),
            run_id=options.as_column(run_id),
            seconds=options.as_column(seconds),
        )
    output.show(result, as_json)
    output.save_table(lambda: result.log, log)
    output.save_table(lambda: result.table, table)
    output.save_plot("comparison", result, plot)
    if not status and result.best_value is None and result.table["failed"].sum():
        raise ValueError("every run failed")
    raise Exit(status)


def _programs(
    given: list[str], value: str | None, pattern: str | None, decimal: str | None, timeout: float | None
) -> dict[str, "Program"]:
    from ..programs.program import Program

    if value not in (None, "first", "last"):
        raise ValueError("for programs, --value is first or last; --pattern picks out any other number")
    programs = {}
    for text in given:
        name, _, line = text.partition("=")
        command = shlex.split(line, posix=os.name != "nt")
        if not command or len(name.split()) != 1 or name in programs:
            raise ValueError(f'each --solver needs a name of its own, as in short="./solve {{seed}}": {text}')
        launching.check_command(command)
        programs[name] = Program(
            tuple(command), value or (None if pattern else "last"), pattern, decimal, timeout
        )
    return programs


def _race(
    race: "Race", programs: dict[str, "Program"], seed: int | None, seconds: str | None, workers: int
) -> Any:
    from ..programs.contest import ProgramContest

    limit = None if seconds is None else options.time_limit(seconds, "for programs")
    launching.take_signals_as_ctrl_c()
    contest = ProgramContest(race, seed, limit, programs)
    with output.live() as say:
        return contest.drive(contest.steps(workers), say and (lambda status: say(_progress_line(status))))


def _progress_line(status: "Standing") -> str:
    line = f"{status['runs']:,} runs in {status['rounds']:,} rounds, not beaten: {', '.join(status['left'])}"
    if status["best_value"] is None:
        return line
    return f"{line}; best {number(status['best_value'])} by {status['best_solver']}"
