"""What requests and replies hold, and the limits on them."""

from itertools import islice
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

MAX_BODY = 4 << 20
MAX_BATCH = 10_000
MAX_OPTIMUM = 1 << 16
MAX_NESTING = 16
MAX_TICKETS = 1000
MAX_OPEN_TICKETS = 100_000
NAME = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$"

Run = Annotated[int, Field(ge=1, le=10**12)]
Widths = (
    Annotated[float, Field(ge=0)]
    | Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=1, max_length=10_000, fail_fast=True)]
)


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    @model_validator(mode="before")
    @classmethod
    def _few_fields(cls, given: Any) -> Any:
        """One error for each unknown field would let a single request hold up the rest."""
        return dict(islice(given.items(), 16)) if type(given) is dict and len(given) > 16 else given


class ToleranceParts(_Request):
    absolute: Widths = 0.0
    relative: Widths = 0.0


class NewStudy(_Request):
    name: str = Field(pattern=NAME)
    stop: dict[str, Any] | str | None = Field(
        None,
        description='"best", "all" (the default), or a rule as Rule.to_json writes it.',
        examples=["best", {"kind": "unseen_mass", "unseen_mass": 0.05, "confidence": 0.99}],
    )
    tolerance: Widths | ToleranceParts | None = Field(
        None, description="A bare number, or a list, is absolute."
    )
    match: Literal["solution", "value"] = "solution"
    key: str | None = Field(
        None, max_length=40, description="The name of a key, such as partition or rows:3."
    )
    maximize: bool = False
    window: float | None = Field(
        None, ge=0, description="Ask only for the optima this near to the best value."
    )
    confidence: float | None = Field(None, gt=0, lt=1)
    budget: Run | Literal["auto"] | None = Field(
        "auto", description="auto is a million runs, and null lifts it."
    )
    seed: int | None = Field(None, ge=0, lt=2**53, description="The tickets' seeds derive from it.")


class Report(_Request):
    optimum: Any = Field(
        None,
        description=f"Any JSON of up to {MAX_OPTIMUM} characters, {MAX_NESTING} deep. null is a failed run.",
    )
    value: float | None = None
    id: Annotated[str, Field(min_length=1, max_length=200)] | None = Field(
        None, description="Makes a retry harmless."
    )
    run: Run | None = Field(None, description="The number on the ticket.")
    success: bool = True
    seconds: float | None = Field(None, ge=0, le=1e9, description="How long the run took.")
    solution: Any = Field(
        None, description="Shown as the best in place of the optimum, when that is only a key."
    )


class Batch(_Request):
    results: list[Report] = Field(max_length=MAX_BATCH, fail_fast=True)


RequestId = Annotated[str, Field(pattern=r"^[!-~]{1,200}$")]


class TicketRequest(_Request):
    count: int = Field(1, ge=1, le=MAX_TICKETS)
    seconds: float = Field(
        3600, gt=0, le=1e8, description="After this long with no answer and no renewal, the lease is lost."
    )
    id: RequestId | None = Field(None, description="A retry with the same id gets the same tickets.")


class _Leases(_Request):
    runs: list[Run] = Field(max_length=MAX_TICKETS, fail_fast=True)
    id: RequestId | None = Field(None, description="That of the tickets. Without it, every holder is meant.")


class Renewal(_Leases):
    seconds: float = Field(3600, gt=0, le=1e8)


class Release(_Leases):
    lost: bool = Field(False, description="Whether the run crashed, which counts as a lost lease.")


class Held(BaseModel):
    runs: list[int] = Field(description="Those of the runs that still have no result.")
    should_stop: bool


class Blocker(BaseModel):
    run: int
    leases: int
    lost_leases: int
    cause: str


class Settings(BaseModel):
    stop: dict[str, Any]
    tolerance: ToleranceParts | None
    match: Literal["solution", "value"]
    maximize: bool
    confidence: float
    budget: int | None
    key: str | None
    window: float | None
    identity: int = Field(description="1 for a study whose default tolerance is never refined.")


class Status(BaseModel):
    """The fields of a Python `Result`."""

    name: str
    should_stop: bool
    reason: str | None
    verdict: str
    is_overturned: bool = Field(description="Whether the rule held, but its claim no longer stands.")
    stop_run: int | None
    runs: int
    found: int
    failed: int
    waiting: int
    best: Any
    best_value: float | None
    maximize: bool
    best_confirmed: bool = Field(description="Whether the evidence confirms the best that is shown now.")
    best_margin: float | None = Field(description="Values this close to best_record count as hits.")
    best_record: float | None
    best_hits: int | None
    best_run: int | None
    better_ratio: float | None
    better_chance: float | None
    gain: float | None = Field(description="A guess at what as many runs again would gain, on average.")
    gain_high: float | None
    outlook: str | None = Field(description="That guess in words, while the best is not confirmed.")
    run_seconds: float | None = Field(
        description="The mean time for a successful run, of those that gave one."
    )
    distinct_values: int | None
    window: float | None
    found_in_window: int | None
    reasons: list[str]
    search: None
    steps: None
    earlier_runs: int
    runs_needed: int | None
    blocked_by: Blocker | None = Field(description="The run that later results wait for.")
    abandoned_runs: list[int] = Field(description="The first runs that failed by losing their leases.")
    is_bare_condition: bool
    lower_bound: int = Field(description="A guarantee only if fixed_runs.")
    anytime_lower_bound: int
    unseen_mass: float
    confidence: float
    fixed_runs: bool
    notes: list[str]
    seed: int
    settings: Settings


class Receipt(Status):
    accepted: int
    duplicates: int = Field(description="Results whose id was stored, or whose run had this answer.")


class Ticket(BaseModel):
    run: int
    seed: int
    seed31: int = Field(description="The seed cut to 31 bits, for libraries that take no more.")


class Tickets(BaseModel):
    tickets: list[Ticket] = Field(description="Empty once the study has stopped.")
    raced: list[int] = Field(description="Those of their runs that another worker is making too.")
    id: str = Field(description="Names these leases, to renew or release them.")
    should_stop: bool


class Page(BaseModel):
    studies: list[Status]
    next: str | None = Field(description="Pass it as `after` for the next page.")


class Optima(BaseModel):
    status: Status
    runs_needed: int | None
    solutions: list[Any]
    values: list[float | None]
    hits: list[int]
    first_runs: list[int]
    singles: list[int] = Field(description="The optima hit exactly once, at each point of the history.")
    record: str = Field(description="What only the order of the runs can tell, for RemoteCensus.")
    sequence: None = Field(description="Clients of earlier releases look for it.")
    notes: list[dict[str, Any]] = Field(
        description="The kind and the figures of each note, for RemoteCensus."
    )


class Leader(BaseModel):
    solution: Any
    value: float | None
    hits: int
    first_run: int = Field(description="For a result that waits, the number on its ticket.")
    waiting: bool = Field(description="Whether it waits for an earlier run, or is a second answer.")


class Leaders(BaseModel):
    optima: list[Leader]


class History(BaseModel):
    runs: list[int]
    found: list[int]
    anytime_lower_bound: list[int]
    unseen_mass: list[float]
    best_runs: list[int] = Field(description="The runs that improved on the best value.")
    best_values: list[float]


class Bounds(BaseModel):
    runs: int
    found: int
    confidence: float
    lower_bound: int
    anytime_lower_bound: int
    equal_basin_low: int
    equal_basin_high: int | None
    equal_basin_mle: int | None


class Cause(BaseModel):
    message: str
    field: str | None


class Error(BaseModel):
    error: Cause
