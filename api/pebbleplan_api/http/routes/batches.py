"""The routes of a batch, of the sweep that makes one, and of the layouts that jobs share."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import StringConstraints

from pebbleplan.errors import InputError
from pebbleplan.formats.detection import is_msgpack
from pebbleplan.formats.native.records import Kind, Record, split_records
from pebbleplan.model.limits import MAX_BATCH_JOBS
from pebbleplan_api.backends.backend import Entry
from pebbleplan_api.backends.wire import DIGEST, ENTRIES_TYPE, unpack_entries
from pebbleplan_api.http import schema, uploads
from pebbleplan_api.http.downloads import download
from pebbleplan_api.http.refusals import log
from pebbleplan_api.http.routes.actions import add_actions
from pebbleplan_api.http.service import CurrentService, Cursor, Limit, Wait
from pebbleplan_api.http.submissions import (
    IdempotencyKey,
    SolverOptions,
    Sweep,
    SweepOptions,
    accepted,
)
from pebbleplan_api.http.uploads import BYTES, JSON, JSON_LINES, MSGPACK, Upload
from pebbleplan_api.outputs.export import export_stats
from pebbleplan_api.sweeps import sweep_entries
from pebbleplan_storage.records import Batch, Deleted, Document, Page

router = APIRouter(prefix="/v1/batches", tags=["batches"])
sweeps = APIRouter(prefix="/v1/sweeps", tags=["batches"])
layouts = APIRouter(prefix="/v1/layouts", include_in_schema=False)
ROUTERS = (router, sweeps, layouts)

_Digest = Annotated[str, StringConstraints(pattern=f"^{DIGEST.pattern}$")]


@router.post("", status_code=202, **schema.SUBMIT_BATCH)
async def submit_batch(
    given: Annotated[SolverOptions, Query()],
    service: CurrentService,
    request: Request,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Batch:
    """Queue many instances, or none if the upload breaks off. A bad one fails its own job."""
    options = given.options()
    async with uploads.receive(request, [JSON_LINES, MSGPACK, BYTES, ENTRIES_TYPE]) as upload:
        submit = partial(service.backend.submit_batch, _entries(upload), options, idempotency_key)
        return accepted(await service.in_thread(submit, heavy=upload.is_large), response)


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
    options = sweep.model_copy(update=overrides).options()

    def submit() -> Batch:
        entries = sweep_entries(sweep.family, sweep.nodes, sweep.pebbles, sweep.repeats, sweep.seed)
        return service.backend.submit_batch(entries, options, idempotency_key)

    return accepted(await service.in_thread(submit, heavy=True), response)


@router.get("")
def list_batches(service: CurrentService, limit: Limit = 100, cursor: Cursor = None) -> Page[Batch]:
    """The batches, newest first."""
    return service.backend.batches(limit=limit, cursor=cursor)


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


@router.get("/{id}/stats", **schema.STATS)
def get_stats(id: str, service: CurrentService) -> Response:
    """CSV with a row per job, in input order, as `pebbleplan export` writes it."""
    return download(export_stats(service.backend.each_job(id)), "text/csv", f"{id}.csv")


add_actions(router, "batch")


@layouts.get("")
def stored_layouts(service: CurrentService, digest: Annotated[list[_Digest], Query()]) -> list[str]:
    """Those of the digests that a stored layout has. Our own client need not send these."""
    return service.backend.queue.stored_layouts(digest)


def _entries(upload: Upload) -> Iterator[Entry]:
    if upload.media_type == ENTRIES_TYPE:
        yield from unpack_entries(upload.blocks())
        return

    def records() -> Iterator[Record]:
        return split_records(upload.blocks(), _kind_of(upload), "body")

    # Counting is several times quicker than storing, which would find the same excess.
    count = sum(1 for _ in islice(records(), MAX_BATCH_JOBS.value + 1))
    MAX_BATCH_JOBS.enforce(
        count, "The batch has at least {} jobs", "Split it, or raise the setting."
    )
    for data, kind, place in records():
        yield Entry(Document(data, kind, place.replace("body:", "line ")))


def _kind_of(upload: Upload) -> Kind:
    """Browsers and many tools know neither suffix, and call both kinds of file mere bytes."""
    if upload.media_type == BYTES:
        return "msgpack" if is_msgpack(next(upload.blocks(), b""), "") else "json"
    return "msgpack" if upload.media_type == MSGPACK else "json"
