import functools
import io
import sys
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING

from typer import Exit

from . import options, output

if TYPE_CHECKING:
    from ..census.ledger import Ledger
    from ..programs.stream import ResultReader


def watch(
    value: options.ValueAt = None,
    match: options.Match = "solution",
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    absolute: options.Absolute = None,
    relative: options.Relative = None,
    maximize: options.Better = None,
    confidence: options.RuleConfidence = None,
    unseen_mass: options.UnseenMass = None,
    stop: options.Stop = None,
    within: options.Within = None,
    window: options.Window = None,
    key: options.Key = None,
    budget: options.Budget = None,
    as_json: options.Json = False,
) -> None:
    """Read one result a line from standard input, and exit when the stopping rule holds.

    A plain line is an optimum: a word, or a list of numbers. A JSON line, a line of name=value, or a
    row under a header has the fields that estimate knows, such as "optimum", "value" and "success".
    Blank lines and those that begin with # are skipped.

    Example: my_solver | optcensus watch --value last
    """
    from ..census.ledger import Ledger
    from ..census.settings import Settings
    from ..programs.lines import Names
    from ..programs.stream import ResultReader
    from ..solve.progress import figures_of, follow
    from ..stop.policy import Policy
    from ..stop.reason import Reason

    rule = options.rule(stop, confidence, unseen_mass, within=within)
    policy = Policy.of(rule, confidence, options.budget(budget))
    tolerance = options.tolerance(absolute, relative)
    settings = Settings.of(policy, window=window, tolerance=tolerance, key=key, match=match)
    needs_value = match == "value" or settings.needs_values
    reader = ResultReader(value or ("last" if needs_value else None), decimal)

    @functools.cache
    def census() -> Ledger:
        """It waits for the first result, whose name may say which values are better."""
        return Ledger(settings.directed(maximize, (reader.names or Names()).maximize))

    reason, fault = Reason.END_OF_INPUT, None
    try:
        with output.following() as progress:
            follow(_count_lines(census, reader, encoding), lambda: figures_of(census().status()), progress)
    except KeyboardInterrupt:
        reason = Reason.INTERRUPTED
    except ValueError as error:
        reason, fault = Reason.ERROR, error
    census().end(reason)
    for doubt in reader.doubts.values():
        census().note(doubt)
    output.show(census().result(), as_json)
    if fault:
        raise fault
    raise Exit(130 if reason == Reason.INTERRUPTED else 0)


def _count_lines(
    census: Callable[[], "Ledger"], reader: "ResultReader", encoding: str | None
) -> Generator[None, None, None]:
    from ..programs.lines import MAX_LINE
    from ..readers.text import encoding_of

    raw = open(sys.stdin.fileno(), "rb", closefd=False)  # noqa: SIM115
    try:
        stream = io.TextIOWrapper(raw, encoding or encoding_of(raw.peek(400)), errors="backslashreplace")
    except LookupError:
        raise ValueError(f"there is no encoding called {encoding!r}") from None
    for number, line in enumerate(iter(lambda: stream.readline(MAX_LINE), ""), 1):
        try:
            if len(line) == MAX_LINE:
                raise ValueError("it is longer than 16 MiB")
            if not (answer := reader.read(line)):
                continue
            census().add(*answer)
        except (TypeError, ValueError) as error:
            raise ValueError(f"line {number} of the input: {error}") from None
        if census().counter.should_stop:
            return
        yield
