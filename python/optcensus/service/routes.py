"""The routes under /v1."""

import asyncio
import bisect
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import FastAPI, Query, Response
from pydantic import Discriminator, Tag

from ..bounds import all_bounds
from ..census.counts import SavedCounts
from ..census.history import history
from ..exports import to_bytes
from . import models, tickets
from .errors import Refusal, reply
from .export import as_log
from .study import Study
from .writer import Writer

_MEDIA = {"parquet": "application/vnd.apache.parquet", "csv": "text/csv"}

Results = Annotated[
    Annotated[models.Batch, Tag("batch")] | Annotated[models.Report, Tag("single")],
    Discriminator(lambda body: "batch" if isinstance(body, dict) and "results" in body else "single"),
]


def _lane() -> Callable[..., Any]:
    """A thread for one kind of slow work, which can then delay only its own kind."""
    pool = ThreadPoolExecutor(2)
    return lambda *call: asyncio.get_running_loop().run_in_executor(pool, *call)


def add_routes(app: FastAPI, writer: Writer) -> None:
    checking, bounding, reading, exporting = _lane(), _lane(), _lane(), _lane()
    shelf, leases = writer.shelf, writer.store.leases

    @app.post("/v1/studies/{name}/results", response_model=models.Receipt)
    async def report_results(name: str, body: Results) -> Response:
        """Report one result, or a batch that is stored whole or not at all. The reply follows the commit."""
        study = await shelf.find(name)
        reports, at = (body.results, "results[{}].") if isinstance(body, models.Batch) else ([body], "")

        def check() -> list[Any]:
            return [study.entry(report, at.format(index)) for index, report in enumerate(reports)]

        accepted = await writer.report(study, check() if len(reports) <= 8 else await checking(check), at)
        return reply(study.status | {"accepted": accepted, "duplicates": len(reports) - accepted})

    @app.post("/v1/studies/{name}/tickets", response_model=models.Tickets)
    async def take_tickets(name: str, body: models.TicketRequest | None = None) -> Response:
        """Get run numbers and seeds. Results that carry their `run` are counted in that order."""
        study, wanted = await shelf.find(name), body or models.TicketRequest.model_validate({})
        request = wanted.id or uuid.uuid4().hex
        grant = await writer.issue(study, request, wanted.count, wanted.seconds)
        should_stop = study.status["should_stop"]
        given = [] if should_stop else [tickets.ticket(study, run) for run in grant.runs]
        return reply({"tickets": given, "raced": grant.raced, "should_stop": should_stop, "id": request})

    @app.post("/v1/studies/{name}/tickets/renew", response_model=models.Held)
    async def renew_tickets(name: str, body: models.Renewal) -> Response:
        """Extend leases, to show that their worker is alive."""
        study = await shelf.find(name)
        runs = await writer.change(study, lambda: leases.renew(study.key, body.runs, body.id, body.seconds))
        return reply({"runs": runs, "should_stop": study.status["should_stop"]})

    @app.post("/v1/studies/{name}/tickets/release", response_model=models.Held)
    async def release_tickets(name: str, body: models.Release) -> Response:
        """Hand tickets back, so that they are given out again at once."""
        study = await shelf.find(name)
        runs = await writer.change(study, lambda: leases.release(study.key, body.runs, body.id, body.lost))
        return reply({"runs": runs, "should_stop": study.status["should_stop"]})

    @app.post(
        "/v1/studies",
        status_code=201,
        response_model=models.Status,
        responses={200: {"model": models.Status}},
    )
    async def create_study(body: models.NewStudy) -> Response:
        """Create a study. The same request again is harmless."""
        place, is_new = await writer.create(body)
        return reply(await asyncio.to_thread(place.status), 201 if is_new else 200)

    @app.get("/v1/studies", response_model=models.Page)
    async def list_studies(after: str = "", limit: Annotated[int, Query(ge=1, le=200)] = 100) -> Response:
        """List the studies by name, a page at a time."""
        places = dict(shelf.places)
        names = sorted(places)
        rest = names[bisect.bisect_right(names, after) :]

        def page() -> Response:
            statuses = [places[name].status() for name in rest[:limit]]
            return reply({"studies": statuses, "next": rest[limit - 1] if len(rest) > limit else None})

        return await reading(page)  # type: ignore[no-any-return]

    @app.get("/v1/studies/{name}", response_model=models.Status)
    async def read_study(name: str) -> Response:
        """May I stop?"""
        place = shelf.place(name)
        if place.study is None:
            stored = await asyncio.to_thread(place.status)
            if place.study is None:
                return reply(stored)
        study = place.study
        # The clock, and the leases of a run that blocks, change without any request.
        is_timed = study.ledger.settings.policy.time_limit is not None
        if study.is_waiting and not study.status["should_stop"] and (is_timed or study.status["waiting"]):
            await writer.change(study)
        return reply(study.status if study.has_fresh_status else await checking(study.current_status))

    @app.delete("/v1/studies/{name}", status_code=204)
    async def delete_study(name: str) -> None:
        """Delete a study and all its results."""
        await writer.delete(shelf.place(name))

    @app.get("/v1/studies/{name}/history", response_model=models.History)
    async def read_history(name: str) -> Any:
        """The counts and bounds about every 3% of the runs."""
        study = await shelf.find(name)
        return await reading(lambda: reply(history(study.ledger.result())))

    @app.get("/v1/studies/{name}/best", response_model=models.Leaders)
    async def read_best(name: str, limit: Annotated[int, Query(ge=1, le=100)] = 10) -> Any:
        """The optima with the best values, or with the most hits if there are no values."""
        return await reading(_leaders, await shelf.find(name), limit)

    @app.get("/v1/studies/{name}/optima", response_model=models.Optima)
    async def read_optima(name: str) -> Any:
        """The distinct optima, in order of discovery."""
        return await exporting(_optima, await shelf.find(name))

    @app.get(
        "/v1/studies/{name}/export",
        response_class=Response,
        responses={200: {"content": {media: {} for media in _MEDIA.values()}}},
    )
    async def export_study(name: str, format: Literal["parquet", "csv"] = "parquet") -> Response:
        """Every stored result, in the order counted, as a file that `optcensus estimate` reads."""
        study = await shelf.find(name)
        data = await exporting(
            lambda: to_bytes(
                as_log(writer.store.read_results(study.key), study.ledger.settings.by_value), f".{format}"
            )
        )
        return Response(
            data,
            200,
            {"content-disposition": f'attachment; filename="{study.name}.{format}"'},
            _MEDIA[format],
        )

    @app.get("/v1/bounds", response_model=models.Bounds)
    async def bound(
        runs: Annotated[int, Query(ge=0, le=10**12)],
        found: Annotated[int, Query(ge=0, le=10**12)],
        confidence: Annotated[float, Query(ge=1e-6, le=1 - 1e-12)] = 0.95,
    ) -> Response:
        """The bounds for two counts. Nothing is stored."""
        try:
            return reply(await bounding(all_bounds, runs, found, confidence))
        except ValueError as error:
            raise Refusal(422, str(error), "found") from None


