"""Streamed responses that cannot be mistaken for whole when they are not."""

from collections.abc import Iterator
from itertools import chain

from fastapi import Response
from fastapi.responses import StreamingResponse
from starlette.types import Send

from pebbleplan.errors import PebbleplanError
from pebbleplan_api.http.refusals import log

_HEAD_BYTES = 4 << 20
_HEAD_BLOCKS = 64


def download(blocks: Iterator[bytes], media_type: str, filename: str) -> Response:
    """The beginning is made before the status is sent, so most faults get a status."""
    headers = {"Content-Disposition": f'attachment; filename="{filename}"'}
    head = bytearray()
    for count, block in enumerate(blocks):
        head += block
        if len(head) > _HEAD_BYTES or count == _HEAD_BLOCKS:
            return _Abortable(chain([bytes(head)], blocks), headers=headers, media_type=media_type)
    return Response(bytes(head), headers=headers, media_type=media_type)


class _Abortable(StreamingResponse):
    """After a fault the body is left unfinished, on which the server cuts the connection.

    HTTP/1.0 cannot tell that from the end, so a last line also makes the content invalid.
    """

    async def stream_response(self, send: Send) -> None:
        try:
            await super().stream_response(send)
        except PebbleplanError as error:
            log.error("A download was cut off. %s", error)
            last_line = f"\nerror: this download is incomplete. {error}\n".encode()
            await send({"type": "http.response.body", "body": last_line, "more_body": True})
