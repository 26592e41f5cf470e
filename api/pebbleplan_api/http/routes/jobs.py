"""The routes of a job, and the preview of an upload before it becomes one."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from pebbleplan import formats
from pebbleplan.errors import InputError, LimitError
from pebbleplan.model.fields import text
from pebbleplan.model.instance import with_problem
from pebbleplan.plots.positions import with_positions
from pebbleplan_api.backends.backend import JobQuery
from pebbleplan_api.backends.wire import CHUNKS_TYPE, ENTRIES_TYPE, pack_plan
from pebbleplan_api.http import schema, uploads
from pebbleplan_api.http.downloads import download
from pebbleplan_api.http.entries import entry_of_body, entry_of_form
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
    FileOptions,
    IdempotencyKey,
    JobOptions,
    accepted,
    notices_in,
    with_fields,
)
from pebbleplan_api.http.uploads import BYTES, JSON, MSGPACK, MULTIPART
from pebbleplan_api.outputs.plan_files import SPEED_HELP, FileFormat, PlanFile
from pebbleplan_storage.records import Job, Page

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])
previews = APIRouter(prefix="/v1/preview", tags=["jobs"])

_SUFFIXES = {"csv": "csv", "paths": "json", "visualizer": "txt", "schedule": "csv", "chunks": "bin"}


@router.post("", status_code=202, **schema.SUBMIT_JOB)
async def submit_job(
    given: Annotated[JobOptions, Query()],
    service: CurrentService,
    request: Request,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Job:
    """Queue one instance. A malformed one gets 422; one that has no plan becomes a failed job."""
    async with uploads.receive(request, [JSON, MSGPACK, MULTIPART, BYTES, ENTRIES_TYPE]) as upload:
        if upload.media_type == MULTIPART:
            files, fields = await uploads.read_form(request.headers, upload)
            given = with_fields(given, fields)
            read = partial(entry_of_form, files, given.reading())
        else:
            read = partial(entry_of_body, upload, given.reading())
        options = given.options()
        may_be_archive = upload.media_type in (MULTIPART, BYTES, ENTRIES_TYPE)

        def store() -> Job:
            with notices_in(response.headers):  # type: ignore[arg-type]
                entry = read(given.name and text(given.name, "name"))
            return service.backend.submit_job(entry, options, idempotency_key, given.filing())

        job = await service.in_thread(store, heavy=upload.is_large or may_be_archive)
    return accepted(job, response)


@router.get("")
def list_jobs(
    service: CurrentService,
    batch: Annotated[str | None, BLANK_IS_ABSENT] = None,
    state: InState = None,
    name: Named = None,
    limit: Limit = 100,
    cursor: Cursor = None,
    oldest_first: bool = False,
) -> Page[Job]:
    """A batch's jobs in input order, or all jobs, newest first unless `oldest_first`."""
    return service.backend.jobs(JobQuery(batch, state, limit, cursor, oldest_first, name))


@router.get("/{id}")
async def get_job(
    id: str, service: CurrentService, request: Request, response: Response, wait: Wait = 0
) -> Job:
    """The job, as soon as it has ended or the time is up."""
    return await service.poll(partial(service.catalog.job, id), wait, request, response)


@router.get("/{id}/instance", **schema.INSTANCE)
async def get_instance(
    id: str,
    service: CurrentService,
    layout: Annotated[bool, Query(description="Make up the positions that are missing.")] = True,
    details: Annotated[
        bool | None, Query(description="Give labels and details. By default, as `layout`.")
    ] = None,
) -> Response:
    """The instance as native JSON, with positions to draw it by."""

    def render() -> bytes:
        instance = service.backend.instance(id)
        # Earlier clients ask with layout=false, and refuse a key that they do not know.
        if not (layout if details is None else details):
            bare = replace(instance.problem, layout=replace(instance.layout, details=None))
            instance = with_problem(instance, bare)
            instance.labels = {}
        return formats.to_json(with_positions(instance) if layout else instance)

    return Response(await service.in_thread(render, heavy=True), media_type=JSON)


@router.get("/{id}/plan", **schema.PLAN)
async def get_plan(
    id: str,
    service: CurrentService,
    format: Literal[FileFormat, "chunks"] = "csv",
    speed: Annotated[float | None, Query(description=SPEED_HELP), BLANK_IS_ABSENT] = None,
) -> Response:
    """The plan of a job that succeeded, streamed. `chunks` is for pebbleplan's own client."""
    wanted = PlanFile("csv" if format == "chunks" else format, speed)

    def begin() -> Response:
        plan = service.backend.plan(id)
        if format == "chunks":
            blocks, media_type = pack_plan(plan), CHUNKS_TYPE
        else:
            blocks = wanted.blocks(plan, partial(service.backend.instance, id))
            media_type = wanted.media_type
        return download(blocks, media_type, f"{id}.{_SUFFIXES[format]}")

    return await service.in_thread(begin, heavy=format in ("paths", "schedule"))


add_actions(router, "job")


@previews.post("", **schema.PREVIEW)
async def preview(
    given: Annotated[FileOptions, Query()], service: CurrentService, request: Request
) -> Response:
    """Read a layout or an instance, and give it back as native JSON with positions to draw it by.

    It needs no starts or targets, and nothing is stored.
    """
    async with uploads.receive(request, [BYTES, MULTIPART]) as upload:
        if upload.media_type == MULTIPART:
            files, fields = await uploads.read_form(request.headers, upload)
        else:
            files, fields = {"body": await service.in_thread(upload.read, heavy=True)}, {}
    reading = with_fields(given, fields).reading()

    def render() -> Response:
        if not files:
            raise InputError("The form holds no file. Attach a layout, with any map or image.")
        headers: dict[str, str] = {}
        with notices_in(headers):
            instance = formats.load(files, needs_pebbles=False, **reading)
        sizes = {"nodes": instance.layout.size, "edges": len(instance.layout.all_edges)}
        for name, most in schema.MOST_DRAWN.items():
            if sizes[name] > most:
                raise LimitError(
                    f"The layout has {sizes[name]:,} {name}, and at most {most:,} are drawn. It "
                    "can be solved all the same. An occupancy map has fewer with a larger --cell."
                )
        return Response(formats.to_json(with_positions(instance)), 200, headers, JSON)

    return await service.in_thread(render, heavy=True)
