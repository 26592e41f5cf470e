"""Streamed responses that cannot be mistaken for whole, and that end with their client."""

import asyncio
from collections.abc import Iterator

from anyio import to_thread
from fastapi import Response
from starlette.types import Receive, Scope, Send

from pebbleplan.errors import PebbleplanError
from pebbleplan_api.http.polling import disconnection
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
            return _Stream(bytes(head), blocks, headers, media_type)
    return Response(bytes(head), headers=headers, media_type=media_type)


class _Stream(Response):
    """Starlette's own stream is cancelled when its client leaves, and that leaves it in a cycle.

    After a fault the body is left unfinished, on which the server cuts the connection. HTTP/1.0
    cannot tell that from the end, so a last line also makes the content invalid.
    """

    def __init__(self, head: bytes, rest: Iterator[bytes], headers: dict[str, str], kind: str):
        super().__init__(head, headers=headers, media_type=kind)
        del self.headers["content-length"]
        self._rest = rest

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        leaving = asyncio.create_task(disconnection(receive))
        try:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            while not leaving.done():
                await send({"type": "http.response.body", "body": self.body, "more_body": True})
                if not await to_thread.run_sync(self._advance):
                    await send({"type": "http.response.body"})
                    break
        except PebbleplanError as error:
            log.error("A download was cut off. %s", error)
            last_line = f"\nerror: this download is incomplete. {error}\n".encode()
            await send({"type": "http.response.body", "body": last_line, "more_body": True})
            error.__traceback__ = None
        finally:
            leaving.cancel()
            self.body, self._rest = b"", iter(())

    def _advance(self) -> bool:
        block = next(self._rest, None)
        self.body = block or b""
        return block is not None