def _optima(study: Study) -> Response:
    ledger = study.ledger
    with ledger.lock:
        review, solutions = ledger.review(), [kept.solution for kept in ledger.firsts()]
        status, saved = study.current_status(review), SavedCounts.of(ledger.counter)
        notes = [
            note.to_dict()
            for note in (*ledger.notes(ledger.counter.figures().disorder, review), *study.own_notes())
        ]
    arrays = saved._asdict()
    del arrays["failed"]
    # A client of an earlier release cannot read today's record, but can do without one.
    arrays |= {"record": saved.sequence, "sequence": None}
    return reply(
        {
            "status": status,
            "runs_needed": status["runs_needed"],
            "solutions": solutions,
            "notes": notes,
            **arrays,
        }
    )


def _leaders(study: Study, limit: int) -> Response:
    """A result that is not counted is among them if it is the best of all."""
    ledger, optima = study.ledger, []
    with ledger.lock:
        if best := ledger.uncounted_best():
            # A snapshot of an earlier release does not hold the number.
            run = best.run or next(
                run for run, held in ledger.held.items() if held and held.value == best.value
            )
            optima.append(
                {"solution": best.solution, "value": best.value, "hits": 1, "first_run": run, "waiting": True}
            )
        values, hits, first_runs = ledger.counter.values(), ledger.counter.hits(), ledger.counter.first_runs()
        order = np.lexsort((-hits.astype(float), -values if ledger.settings.maximize else values))
        optima += [
            {
                "solution": ledger.solution_of(int(first_runs[at])),
                "value": values[at],
                "hits": hits[at],
                "first_run": first_runs[at],
                "waiting": False,
            }
            for at in order[: limit - len(optima)]
        ]
    return reply({"optima": optima})
