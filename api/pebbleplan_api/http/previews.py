"""The route that reads an upload without queueing it, so that the page can draw it."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from pebbleplan import formats
from pebbleplan.errors import InputError, LimitError
from pebbleplan.plots.positions import with_positions
from pebbleplan_api.http import schema, uploads
from pebbleplan_api.http.service import CurrentService
from pebbleplan_api.http.submissions import FileOptions, notices_in
from pebbleplan_api.http.uploads import BYTES, JSON, MULTIPART

router = APIRouter(prefix="/v1/preview", tags=["jobs"])


@router.post("", **schema.PREVIEW)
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
    reading = FileOptions.model_validate(given.model_dump() | fields).reading()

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
