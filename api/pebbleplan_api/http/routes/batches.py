"""The routes of a batch, of the sweep that makes one, and of the layouts that jobs share."""

from collections.abc import Iterator
from functools import partial
from pathlib import PurePosixPath
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import StringConstraints

from pebbleplan.errors import InputError
from pebbleplan_api.backends.backend import LARGEST_PAGE, BatchQuery
from pebbleplan_api.backends.plan_wire import pack_plans
from pebbleplan_api.backends.wire import DIGEST, ENTRIES_TYPE
from pebbleplan_api.http import schema, uploads
from pebbleplan_api.http.downloads import download
from pebbleplan_api.http.entries import entries_of_body, entries_of_form
from pebbleplan_api.http.refusals import log
from pebbleplan_api.http.routes.actions import add_actions
from pebbleplan_api.http.service import (
    BLANK_IS_ABSENT,
    CurrentService,
    Cursor,
    InState,
    Limit,
    Named,
    Wait,
)
from pebbleplan_api.http.submissions import (
    BatchOptions,
    IdempotencyKey,
    Sweep,
    SweepOptions,
    accepted,
    notices_in,
    with_fields,
)
from pebbleplan_api.http.uploads import BYTES, JSON, JSON_LINES, MSGPACK, MULTIPART
from pebbleplan_api.inputs.sweeps import Grid, sweep_entries
from pebbleplan_api.outputs.export import ExportFormat, export_stats
from pebbleplan_api.outputs.plan_tables import plan_table
from pebbleplan_storage.records import Batch, Deleted, Endings, Page

router = APIRouter(prefix="/v1/batches", tags=["batches"])
sweeps = APIRouter(prefix="/v1/sweeps", tags=["batches"])
layouts = APIRouter(prefix="/v1/layouts", include_in_schema=False)
ROUTERS = (router, sweeps, layouts)

_BLOCK_BYTES = 64 << 10
_Digest = Annotated[str, StringConstraints(pattern=f"^{DIGEST.pattern}$")]


@router.post("", status_code=202, **schema.SUBMIT_BATCH)
async def submit_batch(
    given: Annotated[BatchOptions, Query()],
    service: CurrentService,
    request: Request,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Batch:
    """Queue many instances, or none if the upload breaks off. A bad one fails its own job.

    A form has one input, which makes a job for each mode, and each placement or count of agents.
    """
    types = [JSON_LINES, MSGPACK, MULTIPART, BYTES, ENTRIES_TYPE]
    async with uploads.receive(request, types) as upload:
        files = None
        if upload.media_type == MULTIPART:
            files, fields = await uploads.read_form(request.headers, upload)
            for name in fields.keys() & request.query_params.keys():
                raise InputError(f"{name!r} is in both the query and the form. Keep one.")
            given = with_fields(given, fields)
        elif unused := [*given.reading(), *["placements"] * bool(given.placements)]:
            raise InputError(f"{unused[0]} is for the files of a form. Send one, or leave it out.")
        options, filing = given.options(), given.filing()

        def submit() -> Batch:
            with notices_in(response.headers):  # type: ignore[arg-type]
                entries = (
                    entries_of_body(upload) if files is None else entries_of_form(files, given)
                )
                return service.backend.submit_batch(entries, options, idempotency_key, filing)

        if files is not None:
            filing = filing.named_after([PurePosixPath(name).name or "upload" for name in files])
        is_heavy = upload.is_large or files is not None or filing.into is not None
        return accepted(await service.in_thread(submit, heavy=is_heavy), response)


@sweeps.post("", status_code=202, **schema.SUBMIT_SWEEP)
async def submit_sweep(
    given: Annotated[SweepOptions, Query()],
    service: CurrentService,
    request: Request,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Batch:
    """Queue a grid of instances that the workers generate. The query overrides the body."""
    async with uploads.receive(request, [JSON]) as upload:
        if upload.is_large:
            raise InputError("A sweep's options fit in 1 MiB. Send instances to /v1/batches.")
        sweep = Sweep.model_validate_json(upload.read())
    overrides = {name: getattr(given, name) for name in request.query_params}
    sweep = sweep.model_copy(update=overrides)
    options, filing = sweep.options(), sweep.filing()

    def submit() -> Batch:
        grid = Grid(sweep.family, sweep.nodes, sweep.pebbles, sweep.repeats, sweep.seed)
        entries = sweep_entries(grid, service.backend, filing.into)
        return service.backend.submit_batch(entries, options, idempotency_key, filing)

    return accepted(await service.in_thread(submit, heavy=True), response)


@router.get("")
def list_batches(
    service: CurrentService,
    name: Named = None,
    state: InState = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[Batch]:
    """The batches, newest first."""
    return service.backend.batches(BatchQuery(name, state, limit, cursor))


@router.delete("")
def delete_older(
    older_than: Annotated[float, Query(ge=0, description="Days.")], service: CurrentService
) -> Deleted:
    """Remove the batches, and the jobs outside any, that ended longer ago. Space is given back."""
    deleted = service.backend.delete_older(older_than)
    log.info("Deleted %d batches and %d jobs by age.", deleted.batches, deleted.jobs)
    return deleted


@router.get("/{id}")
async def get_batch(
    id: str, service: CurrentService, request: Request, response: Response, wait: Wait = 0
) -> Batch:
    """The batch, as soon as all its jobs have ended or the time is up."""
    return await service.poll(partial(service.catalog.batch, id), wait, request, response)


@router.get("/{id}/ended")
async def get_ended(
    id: str,
    service: CurrentService,
    request: Request,
    cursor: Cursor = None,
    wait: Wait = 0,
    limit: Limit = LARGEST_PAGE,
) -> Endings:
    """The jobs in the order in which they ended, once for each time. A cursor is good for ever."""
    return await service.poll_feed(id, cursor, limit, wait, request)


@router.get("/{id}/stats", **schema.STATS)
def get_stats(id: str, service: CurrentService, format: ExportFormat = "csv") -> Response:
    """A row per job, in input order, as `pebbleplan export` writes it."""
    blocks = export_stats(service.backend, service.catalog.batch(id).id, format)
    return download(blocks, schema.TABLE_TYPES[format], f"{id}.{format}")


@router.get("/{id}/plans", **schema.PLANS)
async def get_plans(
    id: str,
    service: CurrentService,
    format: Literal["csv", "parquet", "chunks"] = "csv",
    after: Annotated[
        str | None, Query(description="A job, to go on after its plan."), BLANK_IS_ABSENT
    ] = None,
) -> Response:
    """Every plan, in input order, as `job,step,pebble,from,to`. `chunks` is for our own client."""

    def begin() -> Response:
        service.catalog.batch(id)
        if format == "chunks":
            blocks = pack_plans(service.backend.encoded_plans(id, after))
        else:
            blocks = plan_table(service.backend.plans(id, after), format)
        return download(_joined(blocks), schema.TABLE_TYPES[format], f"{id}-plans.{format}")

    return await service.in_thread(begin, heavy=format == "parquet")


add_actions(router, "batch")


@layouts.get("")
def stored_layouts(service: CurrentService, digest: Annotated[list[_Digest], Query()]) -> list[str]:
    """Those of the digests that a stored layout has. Our own client need not send these."""
    return service.backend.queue.stored_layouts(digest)


def _joined(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Each block costs a change of thread, and a small plan is quicker made than that."""
    joined = bytearray()
    for block in blocks:
        joined += block
        if len(joined) >= _BLOCK_BYTES:
            yield bytes(joined)
            joined.clear()
    yield bytes(joined)
